//go:build linux

// Network tests sockets from inside a guest. With no argument it checks
// loopback, and ends. With "serve" it echoes on TCP port 7, and kills each
// program whose name comes to UDP port 8.
package main

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"strconv"
	"syscall"
	"time"
)

func main() {
	log.SetFlags(log.Lshortfile)
	if len(os.Args) > 1 {
		serve()
	}
	for _, check := range []func(){checkStreams, checkErrors, checkResetAfterData, checkDatagrams, checkEpoll} {
		check()
	}
	fmt.Println("loopback works")
}

func must[T any](value T, err error) T {
	if err != nil {
		_ = log.Output(2, err.Error())
		os.Exit(1)
	}
	return value
}

func expect(got, want error) {
	if !errors.Is(got, want) {
		_ = log.Output(2, fmt.Sprintf("got %v; want %v", got, want))
		os.Exit(1)
	}
}

func echo(listener net.Listener) {
	for {
		c, err := listener.Accept()
		if err != nil {
			return
		}
		go func() {
			defer c.Close()
			_, _ = io.Copy(struct{ io.Writer }{c}, struct{ io.Reader }{c})
		}()
	}
}

func echoDatagrams(c net.PacketConn) {
	for b := make([]byte, 2000); ; {
		n, from, err := c.ReadFrom(b)
		if err != nil {
			return
		}
		must(c.WriteTo(b[:n], from))
	}
}

func serve() {
	go echo(must(net.Listen("tcp", ":7")))
	control := must(net.ListenUDP("udp", &net.UDPAddr{Port: 8}))
	fmt.Println("listening on", control.LocalAddr())
	for b := make([]byte, 100); ; {
		name := string(b[:must(control.Read(b))])
		table := must(os.ReadFile("/proc/biglock/programs"))
		pid := regexp.MustCompile(`(?m)^` + name + ` +(\d+)`).FindSubmatch(table)[1]
		expect(syscall.Kill(must(strconv.Atoi(string(pid))), syscall.SIGKILL), nil)
	}
}

func checkStreams() {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go echo(listener)
	done := make(chan bool)
	sizes := []int{0, 1, 1461, 20_000, 1 << 20}
	for i, size := range sizes {
		data := make([]byte, size)
		must(rand.NewChaCha8([32]byte{byte(i)}).Read(data))
		c := must(net.Dial("tcp", listener.Addr().String())).(*net.TCPConn)
		go func() {
			must(c.Write(data))
			expect(c.CloseWrite(), nil)
		}()
		go func() {
			defer c.Close()
			done <- bytes.Equal(must(io.ReadAll(c)), data) && c.RemoteAddr().String() == listener.Addr().String()
		}()
	}
	for range sizes {
		if !<-done {
			log.Fatal("an echo differs")
		}
	}
}

func checkErrors() {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	address := listener.Addr().String()
	_, err := net.Listen("tcp", address)
	expect(err, syscall.EADDRINUSE)

	near, far := must(net.Dial("tcp", address)), must(listener.Accept()).(*net.TCPConn)
	expect(near.SetReadDeadline(time.Now().Add(time.Millisecond)), nil)
	_, err = near.Read(make([]byte, 1))
	expect(err, os.ErrDeadlineExceeded)
	expect(errors.Join(near.SetReadDeadline(time.Time{}), far.SetLinger(0), far.Close(), listener.Close()), nil)
	_, err = near.Read(make([]byte, 1))
	expect(err, syscall.ECONNRESET)
	_, err = near.Write([]byte("x"))
	expect(err, syscall.EPIPE)

	_, err = net.Dial("tcp", address)
	expect(err, syscall.ECONNREFUSED)
}

// checkResetAfterData has Go copy with splice, which must not take a reset for the end.
func checkResetAfterData() {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	near, far := must(net.Dial("tcp", listener.Addr().String())), must(listener.Accept()).(*net.TCPConn)
	must(far.Write([]byte("some")))
	must(near.Read(make([]byte, 1)))
	expect(errors.Join(far.SetLinger(0), far.Close(), listener.Close()), nil)
	must(net.Listen("tcp", "127.0.0.1:0")) // by now the stack has passed the reset on
	_, err := must(os.Create("/tmp/copy")).ReadFrom(near)
	expect(err, syscall.ECONNRESET)
}

func checkDatagrams() {
	server := must(net.ListenPacket("udp", "127.0.0.1:0"))
	go echoDatagrams(server)
	client, b := must(net.Dial("udp", server.LocalAddr().String())), make([]byte, 2000)
	sizes := []int{1, 0, 1472}
	for _, size := range sizes {
		must(client.Write(b[:size]))
	}
	for _, size := range sizes {
		if n := must(client.Read(b)); n != size {
			log.Fatalf("a datagram of %d bytes came back as %d", size, n)
		}
	}
	_, err := client.Write(b[:1473])
	expect(err, syscall.EMSGSIZE)
	expect(server.Close(), nil)
	must(client.Write(b[:1]))
	_, err = client.Read(b)
	expect(err, syscall.ECONNREFUSED)
}

// checkEpoll uses blocking sockets and level-triggered events, as package net does not.
func checkEpoll() {
	socket := func() int { return must(syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)) }
	poller := must(syscall.EpollCreate1(0))
	await := func(fd int, events uint32) {
		expect(syscall.EpollCtl(poller, syscall.EPOLL_CTL_ADD, fd, &syscall.EpollEvent{Events: events}), nil)
		for range 2 {
			got := make([]syscall.EpollEvent, 2)
			n, err := syscall.EpollWait(poller, got, -1)
			for errors.Is(err, syscall.EINTR) {
				n, err = syscall.EpollWait(poller, got, -1)
			}
			if must(n, err) != 1 || got[0].Events != events {
				log.Fatalf("got %d events, %v; want %#x", n, got, events)
			}
		}
		expect(syscall.EpollCtl(poller, syscall.EPOLL_CTL_DEL, fd, nil), nil)
	}

	listener, near := socket(), socket()
	expect(syscall.Bind(listener, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}), nil)
	expect(syscall.Listen(listener, 1), nil)
	expect(syscall.Connect(near, must(syscall.Getsockname(listener))), nil)
	await(listener, syscall.EPOLLIN)
	far, _, err := syscall.Accept(listener)
	await(must(far, err), syscall.EPOLLOUT)
	must(syscall.Write(near, []byte("x")))
	await(far, syscall.EPOLLIN)
	expect(syscall.Close(near), nil)
	await(far, syscall.EPOLLRDHUP)
}
