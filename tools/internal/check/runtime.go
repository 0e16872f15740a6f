package check

// Runtime returns the services of the Go runtime that need a runtime to be
// running. Each is listed by its core, and also by the routines that compiled
// code calls, so that a chain ends at the line to blame.
func Runtime() []Service {
	return []Service{
		{
			Name:   "the allocator",
			Advice: "The kernel has no heap: go build -gcflags=-m shows what escapes to it.",
			Routines: []string{
				"runtime.mallocgc*", "runtime.newobject", "runtime.newarray", "runtime.persistentalloc*",
				"runtime.makeslice*", "runtime.growslice*", "runtime.makemap*", "runtime.mapassign*",
				"runtime.makechan*", "runtime.convT*", "runtime.concatstring*", "runtime.slicebytetostring",
			},
		},
		{
			Name:   "a write barrier",
			Advice: "The kernel has no collector: assign pointers one by one, in code built with -gcflags=-wb=false.",
			Routines: []string{
				"runtime.gcWriteBarrier*", "gcWriteBarrier", "runtime.wbMove", "runtime.wbZero",
				"runtime.wbBufFlush*", "runtime.bulkBarrier*",
			},
		},
		{
			Name:   "the Go scheduler",
			Advice: "The kernel has no goroutines: do without go, defer, channels, package sync and print.",
			Routines: []string{
				"runtime.newproc*", "runtime.gopark*", "runtime.goready", "runtime.schedule", "runtime.Gosched",
				"runtime.mcall", "runtime.systemstack", "runtime.newstack", "runtime.lock2", "runtime.semacquire*",
				"runtime.chansend*", "runtime.chanrecv*", "runtime.closechan", "runtime.selectgo", "runtime.block",
				"runtime.deferproc*", "runtime.printlock",
			},
		},
	}
}
