package qemu

import (
	"bufio"
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"strings"
)

// A Debugger steps a one-core guest, through QEMU's GDB stub. It speaks the few
// packets of GDB's remote serial protocol that this takes. While it steps, QEMU
// holds back interrupts.
type Debugger struct {
	connection net.Conn
	reader     *bufio.Reader
	release    func() bool
}

// Attach connects to a running Machine's DebugSocket, which stops the guest.
func Attach(ctx context.Context, socket string) (*Debugger, error) {
	connection, err := new(net.Dialer).DialContext(ctx, "unix", socket)
	if err != nil {
		return nil, fmt.Errorf("cannot reach QEMU's debugger: %w", err)
	}
	d := &Debugger{connection: connection, reader: bufio.NewReader(connection)}
	d.release = context.AfterFunc(ctx, func() { _ = connection.Close() })
	if _, err := d.receive(); err != nil { // the report that it has stopped
		_ = d.Close()
		return nil, err
	}
	return d, nil
}

// Close disconnects, and leaves the guest stopped.
func (d *Debugger) Close() error {
	d.release()
	return d.connection.Close()
}

// Step executes one instruction.
func (d *Debugger) Step() error {
	reply, err := d.exchange("s")
	if err == nil && !strings.HasPrefix(reply, "T") {
		return fmt.Errorf("the guest ended while it was being stepped (%q)", reply)
	}
	return err
}

// Registers returns the registers, laid out as GDB does for the processor.
func (d *Debugger) Registers() ([]byte, error) { return d.fetch("g") }

// Read returns memory at a virtual address.
func (d *Debugger) Read(address uint64, size int) ([]byte, error) {
	return d.fetch(fmt.Sprintf("m%x,%x", address, size))
}

func (d *Debugger) fetch(request string) ([]byte, error) {
	reply, err := d.exchange(request)
	if err != nil {
		return nil, err
	}
	data, err := hex.DecodeString(reply) // an error reply has three characters
	if err != nil || len(data) == 0 {
		return nil, fmt.Errorf("QEMU's debugger answered %q with %q", request, reply)
	}
	return data, nil
}

func (d *Debugger) exchange(request string) (string, error) {
	var sum byte
	for i := range len(request) {
		sum += request[i]
	}
	if _, err := fmt.Fprintf(d.connection, "+$%s#%02x", request, sum); err != nil {
		return "", fmt.Errorf("lost QEMU's debugger: %w", err)
	}
	return d.receive()
}

// receive reads a packet. The socket is reliable, so the checksum is skipped.
func (d *Debugger) receive() (string, error) {
	text, err := d.reader.ReadString('#')
	if err == nil {
		_, err = io.ReadFull(d.reader, make([]byte, 2))
	}
	if err != nil {
		return "", fmt.Errorf("lost QEMU's debugger: %w", err)
	}
	_, packet, _ := strings.Cut(text[:len(text)-1], "$")
	return packet, nil
}
