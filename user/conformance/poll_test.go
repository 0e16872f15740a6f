//go:build linux && (amd64 || arm)

package conformance

import (
	"testing"

	"golang.org/x/sys/unix"
)

// poll returns what a descriptor is ready for now.
func (c *checker) poll(fd int) int16 {
	c.Helper()
	fds := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLIN | unix.POLLOUT | unix.POLLRDHUP}}
	c.of(unix.Poll(fds, 0)).ok()
	return fds[0].Revents
}

func TestPollFollowsAPipe(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(unix.O_NONBLOCK)
	c.same([]int16{c.poll(reader), c.poll(writer)}, []int{0, unix.POLLOUT})
	size := c.fill(writer)
	c.same([]int16{c.poll(reader), c.poll(writer)}, []int{unix.POLLIN, 0})
	c.close(writer)
	c.same(c.poll(reader), unix.POLLIN|unix.POLLHUP)
	c.readAll(reader, size)
	c.same(c.poll(reader), unix.POLLHUP)

	reader, writer = c.pipe(0)
	c.close(reader)
	c.same(c.poll(writer), unix.POLLOUT|unix.POLLERR)
}

func TestPollCountsReadyEntriesAndSkipsNegativeOnes(t *testing.T) {
	c := begin(t)
	fd := int32(c.file("f", ""))
	fds := []unix.PollFd{{Fd: -1, Events: unix.POLLIN, Revents: 1}, {Fd: closed}, {Fd: fd, Events: unix.POLLIN}, {Fd: fd}}
	c.raw(unix.SYS_POLL, fds, len(fds), -1).gives(2)
	c.same([]int16{fds[0].Revents, fds[1].Revents, fds[2].Revents, fds[3].Revents}, []int{0, unix.POLLNVAL, unix.POLLIN, 0})
	c.raw(unix.SYS_POLL, fds, everyone, 0).fails(unix.EINVAL)
}

func descriptorSet(fds ...int) *unix.FdSet {
	set := new(unix.FdSet)
	for _, fd := range fds {
		set.Set(fd)
	}
	return set
}

func TestSelectLeavesOnlyReadyDescriptors(t *testing.T) {
	c := begin(t)
	empty, writer := c.pipe(0)
	ended, gone := c.pipe(0)
	c.close(gone)
	high := c.own(unix.FcntlInt(uintptr(ended), unix.F_DUPFD, 200))
	reads, writes, errors := descriptorSet(empty, high), descriptorSet(writer), descriptorSet(empty)
	c.raw(sysSelect, high+1, reads, writes, errors, 0).gives(2)
	c.same([]bool{*reads == *descriptorSet(high), *writes == *descriptorSet(writer), *errors == unix.FdSet{}}, "[true true true]")
	c.raw(sysSelect, high+1, descriptorSet(high-1), 0, 0, 0).fails(unix.EBADF)
	c.raw(sysSelect, -1, 0, 0, 0, 0).fails(unix.EINVAL)
	c.raw(sysSelect, 0, 0, 0, 0, &unix.Timeval{Sec: -1}).fails(unix.EINVAL)
}

func TestEveryWaitTimesOutOrWakes(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	fds, epoll, event := []unix.PollFd{{Fd: int32(reader), Events: unix.POLLIN}}, c.epollOn(reader, unix.EPOLLIN), new(unix.EpollEvent)
	left := unix.NsecToTimeval(int64(moment))
	c.takesAMoment(func() { c.raw(unix.SYS_POLL, fds, 1, moment.Milliseconds()).gives(0) })
	c.takesAMoment(func() { c.raw(unix.SYS_PPOLL, fds, 1, timespec(moment), 0, 8).gives(0) })
	c.takesAMoment(func() { c.raw(sysSelect, reader+1, descriptorSet(reader), 0, 0, &left).gives(0) })
	c.takesAMoment(func() { c.raw(unix.SYS_PSELECT6, reader+1, descriptorSet(reader), 0, 0, timespec(moment), 0).gives(0) })
	c.takesAMoment(func() { c.raw(unix.SYS_EPOLL_WAIT, epoll, event, 1, moment.Milliseconds()).gives(0) })
	c.same(left, unix.Timeval{})

	waits := []func() result{
		c.blocked(unix.SYS_POLL, fds, 1, -1),
		c.blocked(sysSelect, reader+1, descriptorSet(reader), 0, 0, 0),
		c.blocked(unix.SYS_EPOLL_WAIT, epoll, event, 1, -1),
		c.blocked(unix.SYS_EPOLL_WAIT, epoll, new(unix.EpollEvent), 1, -1),
	}
	c.write(writer, "x")
	for _, woken := range waits {
		woken().gives(1)
	}
}

func (c *checker) epoll() int {
	c.Helper()
	return c.own(unix.EpollCreate1(0))
}

func (c *checker) control(epoll, operation, fd int, events uint32) result {
	return c.of(unix.EpollCtl(epoll, operation, fd, &unix.EpollEvent{Events: events, Fd: int32(fd), Pad: ^int32(fd)}))
}

func (c *checker) epollOn(fd int, events uint32) int {
	c.Helper()
	epoll := c.epoll()
	c.control(epoll, unix.EPOLL_CTL_ADD, fd, events).ok()
	return epoll
}

// ready holds the events of each descriptor.
type ready map[int]uint32

func (c *checker) events(epoll, milliseconds int) ready {
	c.Helper()
	events, found := make([]unix.EpollEvent, 8), ready{}
	for _, e := range events[:c.of(unix.EpollWait(epoll, events, milliseconds)).ok()] {
		c.same(e.Pad, ^e.Fd) // all 64 bits of the user's data come back
		found[int(e.Fd)] = e.Events
	}
	return found
}

func TestEpollRefusesBadArguments(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	epoll := c.epollOn(reader, unix.EPOLLIN)
	c.control(epoll, unix.EPOLL_CTL_ADD, reader, 0).fails(unix.EEXIST)
	c.control(epoll, unix.EPOLL_CTL_MOD, writer, 0).fails(unix.ENOENT)
	c.control(epoll, unix.EPOLL_CTL_DEL, writer, 0).fails(unix.ENOENT)
	c.control(epoll, unix.EPOLL_CTL_ADD, closed, 0).fails(unix.EBADF)
	c.control(epoll, unix.EPOLL_CTL_ADD, epoll, 0).fails(unix.EINVAL)
	c.control(epoll, unix.EPOLL_CTL_ADD, c.file("f", ""), 0).fails(unix.EPERM)
	c.control(epoll, 9, writer, 0).fails(unix.EINVAL)
	c.control(reader, unix.EPOLL_CTL_ADD, writer, 0).fails(unix.EINVAL)
	c.raw(unix.SYS_EPOLL_WAIT, epoll, new(unix.EpollEvent), 0, 0).fails(unix.EINVAL)
	c.raw(unix.SYS_EPOLL_WAIT, reader, new(unix.EpollEvent), 1, 0).fails(unix.EINVAL)
	c.raw(unix.SYS_EPOLL_CREATE, 0).fails(unix.EINVAL)
	c.of(unix.EpollCreate1(1)).fails(unix.EINVAL)
	c.ok(unix.EpollCtl(epoll, unix.EPOLL_CTL_DEL, reader, nil))
}

func TestEpollLevelEdgeAndOneShot(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	level, edge, once := c.epollOn(reader, unix.EPOLLIN), c.epollOn(reader, unix.EPOLLIN|unix.EPOLLET), c.epollOn(reader, unix.EPOLLIN|unix.EPOLLONESHOT)
	all := func() []uint32 {
		return []uint32{c.events(level, 0)[reader], c.events(edge, 0)[reader], c.events(once, 0)[reader]}
	}
	const in, hangUp = unix.EPOLLIN, unix.EPOLLHUP
	c.write(writer, "x")
	c.read(reader, 1)
	c.same(all(), []int{0, 0, 0})
	c.write(writer, "x")
	c.same(all(), []int{in, in, in})
	c.same(all(), []int{in, 0, 0})
	c.write(writer, "y")
	c.same(all(), []int{in, in, 0})
	c.control(edge, unix.EPOLL_CTL_MOD, reader, unix.EPOLLIN|unix.EPOLLET).ok()
	c.control(once, unix.EPOLL_CTL_MOD, reader, unix.EPOLLIN|unix.EPOLLONESHOT).ok()
	c.same(all(), []int{in, in, in})
	c.read(reader, 2)
	c.close(writer)
	c.same(all(), []int{hangUp, hangUp, 0})
}

func TestEpollTakesReadyDescriptorsInTurn(t *testing.T) {
	c := begin(t)
	epoll, seen := c.epoll(), map[int32]bool{}
	for range 5 {
		c.control(epoll, unix.EPOLL_CTL_ADD, c.own(unix.Eventfd(1, 0)), unix.EPOLLIN).ok()
	}
	for range 5 {
		one := make([]unix.EpollEvent, 1)
		c.of(unix.EpollWait(epoll, one, 0)).gives(1)
		seen[one[0].Fd] = true
	}
	c.same(len(seen), 5)
}

func TestEpollSeesADescriptorAddedDuringTheWait(t *testing.T) {
	c := begin(t)
	epoll := c.epoll()
	waiting := c.blocked(unix.SYS_EPOLL_WAIT, epoll, new(unix.EpollEvent), 1, -1)
	c.control(epoll, unix.EPOLL_CTL_ADD, c.own(unix.Eventfd(1, 0)), unix.EPOLLIN).ok()
	waiting().gives(1)
}

func TestEpollsNestButMakeNoLoop(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	inner := c.epollOn(reader, unix.EPOLLIN)
	outer := c.epollOn(inner, unix.EPOLLIN)
	c.control(inner, unix.EPOLL_CTL_ADD, outer, unix.EPOLLIN).fails(unix.ELOOP)
	waiting := c.blocked(unix.SYS_EPOLL_WAIT, outer, new(unix.EpollEvent), 1, -1)
	c.write(writer, "x")
	waiting().gives(1)
	c.same([]any{c.events(outer, 0), c.poll(outer)}, []any{ready{inner: unix.EPOLLIN}, unix.POLLIN})
	c.read(reader, 1)
	c.same([]any{c.events(outer, 0), c.poll(outer)}, []any{ready{}, 0})
}

func TestEpollForgetsAFileAtItsLastClose(t *testing.T) {
	c := begin(t)
	fd := c.own(unix.Eventfd(1, 0))
	twin, epoll := c.own(unix.Dup(fd)), c.epollOn(fd, unix.EPOLLIN)
	c.close(fd)
	c.same(c.events(epoll, 0), ready{fd: unix.EPOLLIN})
	c.close(twin)
	c.same(c.events(epoll, 0), ready{})
	c.control(epoll, unix.EPOLL_CTL_ADD, c.own(unix.Eventfd(0, 0)), unix.EPOLLIN).ok()
}
