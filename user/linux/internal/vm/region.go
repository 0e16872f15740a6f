//go:build metal

package vm

import (
	"golang.org/x/sys/unix"

	"biglock/kernel/abi"
	"biglock/user/linux/internal/errno"
	"biglock/user/linux/internal/mem"
)

// MaxRegions is the most regions that a space can have.
const MaxRegions = 8192

// A Mapping says what a range of addresses shows.
type Mapping struct {
	Object     *Object // nil for private zeroes
	Index      uintptr // the object's page at the start of the range
	Protection uint8   // of Linux's PROT_ bits
	Shared     bool    // writes go to the object
	ReadOnly   bool    // it may never be made writable
}

type region struct {
	next       *region
	start, end uintptr
	Mapping
}

// from returns the mapping of the part of r that starts at an address.
func (r *region) from(address uintptr) Mapping {
	m := r.Mapping
	if m.Object != nil {
		m.Index += (address - r.start) >> abi.PageBits
	}
	return m
}

func (s *Space) newRegion(start, end uintptr, m Mapping) *region {
	if s.count == MaxRegions {
		return nil
	}
	r := mem.New[region](s.account)
	if r != nil {
		r.start, r.end, r.Mapping = start, end, m
		if s.count++; m.Object != nil {
			m.Object.attach(m.Shared && !m.ReadOnly)
		}
	}
	return r
}

// remove frees the region that a link points at.
func (s *Space) remove(link **region) {
	r := *link
	*link = r.next
	if s.count--; r.Object != nil {
		r.Object.detach()
	}
	mem.Free(r)
}

// linkAfter returns the link to the first region that ends after an address.
func (s *Space) linkAfter(address uintptr) **region {
	link := &s.regions
	for *link != nil && (*link).end <= address {
		link = &(*link).next
	}
	return link
}

func (s *Space) regionAt(address uintptr) *region {
	if r := *s.linkAfter(address); r != nil && r.start <= address {
		return r
	}
	return nil
}

// At returns the mapping from an address on, and where its region ends, which
// is 0 if there is none.
func (s *Space) At(address uintptr) (m Mapping, end uintptr) {
	if r := s.regionAt(address); r != nil {
		return r.from(address), r.end
	}
	return m, 0
}

// split makes sure that no region straddles an address.
func (s *Space) split(address uintptr) bool {
	r := s.regionAt(address)
	if r == nil || r.start == address {
		return true
	}
	upper := s.newRegion(address, r.end, r.from(address))
	if upper != nil {
		upper.next, r.next, r.end = r.next, upper, address
	}
	return upper != nil
}

// merge joins the regions that continue one another.
func (s *Space) merge() {
	for r := s.regions; r != nil && r.next != nil; {
		if r.end == r.next.start && r.from(r.end) == r.next.Mapping {
			r.end = r.next.end
			s.remove(&r.next)
		} else {
			r = r.next
		}
	}
}

// insert adds a region where there is none.
func (s *Space) insert(start, end uintptr, m Mapping) int {
	r := s.newRegion(start, end, m)
	if r == nil {
		return errno.ENOMEM
	}
	link := s.linkAfter(start)
	r.next, *link = *link, r
	return 0
}

// Map maps whole pages, in place of whatever was there.
func (s *Space) Map(start, end uintptr, m Mapping) int {
	if m.Object != nil { // what is replaced may have the last reference
		m.Object.Hold()
	}
	status := s.Unmap(start, end)
	if status == 0 {
		status = s.insert(start, end, m)
	}
	if s.merge(); m.Object != nil {
		m.Object.Release()
	}
	return status
}

// Unmap leaves nothing from start to end.
func (s *Space) Unmap(start, end uintptr) int {
	if !s.split(start) || !s.split(end) {
		return errno.ENOMEM
	}
	s.Discard(start, end)
	for link := s.linkAfter(start); *link != nil && (*link).start < end; {
		s.remove(link)
	}
	return 0
}

// Trim drops the pages that lie past the end of an object.
func (s *Space) Trim(o *Object) {
	pages := uintptr((o.Size() + abi.PageSize - 1) >> abi.PageBits)
	for r := s.regions; r != nil; r = r.next {
		if r.Object == o {
			s.Discard(r.start+min(pages-min(pages, r.Index), (r.end-r.start)>>abi.PageBits)<<abi.PageBits, r.end)
		}
	}
}

// Covered says whether all from start to end is mapped.
func (s *Space) Covered(start, end uintptr) bool {
	for r := s.regionAt(start); r != nil && r.start <= start; r = r.next {
		start = r.end
	}
	return start >= end
}

// Vacant says whether none of it is.
func (s *Space) Vacant(start, end uintptr) bool {
	r := *s.linkAfter(start)
	return r == nil || r.start >= end
}

// Room returns the highest place below a ceiling where size bytes are vacant, or 0.
func (s *Space) Room(size, ceiling uintptr) (place uintptr) {
	const floor = 64 << 10
	low := uintptr(floor)
	for r := s.regions; low < ceiling; r = r.next {
		high := ceiling
		if r != nil {
			high = min(r.start, ceiling)
		}
		if high > low && high-low >= size {
			place = high - size
		}
		if r == nil {
			break
		}
		low = max(low, r.end)
	}
	return place
}

// Protect changes the protection from start to end.
func (s *Space) Protect(start, end uintptr, protection uint8) int {
	if !s.Covered(start, end) || !s.split(start) || !s.split(end) {
		return errno.ENOMEM
	}
	status := 0
	for r := s.regionAt(start); r != nil && r.start < end; r = r.next {
		if r.ReadOnly && protection&unix.PROT_WRITE != 0 {
			status = errno.EACCES
			break
		}
		if r.Protection != protection {
			r.Protection = protection
			s.forgetAll(r.start, r.end)
		}
	}
	s.merge()
	return status
}
