package qemu

import (
	"os"
	"runtime"
)

// An Accelerator is a way for QEMU to execute the guest, as -accel names it.
type Accelerator string

// The accelerators, fastest first.
const (
	KVM         Accelerator = "kvm"               // on the host's processor
	Parallel    Accelerator = "tcg,thread=multi"  // emulated, with a host thread for each core
	Interleaved Accelerator = "tcg,thread=single" // emulated, with the cores taking turns
)

// A host is what the choice of accelerator depends on.
type host struct {
	cores  int
	hasKVM bool // for x86-64 guests
}

// Accelerator returns the accelerator that the machine gets on this host.
func (m Machine) Accelerator() Accelerator {
	return m.acceleratorOn(host{cores: runtime.NumCPU(), hasKVM: canUseKVM()})
}

func (m Machine) acceleratorOn(host host) Accelerator {
	switch {
	case m.CountInstructions:
		return Interleaved // QEMU counts in no other mode
	case m.Cores > host.cores:
		// A FIFO lock collapses if the next core in its queue has no host core
		// to run on. Interleaved cores yield to each other as they spin.
		return Interleaved
	case m.Board == "pc" && host.hasKVM && m.DebugListener == nil:
		// Under KVM a breakpoint is written to memory, so none could be set before boot.
		return KVM
	}
	return Parallel
}

func canUseKVM() bool {
	if runtime.GOARCH != "amd64" {
		return false
	}
	device, err := os.OpenFile("/dev/kvm", os.O_RDWR, 0)
	if err != nil {
		return false
	}
	return device.Close() == nil
}
