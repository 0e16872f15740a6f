//go:build linux && (amd64 || arm)

// Driver runs the device "ethernet", and shares it between the TCP/IP stacks. It
// finds them as the programs "stack" or "stack.N", with the shared memory "link"
// or "link.N". On a machine with no card it tells them so, and ends.
package main

import (
	"crypto/rand"
	"errors"
	"flag"
	"fmt"
	"math/bits"
	"os"

	"biglock/user/net/internal/bell"
	"biglock/user/net/internal/link"
	"biglock/user/net/internal/router"
	"biglock/user/sys"
	"biglock/user/system"
)

// An interrupter is a card that can lower its interrupt line.
type interrupter interface {
	router.Card
	Quiet()
}

type driver struct {
	config router.Config
	stacks [link.MaxStacks]sys.Notification
	device *system.Device
	card   interrupter
}

func main() {
	address := flag.String("address", "dhcp", "the machine's address, such as 192.168.1.20/24, or dhcp")
	gateway := flag.String("gateway", "", "the router's `address`, beside a static -address")
	flag.Parse()

	// Starting again would mend none of the failures, so the status is 0 all the same.
	d := &driver{config: router.Config{Clock: bell.Now, Report: report}}
	err := d.run(*address, *gateway)
	d.withdraw()
	if !errors.Is(err, system.ErrAbsent) {
		fmt.Fprintf(os.Stderr, "driver: there is only loopback: %v\n", err)
	}
}

func (d *driver) run(address, gateway string) error {
	_, _ = rand.Read(d.config.Secret[:])
	if err := d.findStacks(); err != nil {
		return err
	}
	var err error
	if d.config.Static, err = router.ParseNetwork(address, gateway); err != nil {
		return err
	}
	if d.device, err = system.OpenDevice("ethernet"); err != nil {
		return err
	}
	if d.card, err = openCard(d.device); err != nil {
		return err
	}
	d.config.Card = d.card
	return d.serve()
}

func report(n link.Network) {
	if n.IP == 0 {
		fmt.Println("driver: the address has expired")
		return
	}
	fmt.Printf("driver: the address is %v/%d\n", n.IP, bits.OnesCount32(uint32(n.Mask)))
}

func (d *driver) findStacks() error {
	if err := d.findStack(0, ""); !errors.Is(err, system.ErrNotGranted) {
		return err
	}
	for number := range link.MaxStacks {
		err := d.findStack(number, fmt.Sprint(".", number))
		if err != nil && (number == 0 || !errors.Is(err, system.ErrNotGranted)) {
			return err
		}
	}
	return nil
}

func (d *driver) findStack(number int, suffix string) error {
	memory, err := system.Memory("link" + suffix)
	if err == nil {
		d.stacks[number], err = system.OpenPeer("stack" + suffix)
	}
	if err == nil {
		d.config.Links[number], err = link.In(memory)
	}
	return err
}

// withdraw tells the stacks not to wait for this program.
func (d *driver) withdraw() {
	for number, region := range d.config.Links {
		if region != nil {
			region.Publish(link.Network{})
			region.NoCard.Store(true)
			_ = d.stacks[number].Signal()
		}
	}
}

// stepsForAClock is how many batches may pass with no look at the clock, in a
// driver that is too busy ever to reach a deadline asleep.
const stepsForAClock = 1024

func (d *driver) serve() error {
	b, err := bell.Open()
	if err != nil {
		return err
	}
	r := router.New(d.config)
	rung := d.device.Bit // an earlier driver may have left the interrupt unacknowledged
	for step, late := 0, false; ; step++ {
		interrupted := rung&d.device.Bit != 0
		if interrupted {
			d.card.Quiet()
		}
		if late || step%stepsForAClock == 0 {
			r.Tick()
		}
		signals, more := r.Step()
		for ; signals != 0; signals &= signals - 1 {
			_ = d.stacks[bits.TrailingZeros32(signals)].Signal() // it fails only if that stack has ended
		}
		if interrupted {
			if err := d.device.Interrupt.Acknowledge(); err != nil {
				return fmt.Errorf("cannot acknowledge the card's interrupt: %w", err)
			}
		}
		if rung, late = 0, false; !more {
			rung = b.WaitUntil(r.Deadline())
			late = rung == 0
		}
	}
}
