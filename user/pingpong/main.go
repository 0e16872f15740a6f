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
)

// A player is one core's pair.
type player struct {
	core  int
	page  *pair.Page
	start sys.Notification
	seen  uintptr // page.Trips at the last sample
}

var players [maxCores]player

func main() {
	o := parseOptions()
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
	const interval = 1e6
	for !*flag {
		if sys.Sleep(interval); p.page.Failure != abi.OK {
			rt.Fatal("pingpong: core ", p.core, ": ", p.page.Failure)
		}
	}
	for before := p.idleTime(); p.idleTime() == before; {
		sys.Sleep(interval)
	}
}

func (p *player) idleTime() uint64 {
	return rt.Must(rt.System.Counters(rt.Buffer(), p.core)).IdleNanoseconds
}

func measure(o *options, active []player) {
	for i := range active {
		p := &active[i]
		p.page.Waiting, p.page.Running, p.page.Think = false, true, o.think
		rt.Check(p.start.Signal())
	}
	sys.Sleep(o.warmup)
	var totals [maxCores]uint64
	for range o.runs {
		var warmup [maxCores]uint64
		sample(active, &warmup)
		start, trips := sys.Now(), uint64(0)
		// Sample at least each second, so that a 32-bit count cannot wrap twice.
		now := start
		for end := start + o.time; now < end; now = sys.Now() {
			sys.SleepUntil(min(end, now+1e9))
			trips += sample(active, &totals)
		}
		report(o, len(active), trips, now-start)
	}

	for i := range active {
		active[i].page.Running = false
	}
	for i := range active {
		p := &active[i]
		if p.await(&p.page.Waiting); !p.page.Agreed {
			rt.Fatal("pingpong: core ", i, ": the client made ", p.page.Trips, " trips, but its server counted ", p.page.ServerTrips)
		}
		rt.Println("pingpong: core ", i, " made ", totals[i], " measured trips, and its server agrees")
	}
}

// sample adds each pair's new trips to its total, and returns their sum.
func sample(active []player, totals *[maxCores]uint64) (sum uint64) {
	for i := range active {
		p := &active[i]
		trips := p.page.Trips
		totals[i] += uint64(trips - p.seen)
		sum, p.seen = sum+uint64(trips-p.seen), trips
	}
	return sum
}

func report(o *options, cores int, trips, nanoseconds uint64) {
	if trips == 0 {
		rt.Fatal("pingpong: no round trip ended within a run; use a longer -time, or a smaller -think")
	}
	rt.Print("BenchmarkPingPong/board=", root.Board(), "/lock=", root.Lock(), "/cores=", cores)
	if o.think != 0 {
		rt.Print("/think=", o.think)
	}
	perTrip := float64(nanoseconds) / float64(trips)
	rt.Println(" ", trips, " ", perTrip, " ns/op ", uint64(1e9/perTrip+0.5), " trips/s")
}
