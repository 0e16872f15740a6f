package check

// An origin is what a value is measured from.
type origin uint8

const (
	unknown    origin = iota
	absolute          // zero
	entryStack        // the stack pointer as the routine was entered
)

// A value is what is known of a register. The zero value knows nothing.
type value struct {
	origin origin
	number int64
}

func constant(number uint64) value {
	return value{absolute, int64(number)}
}

func (v value) plus(other value) value {
	if v.origin == unknown || other.origin != absolute {
		return value{}
	}
	return value{v.origin, v.number + other.number}
}

func (v value) negated() value {
	if v.origin != absolute {
		return value{}
	}
	return value{absolute, -v.number}
}

func offset(bytes int) value {
	return value{absolute, int64(bytes)}
}

// A state is what holds before an instruction, on every path to it.
type state struct {
	stack   value     // the stack pointer
	general [16]value // by register number; the stack pointer's place is unused

	// otherMode is set while an ARM processor has left supervisor mode, and so
	// has another stack pointer in view.
	otherMode bool
}

// depth returns how many bytes the routine has put on the stack.
func (s state) depth() int {
	return int(-s.stack.number)
}

// merge keeps what two paths agree on. Knowledge only ever shrinks, so
// revisiting instructions until nothing changes comes to an end.
func (s state) merge(other state) state {
	if s.stack != other.stack || s.otherMode != other.otherMode {
		s.stack = value{}
	}
	for i := range s.general {
		if s.general[i] != other.general[i] {
			s.general[i] = value{}
		}
	}
	return s
}
