//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// interruptLatency times the way from a device to its driver. The device is a
// timer, which interrupts a busy thread in another address space when its counter
// reaches a chosen value. The driver's first act is to read that counter.
func interruptLatency() {
	device, found := openTimer()
	if !found {
		skip("this machine has no ", timerName)
		return
	}
	nanosecondsPerTick := device.calibrate()
	fired := rt.Must(scratch.Notification())
	line := rt.Must(root.Interrupts.Issue(rt.Must(scratch.Slot()), timerLine))
	rt.Check(line.Bind(fired, 0))
	busy := crowd.add(order{}, 0, backgroundPriority)
	crowd.awaitTurns()

	// The lead grows until the driver is asleep before the interrupt comes.
	shortest, longest := uint32(20e3/nanosecondsPerTick), uint32(1e9/nanosecondsPerTick)
	lead := shortest
	repeat(func() result {
		turns, due := busy.turns, device.count()+lead
		device.interruptAt(due)
		var late uint32
		if int32(due-device.count()) > 0 { // or else it may have been missed
			rt.Must(fired.Wait())
			late = device.count() - due
		}
		device.silence()
		_, _ = fired.Poll() // there is a signal only if the wait was left out
		rt.Check(line.Acknowledge())

		// An interrupt that is early was left over from such a turn.
		if late == 0 || int32(late) < 0 || busy.turns == turns {
			lead = min(2*lead, longest)
			return result{}
		}
		lead = max(lead-lead/8, shortest)
		return result{1, uint64(float64(late)*nanosecondsPerTick + 0.5)}
	}, 1)
	device.close()
	cleanUp()
}

// A timer is the page of registers of a device that the kernel does not use.
type timer struct {
	base uintptr
}

func mapRegisters(physical uintptr) (timer, bool) {
	frame, err := root.DeviceFrame(physical)
	if err != nil {
		return timer{}, false
	}
	return timer{rt.Must(root.All().Share(frame, abi.Writable|abi.Device))}, true
}

// These are not inlined, so that the compiler cannot merge or drop accesses.

//go:noinline
func (t timer) read(register uintptr) uint32 { return *rt.At[uint32](t.base + register) }

//go:noinline
func (t timer) write(register uintptr, value uint32) { *rt.At[uint32](t.base + register) = value }

// calibrate measures a tick against the kernel's clock, in nanoseconds.
func (t timer) calibrate() float64 {
	firstCount, firstTime := t.readWithClock()
	sys.Sleep(20e6)
	lastCount, lastTime := t.readWithClock()
	require(lastCount != firstCount, "the ", timerName, " does not count")
	return float64(lastTime-firstTime) / float64(lastCount-firstCount)
}

// readWithClock returns the count and the time, from the least disturbed of several tries.
func (t timer) readWithClock() (count uint32, now uint64) {
	best := abi.Forever
	for range 8 {
		before, reading, after := sys.Now(), t.count(), sys.Now()
		if after-before < best {
			best, count, now = after-before, reading, before+(after-before)/2
		}
	}
	return count, now
}
