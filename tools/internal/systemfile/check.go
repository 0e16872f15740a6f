package systemfile

import (
	"slices"

	"biglock/internal/plan"
)

// A Machine is what a system is to run on.
type Machine struct {
	Board string
	Cores int // 0 if that is not known
}

// A planner checks a system against a machine, and then expands it.
type planner struct {
	*System
	machine  Machine
	board    board
	mistakes []error

	plan   plan.System
	copies map[*Program][]int // indexes in plan.Programs, by core if it has one on each
}

func (p *planner) mistake(at Place, format string, args ...any) {
	p.mistakes = append(p.mistakes, at.Errorf(format, args...))
}

// check finds the mistakes that take two entries, or the machine, to see.
func (p *planner) check() {
	var main, reader *Program
	for _, program := range p.Programs {
		if program.flags&plan.Main != 0 && main != nil {
			p.mistake(program.mainAt, "%s is main, and so is %s at %v: keep one", program.Name.Text, main.Name.Text, main.mainAt)
			continue // it reads the console too, and that is the same mistake
		}
		if program.flags&plan.ConsoleInput != 0 && reader != nil {
			p.mistake(program.consoleAt, `%s reads the console, and so does %s at %v: give one of them console = "output"`,
				program.Name.Text, reader.Name.Text, reader.consoleAt)
		}
		if program.flags&plan.Main != 0 {
			main = program
		}
		if program.flags&plan.ConsoleInput != 0 {
			reader = program
		}
		p.checkProgram(program)
	}
	for _, c := range p.channels {
		p.checkNames("channel "+c.name.Text, append([]Word{c.server}, c.clients...))
	}
	for _, r := range p.regions {
		p.checkNames("memory "+r.name.Text, slices.Concat(r.writers, r.readers))
		p.checkSize(r.size)
	}
}

func (p *planner) checkProgram(program *Program) {
	for _, core := range program.cores {
		if core.number >= p.board.cores {
			p.mistake(core.Place, "%s has no core %d: choose from 0 to %d", p.machine.Board, core.number, p.board.cores-1)
		} else if p.machine.Cores > 0 && core.number >= p.machine.Cores {
			p.mistake(core.Place, "the machine has no core %d: run it with -cores %d or more", core.number, core.number+1)
		}
	}
	p.checkSize(program.memory)
	p.checkNames("signals", program.signals)
	if network := program.network; network.Text == program.Name.Text {
		p.mistake(network.Place, "%s cannot back its own sockets: name another program", network.Text)
	} else if network.Text != "" {
		p.checkNames("network", []Word{network})
	}
	if len(program.devices) > maxDriven {
		p.mistake(program.devices[maxDriven].Place, "%s has over %d devices, the limit for a program", program.Name.Text, maxDriven)
	}
}

func (p *planner) checkSize(s size) {
	if s.bytes > p.board.maxMemory {
		p.mistake(s.Place, "%s is more memory than %s can have, which is %s",
			FormatSize(s.bytes), p.machine.Board, FormatSize(p.board.maxMemory))
	}
}

// checkNames checks that each name is a program's, and comes once.
func (p *planner) checkNames(where string, names []Word) {
	seen := map[string]bool{}
	for _, name := range names {
		if seen[name.Text] {
			p.mistake(name.Place, "%s names %.40s twice: keep one", where, name.Text)
		} else if p.program(name.Text) == nil {
			var known []string
			for _, program := range p.Programs[:min(len(p.Programs), 20)] {
				known = append(known, program.Name.Text)
			}
			p.mistake(name.Place, "%s names %.40q, and there is no such program: choose one of %s", where, name.Text, list(known))
		}
		seen[name.Text] = true
	}
}

// findDevice returns what a name stands for on the board. A file's own
// description wins over a built-in one.
func (p *planner) findDevice(name Word) (plan.Device, bool) {
	var offered []plan.Device
	for _, d := range p.devices {
		if d.board == p.machine.Board {
			offered = append(offered, d.Device)
		}
	}
	var names []string
	for _, d := range append(offered, p.board.builtIn...) {
		if d.Name == name.Text {
			return d, true
		}
		names = append(names, d.Name)
	}
	slices.Sort(names)
	p.mistake(name.Place, "there is no device %.40q on %s: choose one of %s, or describe it in [device.%.40[1]s.%[2]s]",
		name.Text, p.machine.Board, list(slices.Compact(names)))
	return plan.Device{}, false
}
