//go:build metal

package main

import (
	"biglock/kernel/abi"
	"biglock/user/microbench/internal/job"
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

// A peer is a process that runs one job.
type peer struct {
	*job.Job
	thread sys.Thread
}

var (
	peers     [2]peer
	peerCount int
)

// startPeer starts a peer that may receive from in and send to out.
func startPeer(work job.Job, core int, in, out sys.Cap) {
	process := rt.Must(scratch.NewProcess(root.Options{Core: core, Priority: workPriority}, "peer"))
	frame, address := rt.Must(scratch.Frame()), job.Address+uintptr(peerCount)*abi.PageSize
	rt.Check(scratch.MapCopy(frame, process.Space, job.Address, abi.Writable))
	rt.Check(scratch.Map(frame, root.Space, address, abi.Writable))
	rt.Check(process.Give(job.In, in, abi.Read))
	rt.Check(process.Give(job.Out, out, abi.Write))

	p := peer{rt.At[job.Job](address), process.Thread}
	*p.Job = work
	peers[peerCount] = p
	peerCount++
	rt.Check(p.thread.Resume())
}

// startIPC starts a server on a core, and its client on core 0.
func startIPC(work job.Job, serverCore int) {
	endpoint := rt.Must(scratch.Endpoint()).Cap
	work.Role = job.Server
	startPeer(work, serverCore, endpoint, endpoint)
	work.Role = job.Client
	startPeer(work, 0, endpoint, endpoint)
}

// peerTurns returns the count of the peer that was started last.
func peerTurns() uintptr {
	for _, p := range peers[:peerCount] {
		require(p.Failure == abi.OK, "a peer's system call failed: ", p.Failure)
		require(!p.Damaged, "a peer found the wrong value in a message or a vector register")
	}
	return peers[peerCount-1].Turns
}

func stopPeers() {
	for _, p := range peers[:peerCount] {
		rt.Check(p.thread.Suspend())
	}
}

// watchPair reports on two peers, and checks that they kept in step. It leaves
// them stopped.
func watchPair(cores int, details ...any) {
	watch(peerTurns, cores, details...)
	stopPeers()
	answered, asked := peers[0].Turns, peerTurns()
	require(answered-asked <= 1, "one side counted ", asked, " round trips, and the other ", answered)
}
