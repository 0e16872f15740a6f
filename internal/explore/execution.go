//go:build explore

package explore

import (
	"fmt"
	"iter"
	"runtime/debug"
	"strings"

	"biglock/arch"
)

// maxSteps is the length at which an execution is taken to be endless.
const maxSteps = 20000

// An execution is one run of a scenario. Its storage serves for the next run too.
type execution struct {
	options    Options
	scenario   Scenario
	chooser    chooser
	cores      []*core
	coroutines [MaxCores]*coroutine
	memory     memory
	races      races

	steps   int
	started bool  // every core has reached its first step
	chosen  *move // the decision that has yet to be carried out
	over    bool
	cut     bool // ended early, as a repeat of another
	failure string
	trace   *[]string // if not nil, gets a line for each step
}

// running is the core whose code is running, if there is one.
var running *core

// A coroutine runs the same core in each execution, and keeps its grown stack.
type coroutine struct {
	core   core
	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool
}

// A core is one thread of the scenario.
type core struct {
	x       *execution
	id      int
	next    operation // the step that it waits to take
	site    string    // where that is in the source, if tracing
	granted move      // the decision that lets it
	done    bool
	idle    bool   // its last Pause was for want of anything to do
	history uint64 // fingerprint of its steps so far
	view
	spin
}

type stepKind uint8

const (
	noStep stepKind = iota
	yieldStep
	loadStep
	storeStep
	updateStep
	fenceStep
)

// An operation is a step that other cores can see, or be affected by.
type operation struct {
	kind stepKind
	cell *cell
}

// abandoned is the panic that unwinds a core when its execution is over.
type abandoned struct{}

func newExecution(o Options) *execution {
	return &execution{options: o, memory: memory{cells: map[*uintptr]*cell{}}, races: races{}}
}

func (x *execution) close() {
	for _, co := range x.coroutines {
		if co != nil {
			co.stop()
		}
	}
}

func (x *execution) run(s Scenario, chooser chooser) {
	if len(s.Cores) == 0 || len(s.Cores) > MaxCores {
		panic(fmt.Sprintf("explore: the scenario has %d cores; give it 1 to %d", len(s.Cores), MaxCores))
	}
	x.scenario, x.chooser = s, chooser
	x.steps, x.started, x.chosen, x.over, x.cut, x.failure = 0, false, nil, false, false, ""
	x.memory.reset()
	clear(x.races)
	x.cores = x.cores[:0]
	for id := range s.Cores {
		x.cores = append(x.cores, x.newCore(id))
	}
	x.interleave()
	if x.failure == "" && !x.cut && s.Check != nil {
		if err := s.Check(); err != nil {
			x.failure = "at the end: " + err.Error()
		}
	}
}

func (x *execution) newCore(id int) *core {
	co := x.coroutines[id]
	if co == nil {
		co = new(coroutine)
		co.resume, co.stop = iter.Pull(func(yield func(struct{}) bool) {
			co.yield = yield
			for more := true; more; more = yield(struct{}{}) {
				co.core.main()
			}
		})
		x.coroutines[id] = co
	}
	co.core = core{x: x, id: id, spin: spin{watched: co.core.watched[:0]}}
	co.core.now[id] = 1
	return &co.core
}

func (x *execution) interleave() {
	defer func() {
		running = nil
		arch.UseMemory(nil)
	}()
	for _, c := range x.cores {
		x.switchTo(c)
	}
	x.started = true
	for !x.over {
		if x.chosen == nil {
			x.decide()
		} else {
			x.switchTo(x.cores[x.chosen.core])
		}
	}
	for _, c := range x.cores {
		if !c.done {
			x.switchTo(c)
		}
	}
}

func (x *execution) switchTo(c *core) {
	running = c
	arch.UseMemory(c)
	x.coroutines[c.id].resume()
}

// decide chooses the next move, or ends the execution.
func (x *execution) decide() {
	anyReady := false
	for _, c := range x.cores {
		anyReady = anyReady || c.ready()
	}
	switch {
	case !anyReady:
		x.end(x.deadlock())
	case x.steps == maxSteps:
		x.end(fmt.Sprintf("livelock: no end after %d steps; does every waiting loop call Relax?", maxSteps))
	default:
		m, ok := x.chooser.choose(x)
		if !ok {
			x.cutShort()
			return
		}
		x.steps++
		x.chosen = &x.cores[m.core].granted
		*x.chosen = m
	}
}

// deadlock describes the cores that wait in vain, if any do.
func (x *execution) deadlock() string {
	var stuck []string
	for _, c := range x.cores {
		if !c.done && !c.idle {
			stuck = append(stuck, fmt.Sprintf("core %d spins at %s", c.id, c.site))
		}
	}
	if stuck == nil {
		return ""
	}
	return "deadlock: " + strings.Join(stuck, "; ")
}

func (x *execution) end(failure string) {
	if !x.over && x.failure == "" {
		x.failure = failure
	}
	x.over = true
}

func (x *execution) cutShort() { x.cut, x.over = true, true }

func (x *execution) allows(m move) bool {
	return m.core < len(x.cores) && x.cores[m.core].ready() && m.stale < x.cores[m.core].choices()
}

func (c *core) ready() bool { return !c.done && (!c.asleep || c.hasNews()) }

func (c *core) main() {
	x := c.x
	defer func() {
		c.done = true
		if cause := recover(); cause != nil && cause != (abandoned{}) {
			x.end(fmt.Sprintf("core %d panicked: %v\n%s", c.id, cause, debug.Stack()))
		}
	}()
	if !x.options.Merge { // what comes before the first Word may be shared
		c.await(operation{kind: yieldStep})
	}
	x.scenario.Cores[c.id]()
	for x.scenario.Idle != nil {
		if !x.scenario.Idle(c.id) {
			c.Pause()
			c.idle = true
		}
	}
}

// await returns when it is this core's turn to take the step, with the number of
// newer values that a load is to overlook.
func (c *core) await(step operation) (stale int) {
	x := c.x
	c.next = step
	if x.trace != nil {
		c.site = callSite()
	}
	x.chosen = nil
	if x.started && !x.over {
		x.decide() // here, so that a core that goes on needs no switch
	}
	if !x.over && (x.chosen == nil || x.chosen.core != c.id) && !x.coroutines[c.id].yield(struct{}{}) {
		x.over = true
	}
	if x.over {
		panic(abandoned{})
	}
	x.chosen = nil
	stale = c.granted.stale
	c.history = c.historyAfter(stale)
	c.wake()
	c.idle = false
	if step.kind == yieldStep {
		c.log("goes on")
	}
	return stale
}

// Declaration implements arch.Memory.
func (c *core) Declaration() {
	if c.x.options.Declarations {
		c.await(operation{kind: yieldStep})
	}
}
