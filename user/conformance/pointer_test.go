//go:build linux && (amd64 || arm)

package conformance

import (
	"fmt"
	"os"
	"slices"
	"testing"

	"golang.org/x/sys/unix"
)

// The cases below give these in place of a pointer that the call reads or writes.
type (
	source struct{}
	target struct{}
)

// pointerCases returns calls that would succeed at once but for their one bad
// pointer. indirect is what the calls that take it in an array get.
func (c *checker) pointerCases(indirect uintptr) map[string][]any {
	const here = unix.AT_FDCWD
	in, out, room := source{}, target{}, make([]byte, page)
	file, folder := c.file("f", "some text"), c.open(".", unix.O_DIRECTORY)
	c.ok(unix.Symlink("f", "link"))
	reader, writer := c.pipe(0)
	c.write(writer, "some text")
	socket, peer := c.socketpair(0)
	c.write(peer, "some text")
	event, timer := c.own(unix.Eventfd(1, 0)), c.own(unix.TimerfdCreate(unix.CLOCK_MONOTONIC, 0))
	epoll, pieces := c.epollOn(writer, unix.EPOLLOUT), []uintptr{indirect, 4}
	size := func() *uint32 { return new(uint32(64)) }
	return map[string][]any{
		"read file":         {unix.SYS_READ, file, out, 4},
		"read pipe":         {unix.SYS_READ, reader, out, 4},
		"read socket":       {unix.SYS_READ, socket, out, 4},
		"read eventfd":      {unix.SYS_READ, event, out, 8},
		"read zero":         {unix.SYS_READ, c.open("/dev/zero", 0), out, 4},
		"write file":        {unix.SYS_WRITE, file, in, 4},
		"write pipe":        {unix.SYS_WRITE, writer, in, 4},
		"write socket":      {unix.SYS_WRITE, socket, in, 4},
		"write eventfd":     {unix.SYS_WRITE, event, in, 8},
		"pread":             {unix.SYS_PREAD64, file, out, 4},
		"pwrite":            {unix.SYS_PWRITE64, file, in, 4},
		"readv":             {unix.SYS_READV, file, in, 1},
		"readv piece":       {unix.SYS_READV, file, pieces, 1},
		"writev":            {unix.SYS_WRITEV, file, in, 1},
		"writev piece":      {unix.SYS_WRITEV, file, pieces, 1},
		"preadv":            {unix.SYS_PREADV, file, in, 1},
		"pwritev":           {unix.SYS_PWRITEV, file, in, 1},
		"sendfile":          {unix.SYS_SENDFILE, writer, file, in, 1},
		"open":              {unix.SYS_OPEN, in},
		"openat":            {unix.SYS_OPENAT, here, in},
		"creat":             {unix.SYS_CREAT, in},
		"stat path":         {sysStat, in, room},
		"stat":              {sysStat, "f", out},
		"lstat":             {sysLstat, "f", out},
		"fstat":             {sysFstat, file, out},
		"fstatat":           {sysFstatat, here, "f", out},
		"statx path":        {unix.SYS_STATX, here, in, 0, 0, room},
		"statx":             {unix.SYS_STATX, here, "f", 0, 0, out},
		"statfs":            {unix.SYS_STATFS, "f", out},
		"fstatfs":           {unix.SYS_FSTATFS, file, out},
		"access":            {unix.SYS_ACCESS, in},
		"faccessat":         {unix.SYS_FACCESSAT, here, in},
		"chdir":             {unix.SYS_CHDIR, in},
		"getcwd":            {unix.SYS_GETCWD, out, page},
		"mkdirat":           {unix.SYS_MKDIRAT, here, in},
		"mknodat":           {unix.SYS_MKNODAT, here, in, unix.S_IFIFO},
		"rmdir":             {unix.SYS_RMDIR, in},
		"unlinkat":          {unix.SYS_UNLINKAT, here, in},
		"rename from":       {unix.SYS_RENAME, in, "new"},
		"rename to":         {unix.SYS_RENAME, "f", in},
		"link from":         {unix.SYS_LINK, in, "new"},
		"link to":           {unix.SYS_LINK, "f", in},
		"symlink text":      {unix.SYS_SYMLINK, in, "new"},
		"symlink":           {unix.SYS_SYMLINK, "f", in},
		"readlink path":     {unix.SYS_READLINK, in, room, 9},
		"readlink":          {unix.SYS_READLINK, "link", out, 9},
		"fchmodat":          {unix.SYS_FCHMODAT, here, in},
		"fchownat":          {unix.SYS_FCHOWNAT, here, in, -1, -1},
		"truncate":          {unix.SYS_TRUNCATE, in},
		"utimensat":         {unix.SYS_UTIMENSAT, here, "f", in},
		"getdents":          {unix.SYS_GETDENTS64, folder, out, page},
		"fcntl lock":        {sysFcntl, file, unix.F_GETLK, in},
		"ioctl FIONREAD":    {unix.SYS_IOCTL, reader, unix.TIOCINQ, out},
		"pipe2":             {unix.SYS_PIPE2, out},
		"poll":              {unix.SYS_POLL, in, 1},
		"ppoll time":        {unix.SYS_PPOLL, 0, 0, in},
		"ppoll mask":        {unix.SYS_PPOLL, 0, 0, timespec(0), in, 8},
		"select":            {sysSelect, 1, in, 0, 0, new(unix.Timeval)},
		"select time":       {sysSelect, 0, 0, 0, 0, in},
		"pselect mask":      {unix.SYS_PSELECT6, 0, 0, 0, 0, timespec(0), in},
		"epoll_ctl":         {unix.SYS_EPOLL_CTL, epoll, unix.EPOLL_CTL_ADD, reader, in},
		"epoll_wait":        {unix.SYS_EPOLL_WAIT, epoll, out, 1},
		"epoll_pwait mask":  {unix.SYS_EPOLL_PWAIT, epoll, room, 1, 0, in, 8},
		"socketpair":        {unix.SYS_SOCKETPAIR, unix.AF_UNIX, unix.SOCK_STREAM, 0, out},
		"bind":              {unix.SYS_BIND, c.socket(0), in, 16},
		"connect":           {unix.SYS_CONNECT, c.socket(0), in, 16},
		"getsockname":       {unix.SYS_GETSOCKNAME, socket, out, size()},
		"getpeername size":  {unix.SYS_GETPEERNAME, socket, room, in},
		"getsockopt":        {unix.SYS_GETSOCKOPT, socket, unix.SOL_SOCKET, unix.SO_TYPE, out, size()},
		"setsockopt":        {unix.SYS_SETSOCKOPT, socket, unix.SOL_SOCKET, unix.SO_SNDBUF, in, 4},
		"sendto":            {unix.SYS_SENDTO, socket, in, 4},
		"recvfrom":          {unix.SYS_RECVFROM, socket, out, 4, unix.MSG_DONTWAIT},
		"sendmsg":           {unix.SYS_SENDMSG, socket, in},
		"recvmsg":           {unix.SYS_RECVMSG, socket, in},
		"execve":            {unix.SYS_EXECVE, in, vector("x"), vector()},
		"execve arguments":  {unix.SYS_EXECVE, executable, in, vector(roleVariable + "=echo")},
		"execve argument":   {unix.SYS_EXECVE, executable, []uintptr{indirect, 0}, vector(roleVariable + "=echo")},
		"sigaction":         {unix.SYS_RT_SIGACTION, unix.SIGUSR1, in, 0, 8},
		"sigaction old":     {unix.SYS_RT_SIGACTION, unix.SIGUSR1, 0, out, 8},
		"sigprocmask":       {unix.SYS_RT_SIGPROCMASK, unix.SIG_BLOCK, in, 0, 8},
		"sigprocmask old":   {unix.SYS_RT_SIGPROCMASK, unix.SIG_BLOCK, 0, out, 8},
		"sigpending":        {unix.SYS_RT_SIGPENDING, out, 8},
		"sigsuspend":        {unix.SYS_RT_SIGSUSPEND, in, 8},
		"sigtimedwait":      {unix.SYS_RT_SIGTIMEDWAIT, in, 0, timespec(0), 8},
		"sigaltstack":       {unix.SYS_SIGALTSTACK, in},
		"sigaltstack old":   {unix.SYS_SIGALTSTACK, 0, out},
		"futex":             {unix.SYS_FUTEX, in, futexWait | futexPrivate, 1},
		"futex time":        {unix.SYS_FUTEX, new(uint32), futexWait, 0, in},
		"clock_gettime":     {unix.SYS_CLOCK_GETTIME, unix.CLOCK_MONOTONIC, out},
		"clock_getres":      {unix.SYS_CLOCK_GETRES, unix.CLOCK_MONOTONIC, out},
		"gettimeofday":      {unix.SYS_GETTIMEOFDAY, out},
		"nanosleep":         {unix.SYS_NANOSLEEP, in},
		"clock_nanosleep":   {unix.SYS_CLOCK_NANOSLEEP, unix.CLOCK_MONOTONIC, 0, in},
		"setitimer":         {unix.SYS_SETITIMER, unix.ITIMER_REAL, in},
		"getitimer":         {unix.SYS_GETITIMER, unix.ITIMER_REAL, out},
		"timerfd_settime":   {unix.SYS_TIMERFD_SETTIME, timer, 0, in},
		"timerfd_gettime":   {unix.SYS_TIMERFD_GETTIME, timer, out},
		"times":             {unix.SYS_TIMES, out},
		"getrandom":         {unix.SYS_GETRANDOM, out, 8},
		"uname":             {unix.SYS_UNAME, out},
		"sysinfo":           {unix.SYS_SYSINFO, out},
		"getrusage":         {unix.SYS_GETRUSAGE, unix.RUSAGE_SELF, out},
		"getrlimit":         {sysGetrlimit, unix.RLIMIT_NOFILE, out},
		"prlimit":           {unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, in},
		"prlimit old":       {unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, 0, out},
		"prctl name":        {unix.SYS_PRCTL, unix.PR_GET_NAME, out},
		"sched_getaffinity": {unix.SYS_SCHED_GETAFFINITY, 0, 128, out},
		"sched_setaffinity": {unix.SYS_SCHED_SETAFFINITY, 0, 128, in},
		"getcpu":            {unix.SYS_GETCPU, out},
	}
}

func TestBadPointerGivesEFAULT(t *testing.T) {
	outer := begin(t)
	for kind, address := range map[string]uintptr{
		"unmapped":  64,
		"kernel":    kernelAddress,
		"wrapping":  ^uintptr(3),
		"forbidden": outer.mmap(1, unix.PROT_NONE, anonymous, -1, 0),
	} {
		t.Run(kind, func(t *testing.T) {
			c := begin(t)
			for name, call := range c.pointerCases(address) {
				c.expectEFAULT(name, call, address)
			}
		})
	}
}

func TestCallsDoNotWriteToReadOnlyMemory(t *testing.T) {
	c := begin(t)
	address := c.mmap(1, unix.PROT_READ, anonymous, -1, 0)
	for name, call := range c.pointerCases(address) {
		if slices.Contains(call[1:], any(target{})) {
			c.expectEFAULT(name, call, address)
		}
	}
	c.same(bytesAt(address, page), make([]byte, page))
}

func (c *checker) expectEFAULT(name string, call []any, address uintptr) {
	c.Helper()
	args := slices.Clone(call[1:])
	for i, arg := range args {
		switch arg.(type) {
		case source, target:
			args[i] = address
		}
	}
	if value, err := raw(word(call[0]), args...); err != unix.EFAULT {
		c.Errorf("%s: got %d, %v; want EFAULT", name, value, err)
	}
}

func TestArgumentMayEndAtTheEdgeOfItsMapping(t *testing.T) {
	c := begin(t)
	edge := c.numbered(2) + page
	c.raw(unix.SYS_MPROTECT, edge, page, unix.PROT_NONE).ok()
	copy(bytesAt(edge-2, 2), ".\x00")
	c.raw(unix.SYS_ACCESS, edge-2, unix.F_OK).ok()
	copy(bytesAt(edge-2, 2), "..")
	c.raw(unix.SYS_ACCESS, edge-2, unix.F_OK).fails(unix.EFAULT)
	c.raw(unix.SYS_UNAME, edge-8).fails(unix.EFAULT)
	c.raw(unix.SYS_READ, c.file("f", "abc"), edge-3, 99).gives(3)
}

func TestFailedCallLeavesNoDescriptorAndLosesNoData(t *testing.T) {
	c := begin(t)
	reader, writer := c.pipe(0)
	c.write(writer, "kept")
	c.raw(unix.SYS_READ, reader, 64, 4).fails(unix.EFAULT)
	c.close(writer)
	c.same(c.read(reader, 9), "kept")
	c.raw(unix.SYS_PIPE2, 64, 0).fails(unix.EFAULT)
	c.of(os.Readlink(fmt.Sprint("/proc/self/fd/", writer))).fails(unix.ENOENT)
	c.inChild(do(doSpawn), do(unix.SYS_WAIT4, -1, 64, 0, 0).fails(unix.EFAULT))
}
