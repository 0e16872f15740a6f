//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/internal/random"
	"biglock/user/rt"
	"biglock/user/selftest/internal/protocol"
	"biglock/user/sys"
)

// A storm makes random system calls. Its arguments lean towards values that
// mean something, or nearly every call would fail its first check.
type storm struct {
	random    random.Source
	successes uintptr // of operations on capabilities
	statuses  uintptr // a bit for each
}

const stormSlots = 16

func (s *storm) run(seed, calls uintptr) {
	s.random = random.Source(seed)
	for range calls {
		s.call(rt.Buffer())
	}
}

func (s *storm) slot() sys.Cap { return protocol.Memory + sys.Cap(s.random.Below(stormSlots)) }

func (s *storm) word() uintptr {
	switch s.random.Below(10) {
	case 0:
		return s.random.Word()
	case 1:
		return -uintptr(s.random.Below(3))
	case 2:
		return uintptr(s.random.Below(4)) << abi.PageBits
	case 3:
		return uintptr(abi.In(abi.Cap(s.slot()), abi.Cap(s.random.Below(4))))
	case 4, 5:
		return uintptr(s.random.Below(8))
	}
	return uintptr(s.slot())
}

// operations has the first and the last of each group.
var operations = [...][2]abi.Op{
	{abi.OpIdentify, abi.OpFinishDelete}, {abi.OpRetype, abi.OpFinishCancel},
	{abi.OpConfigure, abi.OpUnbindNotification}, {abi.OpAssignASID, abi.OpMaintainCache},
	{abi.OpIssueInterrupt, abi.OpExit},
}

func (s *storm) call(m *sys.Message) {
	group := operations[s.random.Below(len(operations))]
	op := group[0] + abi.Op(s.random.Below(int(group[1]-group[0])+2)) // or one too far
	call, target := abi.SysInvoke, s.slot()
	m.Set(uintptr(op), s.word(), s.word(), s.word(), s.word())
	m.SendCap = abi.Cap(s.word())
	switch s.random.Below(8) {
	case 0:
		kind, sizes := s.random.Below(int(abi.KindFrame)+2), [...]uintptr{0, 0, 2, abi.PageBits}
		target = protocol.Memory
		m.Set(uintptr(abi.OpRetype), uintptr(kind), sizes[s.random.Below(len(sizes))], uintptr(s.slot()), 1)
	case 1:
		call = abi.SysCall + abi.Syscall(s.random.Below(16))<<8
	case 2:
		m.Info = abi.MakeInfo(uintptr(op), 0) | abi.Info(s.random.Below(1<<9))
	case 3:
		if other := sys.Cap(s.word()); other != protocol.Requests {
			target = other
		}
	}
	if !survivable(call, target, m) {
		return
	}
	status, _ := sys.Syscall(call, target, m).(abi.Error)
	s.statuses |= 1 << min(status, 31)
	if status == abi.OK && call == abi.SysInvoke {
		s.successes++
	}
}

// survivable says whether the storm could go on after a call: it must neither
// block, nor lose the capabilities that it makes all others from.
func survivable(call abi.Syscall, target sys.Cap, m *sys.Message) bool {
	switch call {
	case abi.SysCall, abi.SysReplyReceive, abi.SysSend, abi.SysReceive, abi.SysWait:
		identity, _ := target.Identify()
		return identity.Kind != abi.KindEndpoint && identity.Kind != abi.KindNotification
	case abi.SysSleep:
		return abi.TimeFromWords(m.Words[0], m.Words[1]) < sys.Now()
	case abi.SysInvoke:
		op := abi.Op(m.Label())
		return target >= protocol.Spare || op != abi.OpDelete && op != abi.OpMove
	}
	return true
}
