//go:build metal

package main

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"biglock/internal/plan"
	"biglock/kernel/abi"
	"biglock/user/linux/internal/cpu"
	"biglock/user/linux/internal/errno"
	"biglock/user/linux/internal/file"
	"biglock/user/linux/internal/fs"
	"biglock/user/linux/internal/vm"
	"biglock/user/linux/internal/wait"
)

// A Process is a Linux process. Its lock is that of its space, so the child of a
// vfork shares its parent's.
type Process struct {
	program *Program
	id      int
	started int64

	space                *vm.Space // changed under family too; nil once it has died
	files                *file.Table
	loans                *loans
	folder, executable   *fs.Inode
	umask                uint32
	limits               [limitCount]unix.Rlimit
	lender               *Thread // waits in vfork until this has a space of its own
	alarm                wait.Timer
	alarmAt, alarmPeriod int64

	// family protects these.
	next           *Process
	parent         *Process
	group, session int
	exitSignal     int
	hasExeced      bool
	zombie         bool
	news           int // a wait status, of a stop or a continue, that the parent has yet to hear
	children       wait.Queue
	childrenRan    int64
	name           [16]byte
	commandLine    [256]byte
	commandBytes   int

	signals
}

var _ [abi.PageSize - unsafe.Sizeof(Process{})]byte

// family has every process, zombies too, and its lock covers how they are related.
var family struct {
	cpu.Lock
	first *Process
}

// sees says whether another process exists, as far as p can tell.
func (p *Process) sees(other *Process) bool {
	return other.program == p.program || p.program.Flags&plan.Supervisor != 0
}

// find returns the process that has a number, or p for 0. The caller holds family.
func (p *Process) find(id int) *Process {
	if id == 0 {
		return p
	}
	for other := family.first; other != nil; other = other.next {
		if other.id == id && p.sees(other) {
			return other
		}
	}
	return nil
}

func (p *Process) parentID() int {
	if p.parent == nil {
		return orphanage
	}
	return p.parent.id
}

func (t *Thread) getppid() int {
	family.Lock.Lock()
	defer family.Unlock()
	return t.process.parentID()
}

func (t *Thread) getpgid(id int, session bool) int {
	family.Lock.Lock()
	defer family.Unlock()
	switch p := t.process.find(id); {
	case p == nil:
		return errno.ESRCH
	case session:
		return p.session
	default:
		return p.group
	}
}

// groupMember returns any process of a group, or nil. The caller holds family.
func groupMember(group int) *Process {
	p := family.first
	for p != nil && p.group != group {
		p = p.next
	}
	return p
}

func (t *Thread) setpgid(id, group int) int {
	family.Lock.Lock()
	defer family.Unlock()
	self, p := t.process, t.process.find(id)
	switch member := groupMember(group); {
	case group < 0:
		return errno.EINVAL
	case p == nil || p != self && p.parent != self:
		return errno.ESRCH
	case p.session != self.session || p.session == p.id:
		return errno.EPERM
	case p != self && p.hasExeced:
		return errno.EACCES
	case group == 0 || group == p.id:
		group = p.id
	case member == nil || member.session != p.session:
		return errno.EPERM
	}
	p.group = group
	return 0
}

func (t *Thread) setsid() int {
	family.Lock.Lock()
	defer family.Unlock()
	p := t.process
	if groupMember(p.id) != nil {
		return errno.EPERM
	}
	p.group, p.session = p.id, p.id
	return p.id
}
