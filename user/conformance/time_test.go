//go:build linux && (amd64 || arm)

package conformance

import (
	"encoding/binary"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestClocksAdvance(t *testing.T) {
	c := begin(t)
	for _, clock := range []int32{
		unix.CLOCK_REALTIME, unix.CLOCK_MONOTONIC, unix.CLOCK_MONOTONIC_RAW, unix.CLOCK_BOOTTIME,
		unix.CLOCK_REALTIME_COARSE, unix.CLOCK_MONOTONIC_COARSE, unix.CLOCK_PROCESS_CPUTIME_ID, unix.CLOCK_THREAD_CPUTIME_ID,
	} {
		var resolution unix.Timespec
		c.ok(unix.ClockGetres(clock, &resolution))
		c.between(resolution.Nano(), 1, int64(10*time.Millisecond))
		first := c.now(clock)
		c.until(func() bool { return c.now(clock) > first })
	}
	c.of(unix.ClockGettime(99, new(unix.Timespec))).fails(unix.EINVAL)
	c.of(unix.ClockGetres(99, new(unix.Timespec))).fails(unix.EINVAL)
}

// Package time reads the clock without a call, where it can.
func TestEveryWayToReadTheTimeAgrees(t *testing.T) {
	c := begin(t)
	before, day := time.Now().UnixMicro(), new(unix.Timeval)
	call := c.now(unix.CLOCK_REALTIME).Microseconds()
	c.raw(unix.SYS_GETTIMEOFDAY, day, 0).ok()
	c.between(call, before, day.Nano()/1000)
	c.between(day.Nano()/1000, call, time.Now().UnixMicro())
}

func TestMonotonicClockNeverGoesBackBetweenThreads(t *testing.T) {
	c := begin(t)
	there, back := make(chan bool), make(chan time.Time)
	defer close(there)
	go func() {
		for range there {
			back <- time.Now()
		}
	}()
	for range 200 {
		before := time.Now()
		there <- true
		c.between(int64((<-back).Sub(before)), 0, int64(time.Since(before)))
	}
}

func TestSleepsLastAsLongAsAsked(t *testing.T) {
	c := begin(t)
	c.takesAMoment(func() { c.ok(unix.Nanosleep(timespec(moment), nil)) })
	for _, clock := range []int32{unix.CLOCK_MONOTONIC, unix.CLOCK_REALTIME} {
		c.takesAMoment(func() { c.ok(unix.ClockNanosleep(clock, 0, timespec(moment), nil)) })
		c.takesAMoment(func() { c.ok(unix.ClockNanosleep(clock, unix.TIMER_ABSTIME, timespec(c.now(clock)+moment), nil)) })
		c.ok(unix.ClockNanosleep(clock, unix.TIMER_ABSTIME, timespec(0), nil))
	}
	c.of(unix.Nanosleep(&unix.Timespec{Nsec: 1e9}, nil)).fails(unix.EINVAL)
	c.of(unix.Nanosleep(&unix.Timespec{Sec: -1}, nil)).fails(unix.EINVAL)
	c.of(unix.ClockNanosleep(99, 0, timespec(1), nil)).fails(unix.EINVAL)
}

func TestLongestTimeoutDoesNotWrapAround(t *testing.T) {
	c := begin(t)
	w, longest := new(uint32), &[2]uintptr{^uintptr(0) >> 1, 999_999_999}
	sleeper := c.blocked(unix.SYS_FUTEX, w, futexWait, 0, longest)
	c.until(func() bool { return c.raw(unix.SYS_FUTEX, w, futexWake, 1).ok() == 1 })
	sleeper().gives(0)
}

// counter reads a timerfd or an eventfd.
func (c *checker) counter(fd int) int64 {
	c.Helper()
	buffer := make([]byte, 16)
	c.of(unix.Read(fd, buffer)).gives(8)
	return int64(binary.NativeEndian.Uint64(buffer))
}

func TestTimerfdExpiresOnce(t *testing.T) {
	c := begin(t)
	fd := c.own(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, 0))
	c.takesAMoment(func() {
		c.ok(unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: *timespec(moment)}, nil))
		c.same(c.counter(fd), 1)
	})
	c.takesAMoment(func() {
		c.ok(unix.TimerfdSettime(fd, unix.TFD_TIMER_ABSTIME, &unix.ItimerSpec{Value: *timespec(c.now(unix.CLOCK_MONOTONIC) + moment)}, nil))
		c.same(c.events(c.epollOn(fd, unix.EPOLLIN), -1), ready{fd: unix.EPOLLIN})
	})
	var old unix.ItimerSpec
	c.ok(unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: *timespec(time.Hour)}, &old))
	c.same(old, unix.ItimerSpec{})
	c.same(c.poll(fd), 0) // setting it forgot the expiry
	c.ok(unix.TimerfdGettime(fd, &old))
	c.between(old.Value.Nano(), int64(time.Hour-patience), int64(time.Hour))
}

func TestTimerfdCountsMissedPeriods(t *testing.T) {
	c := begin(t)
	fd := c.own(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK))
	c.of(unix.Read(fd, make([]byte, 8))).fails(unix.EAGAIN)
	start := time.Now()
	c.ok(unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: *timespec(moment / 10), Interval: *timespec(moment / 10)}, nil))
	time.Sleep(moment)
	c.of(unix.Read(fd, make([]byte, 7))).fails(unix.EINVAL)
	c.between(c.counter(fd), 10, int64(time.Since(start)/(moment/10)))
	c.of(unix.TimerfdCreate(99, 0)).fails(unix.EINVAL)
	c.of(unix.TimerfdSettime(fd, 0, &unix.ItimerSpec{Value: unix.Timespec{Nsec: -1}}, nil)).fails(unix.EINVAL)
	c.of(unix.TimerfdGettime(c.file("f", ""), new(unix.ItimerSpec))).fails(unix.EINVAL)
}
