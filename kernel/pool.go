package kernel

import (
	"math/bits"

	"biglock/arch"
	"biglock/kernel/abi"
)

// A Pool is a set of physical pages. It exists only during boot: what is left
// in it becomes the root task's untyped memory.
type Pool struct {
	count  int
	ranges [128]extent // disjoint, in no order; past the limit, memory goes unused
}

type extent struct {
	start, end arch.Phys
}

const pageMask = abi.PageSize - 1

// Add adds the whole pages between start and end. They may be there already.
func (p *Pool) Add(start, end arch.Phys) {
	start, end = (start+pageMask)&^pageMask, end&^pageMask
	p.Remove(start, end)
	p.append(start, end)
}

func (p *Pool) append(start, end arch.Phys) {
	if start < end && p.count < len(p.ranges) {
		p.ranges[p.count] = extent{start, end}
		p.count++
	}
}

// Remove removes every page that has a byte between start and end.
func (p *Pool) Remove(start, end arch.Phys) {
	if start >= end {
		return
	}
	start, end = start&^pageMask, (end+pageMask)&^pageMask
	for i := p.count - 1; i >= 0; i-- {
		if r := p.ranges[i]; r.start < end && start < r.end {
			p.count--
			p.ranges[i] = p.ranges[p.count]
			p.append(r.start, start)
			p.append(end, r.end)
		}
	}
}

// Take removes the lowest block of that size, a power of two, that is aligned
// to its size.
func (p *Pool) Take(size uintptr) (arch.Phys, bool) {
	var best arch.Phys
	found, n := false, arch.Phys(max(size, abi.PageSize))
	for _, r := range p.ranges[:p.count] {
		start := (r.start + n - 1) &^ (n - 1)
		if start >= r.start && start < r.end && r.end-start >= n && (!found || start < best) {
			best, found = start, true
		}
	}
	if found {
		p.Remove(best, best+n)
	}
	return best, found
}

// Range returns the bounds of range i, until there are no more.
func (p *Pool) Range(i int) (start, end arch.Phys, ok bool) {
	if i >= p.count {
		return 0, 0, false
	}
	return p.ranges[i].start, p.ranges[i].end, true
}

// takeBlock removes as large an aligned block as starts some range.
func (p *Pool) takeBlock() (start arch.Phys, sizeBits int, ok bool) {
	if p.count == 0 {
		return 0, 0, false
	}
	r := p.ranges[p.count-1]
	sizeBits = min(bits.TrailingZeros(uint(r.start)), bits.Len(uint(r.end-r.start))-1)
	p.Remove(r.start, r.start+1<<sizeBits)
	return r.start, sizeBits, true
}
