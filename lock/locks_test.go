//go:build !metal && !explore && !none && !audit && !fine && !rtm

package lock

import (
	"bytes"
	"runtime"
	"slices"
	"sync"
	"testing"
	"unsafe"

	"biglock/arch"
)

// A handle is one core's use of a lock, of whatever kind.
type handle struct {
	cpu              *arch.CPU
	acquire, release func()
	waits            *arch.Counter
}

func newCPUs(n int) (cpus []*arch.CPU) {
	for _, c := range newRig(n).cores {
		cpus = append(cpus, &c.cpu)
	}
	return cpus
}

func newReaders(n int) (l *BigReader, readers []*Reader) {
	l = new(BigReader)
	for _, cpu := range newCPUs(n) {
		r := new(Reader)
		r.Init(l, cpu)
		readers = append(readers, r)
	}
	return l, readers
}

// eachMutex runs test on n handles of each lock that admits one core at a time.
func eachMutex(t *testing.T, n int, test func(*testing.T, []handle)) {
	t.Helper()
	var clh, ticket, writer []handle
	queue, counter := new(CLH), new(Ticket)
	queue.Init()
	for _, cpu := range newCPUs(n) {
		w, s := new(Waiter), &Spinner{cpu: cpu}
		w.Init(queue, cpu)
		clh = append(clh, handle{cpu, w.Acquire, w.Release, &w.waits})
		ticket = append(ticket, handle{cpu, func() { counter.Acquire(s) }, counter.Release, &s.waits})
	}
	_, readers := newReaders(n)
	for _, r := range readers {
		writer = append(writer, handle{r.spinner.cpu, r.AcquireWrite, r.ReleaseWrite, &r.spinner.waits})
	}
	t.Run("CLH", func(t *testing.T) { test(t, clh) })
	t.Run("Ticket", func(t *testing.T) { test(t, ticket) })
	t.Run("BigReader", func(t *testing.T) { test(t, writer) })
}

func TestLocksLoseNoUpdate(t *testing.T) {
	const cores, rounds = 4, 2000
	eachMutex(t, cores, func(t *testing.T, handles []handle) { //nolint:thelper // it is the test
		var total int
		var all sync.WaitGroup
		for _, h := range handles {
			all.Go(func() {
				for range rounds {
					h.acquire()
					seen := total
					runtime.Gosched()
					total = seen + 1
					h.release()
				}
			})
		}
		all.Wait()
		if total != cores*rounds {
			t.Errorf("total is %d, want %d", total, cores*rounds)
		}
	})
}

func TestLocksServeCoresInTheOrderOfArrival(t *testing.T) {
	arrivals := []int{3, 1, arch.MaxCores - 1, 2}
	eachMutex(t, arch.MaxCores, func(t *testing.T, handles []handle) { //nolint:thelper // it is the test
		var served []int
		var all sync.WaitGroup
		handles[0].acquire()
		for _, id := range arrivals {
			all.Go(func() {
				handles[id].acquire()
				served = append(served, id)
				handles[id].release()
			})
			until(func() bool { return handles[id].waits.Value() != 0 })
		}
		handles[0].release()
		all.Wait()
		if !slices.Equal(served, arrivals) {
			t.Errorf("served %v, want %v", served, arrivals)
		}
	})
}

func TestTicketsWrapAround(t *testing.T) {
	l, s := new(Ticket), &Spinner{cpu: newCPUs(1)[0]}
	l.next.Store(^uintptr(0))
	l.serving.Store(^uintptr(0))
	for range 3 {
		l.Acquire(s)
		l.Release()
	}
	if got := l.serving.Load(); got != 2 || s.waits.Value() != 0 {
		t.Errorf("serving %d after %d waits, want 2 after none", got, s.waits.Value())
	}
}

func TestCLHWaitersSpinOnSeparateLines(t *testing.T) {
	var l CLH
	if unsafe.Offsetof(l.nodes) != arch.CacheLine || unsafe.Sizeof(l.nodes[0]) != arch.CacheLine {
		t.Errorf("nodes of %d bytes start at offset %d, want a cache line for both",
			unsafe.Sizeof(l.nodes[0]), unsafe.Offsetof(l.nodes))
	}
}

func TestReadersOverlapAndWriteOnlyTheirOwnHandles(t *testing.T) {
	l, readers := newReaders(2)
	lock, other := snapshot(l), snapshot(readers[1])
	readers[0].AcquireRead()
	if !bytes.Equal(other, snapshot(readers[1])) {
		t.Error("a reader wrote to another's handle")
	}
	readers[1].AcquireRead()
	during := snapshot(l)
	readers[0].ReleaseRead()
	readers[1].ReleaseRead()
	if !bytes.Equal(lock, during) || !bytes.Equal(lock, snapshot(l)) {
		t.Error("a reader wrote to the shared part of the lock")
	}
}

func TestNeitherWritersNorReadersStarve(t *testing.T) {
	_, readers := newReaders(4)
	var order []string
	var all sync.WaitGroup
	arrive := func(name string, r *Reader, acquire, release func()) {
		all.Go(func() {
			acquire()
			order = append(order, name)
			release()
		})
		until(func() bool { return r.spinner.waits.Value() != 0 })
	}
	readers[0].AcquireRead()
	arrive("writer", readers[1], readers[1].AcquireWrite, readers[1].ReleaseWrite)
	arrive("late reader", readers[2], readers[2].AcquireRead, readers[2].ReleaseRead)
	arrive("late writer", readers[3], readers[3].AcquireWrite, readers[3].ReleaseWrite)
	order = append(order, "reader")
	readers[0].ReleaseRead()
	all.Wait()
	if want := []string{"reader", "writer", "late reader", "late writer"}; !slices.Equal(order, want) {
		t.Errorf("served %q, want %q", order, want)
	}
}
