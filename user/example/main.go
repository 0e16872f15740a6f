//go:build metal

// Example is a root task that calls a server on the last core.
package main

import (
	"biglock/user/root"
	"biglock/user/rt"
	"biglock/user/sys"
)

func main() {
	arena := root.All()
	endpoint := rt.Must(arena.Endpoint())
	options := root.Options{Name: "adder", Core: root.Cores() - 1, Priority: 100}
	server := rt.Must(arena.NewThread(options, add, uintptr(endpoint.Cap)))
	rt.Check(server.Resume())

	m := rt.Buffer()
	rt.Check(endpoint.Call(m.Set(0, 20, 22)))
	rt.Println("core ", options.Core, " says 20 + 22 = ", m.Words[0])
}

func add(argument uintptr) {
	endpoint, m := sys.Endpoint{Cap: sys.Cap(argument)}, rt.Buffer()
	rt.Check(endpoint.Receive(m))
	for {
		rt.Check(endpoint.ReplyReceive(m.Set(0, m.Words[0]+m.Words[1])))
	}
}
