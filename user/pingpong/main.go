//go:build metal

// Pingpong is the paper's microbenchmark (section 4.2). Each core has a client
// and a server, in address spaces of their own, that do nothing but exchange
// empty messages. The root task sleeps, and samples the clients' counts.
package main

import (
	"biglock/kernel/abi"
	"biglock/user/pingpong/internal/pair"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

const (
	maxCores     = 64
	pairPriority = 100
	pollInterval = 1e6 // nanoseconds
)

// A player is one core's pair.
type player struct {
	core  int
	page  *pair.Page
	start sys.Notification

	seen            uintptr // page.Trips at the last sample
	inRun, measured uint64  // trips in this run, and in all with this many cores
}

var players [maxCores]player

func main() {
	o := parseOptions()
	describeMachine()
	report("BenchmarkUserLoop", 1, 0, timeUserLoop())
	ready := 0
	for _, cores := range o.cores[:o.coreCounts] {
		for ; ready < cores; ready++ {
			players[ready].create(ready)
		}
		measure(&o, players[:cores])
	}
}

func (p *player) create(core int) {
	a := root.All()
	endpoint, frame := rt.Must(a.Endpoint()), rt.Must(a.Frame())
	p.core, p.start = core, rt.Must(a.Notification())
	p.page = rt.At[pair.Page](rt.Must(a.Share(frame, abi.Writable)))

	options := root.Options{Core: core, Priority: pairPriority}
	server, client := rt.Must(a.NewProcess(options, "server")), rt.Must(a.NewProcess(options, "client"))
	rt.Check(a.MapCopy(frame, server.Space, pair.PageAddress, abi.Writable))
	rt.Check(a.MapCopy(frame, client.Space, pair.PageAddress, abi.Writable))
	rt.Check(server.Give(pair.EndpointSlot, endpoint.Cap, abi.Read))
	rt.Check(client.Give(pair.EndpointSlot, endpoint.Cap, abi.Write))
	rt.Check(client.Give(pair.StartSlot, p.start.Cap, abi.Read))

	rt.Check(server.Thread.Resume())
	p.await(&p.page.Serving)
	rt.Check(client.Thread.Resume())
	p.await(&p.page.Waiting)
}

// await waits for a flag, and then for the pair's core to fall idle. Only then
// is it safe to touch the pair's threads, if the kernel has no lock.
func (p *player) await(flag *bool) {
	for !*flag {
		sys.Sleep(pollInterval)
		p.sample()
	}
	for before := p.idleTime(); p.idleTime() == before; {
		sys.Sleep(pollInterval)
	}
}

func (p *player) idleTime() uint64 {
	return rt.Must(rt.System.Counters(rt.Buffer(), p.core)).IdleNanoseconds
}

func measure(o *options, active []player) {
	for i := range active {
		p := &active[i]
		p.page.Waiting, p.page.Running, p.page.Think = false, true, o.think
		p.measured = 0
		rt.Check(p.start.Signal())
	}
	sys.Sleep(o.warmup)
	for range o.runs {
		report("BenchmarkPingPong", len(active), o.think, run(active, o.time))
	}

	for i := range active {
		active[i].page.Running = false
	}
	for i := range active {
		p := &active[i]
		if p.await(&p.page.Waiting); !p.page.Agreed {
			rt.Fatal("pingpong: core ", i, ": the client made ", p.page.Trips, " trips, but its server counted ", p.page.ServerTrips)
		}
		rt.Println("pingpong: core ", i, " made ", p.measured, " measured trips, and its server agrees")
	}
}

// run counts trips for so long, or until each pair has made one if that is longer.
func run(active []player, duration uint64) (r result) {
	for i := range active {
		active[i].sample()
		active[i].inRun = 0
	}
	r.start()
	for fewest := uint64(0); r.nanoseconds < duration || fewest == 0; r.lap() {
		// Sample at least each second, so that a 32-bit count cannot wrap twice.
		if r.nanoseconds < duration {
			sys.Sleep(min(duration-r.nanoseconds, 1e9))
		} else {
			sys.Sleep(pollInterval)
		}
		r.trips, fewest = 0, ^uint64(0)
		for i := range active {
			active[i].sample()
			r.trips, fewest = r.trips+active[i].inRun, min(fewest, active[i].inRun)
		}
	}
	for i := range active {
		active[i].measured += active[i].inRun
	}
	return r
}

func (p *player) sample() {
	if p.page.Failure != abi.OK {
		rt.Fatal("pingpong: core ", p.core, ": ", p.page.Failure)
	}
	trips := p.page.Trips
	p.inRun, p.seen = p.inRun+uint64(trips-p.seen), trips
}
