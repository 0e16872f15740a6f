package qemu

import (
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
)

// loopback is the only address on which a guest can be reached.
const loopback = "127.0.0.1"

// A Forward passes what comes to a port of the host's loopback address on to a
// port of the guest, at 10.0.2.15. That is the first address that QEMU's DHCP
// server hands out.
type Forward struct {
	Host, Guest int
	UDP         bool // and not TCP
}

// ParseForward reads HOST:GUEST, with /udp or /tcp after it if need be.
func ParseForward(text string) (Forward, error) {
	ports, protocol, named := strings.Cut(text, "/")
	host, guest, _ := strings.Cut(ports, ":")
	hostPort, hostError := strconv.ParseUint(host, 10, 16)
	guestPort, guestError := strconv.ParseUint(guest, 10, 16)
	if hostError != nil || guestError != nil || hostPort == 0 || guestPort == 0 || named && protocol != "tcp" && protocol != "udp" {
		return Forward{}, fmt.Errorf("give HOST:GUEST or HOST:GUEST/udp, two ports from 1 to 65535, such as 8080:80 (the host's is on %s)", loopback)
	}
	return Forward{Host: int(hostPort), Guest: int(guestPort), UDP: protocol == "udp"}, nil
}

func (f Forward) String() string {
	if f.UDP {
		return fmt.Sprintf("%d:%d/udp", f.Host, f.Guest)
	}
	return fmt.Sprintf("%d:%d", f.Host, f.Guest)
}

func (f Forward) protocol() string {
	if f.UDP {
		return "udp"
	}
	return "tcp"
}

// checkPorts reports a forward that QEMU would refuse. It says only "could not
// set up host forwarding rule", and not why.
func checkPorts(forwards []Forward) error {
	taken := map[Forward]bool{}
	for _, forward := range forwards {
		if min(forward.Host, forward.Guest) < 1 || max(forward.Host, forward.Guest) > 65535 {
			return fmt.Errorf("cannot publish %v: ports go from 1 to 65535", forward)
		}
		hostSide := Forward{Host: forward.Host, UDP: forward.UDP}
		if taken[hostSide] {
			return fmt.Errorf("the host's port %d is published twice: give each -publish its own", forward.Host)
		}
		taken[hostSide] = true
		if err := forward.try(); err != nil {
			return fmt.Errorf("cannot publish %v: %w: choose another port for the host, or end what has this one", forward, err)
		}
	}
	return nil
}

// try takes the host's port, and gives it back.
func (f Forward) try() (err error) {
	address := net.JoinHostPort(loopback, strconv.Itoa(f.Host))
	var socket io.Closer
	if f.UDP {
		socket, err = net.ListenPacket("udp4", address)
	} else {
		socket, err = net.Listen("tcp4", address)
	}
	if err != nil {
		return err
	}
	return socket.Close()
}

// networkArguments gives the guest its card. With restrict=on, the guest can
// answer what is forwarded to it, and can reach nothing.
func (m Machine) networkArguments() []string {
	if len(m.Publish) == 0 {
		return []string{"-nic", "none"}
	}
	network := "user,restrict=on,ipv6=off"
	for _, forward := range m.Publish {
		network += fmt.Sprintf(",hostfwd=%s:%s:%d-:%d", forward.protocol(), loopback, forward.Host, forward.Guest)
	}
	if m.Board == "pc" {
		// Nothing boots from the network, so the card needs no ROM.
		return []string{"-netdev", network + ",id=net", "-device", "e1000e,netdev=net,romfile="}
	}
	return []string{"-nic", network + ",model=imx.enet"}
}
