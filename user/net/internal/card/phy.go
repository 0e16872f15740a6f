package card

import (
	"errors"

	"github.com/soypat/lneto/phy"
)

// mdio is the ENET's bus to its PHY. It sends IEEE 802.3's clause 22 frames.
type mdio struct{ registers Registers }

const mdioRead, mdioWrite = 2, 1

func (m mdio) transfer(operation uint32, address uint8, register, value uint16) (uint16, error) {
	const start, turnaround = 1 << 30, 2 << 16
	m.registers.Write(enetEIR, enetMIIEvent)
	m.registers.Write(enetMMFR, start|operation<<28|uint32(address)<<23|uint32(register)<<18|turnaround|uint32(value))
	if !await(m.registers, enetEIR, enetMIIEvent, enetMIIEvent) {
		return 0, errors.New("the ENET's MDIO bus does not answer: grant the driver the device \"clocks\"")
	}
	return uint16(m.registers.Read(enetMMFR)), nil
}

func (m mdio) Read(address, _ uint8, register uint16) (uint16, error) {
	return m.transfer(mdioRead, address, register, 0)
}

func (m mdio) Write(address, _ uint8, register, value uint16) error {
	_, err := m.transfer(mdioWrite, address, register, value)
	return err
}

// A transceiver is a PHY: a Sabre Lite's KSZ9021, or QEMU's, which has no gigabit.
type transceiver struct {
	phy.Device
	bus     mdio
	gigabit bool
}

// The registers that lneto leaves out: those of 1000BASE-T (IEEE 802.3, clause
// 40.5.1), and the KSZ9021's own.
const (
	phyGigabitControl, phyOffersGigabit  = 9, 1 << 9 // at full duplex; the ENET has no half
	phyGigabitStatus, partnerHasGigabit  = 10, 1 << 11
	phyHasExtendedStatus                 = 1 << 8 // in BMSR, on every gigabit PHY
	kszExtendedControl, kszExtendedWrite = 11, 12

	kszWriting                                = 1 << 15
	kszClockSkew, kszReceiveSkew, kszSendSkew = 0x104, 0x105, 0x106

	ksz9021, phyModelMask = 0x0022_1610, 0xffff_fff0
)

// start finds the PHY, whose address depends on how its pins were pulled at reset.
func (t *transceiver) start(bus mdio) error {
	t.bus = bus
	for _, address := range [...]uint8{6, 7, 4, 5, 0} {
		status, err := bus.Read(address, 0, phy.AddrBMSR)
		if err != nil {
			return err
		}
		if status != 0 && status != 0xffff {
			t.gigabit = status&phyHasExtendedStatus != 0
			return errors.Join(t.ConfigureAs22(bus, address), t.configure())
		}
	}
	return errors.New("no PHY answers: grant the driver the devices \"pads\", \"gpio3\" and \"gpio6\", so that it can reset it")
}

func (t *transceiver) configure() (err error) {
	write := func(register, value uint16) { err = errors.Join(err, t.bus.Write(t.PHYAddr(), 0, register, value)) }
	offer := uint16(phyOffersGigabit)
	high, _ := t.ID1()
	low, _ := t.ID2()
	if (uint32(high)<<16|uint32(low))&phyModelMask == ksz9021 {
		// RGMII needs its clocks delayed, and the board's tracks do not do that.
		// These are the skews in U-Boot's nitrogen6x.c.
		for _, skew := range [...][2]uint16{{kszReceiveSkew, 0}, {kszSendSkew, 0}, {kszClockSkew, 0xf0f0}} {
			write(kszExtendedControl, kszWriting|skew[0])
			write(kszExtendedWrite, skew[1])
		}
		const alwaysMaster = 7 << 10 // as U-Boot has it, for an erratum
		offer |= alwaysMaster
	}
	if t.gigabit {
		write(phyGigabitControl, offer)
	}
	write(phy.AddrANAR, uint16(phy.NewANAR()|phy.ANAR10Half|phy.ANAR10Full|phy.ANAR100Half|phy.ANAR100Full))
	write(phy.AddrBMCR, uint16(phy.BMCRANEnable|phy.BMCRANRestart))
	return err
}

// mode returns what has been negotiated.
func (t *transceiver) mode() phy.LinkMode {
	_, _ = t.IsLinkUp() // the bit stays low after a failure until it has been read
	if up, _ := t.IsLinkUp(); !up {
		return phy.LinkDown
	}
	if t.gigabit {
		if status, _ := t.bus.Read(t.PHYAddr(), 0, phyGigabitStatus); status&partnerHasGigabit != 0 {
			return phy.Link1000FDX
		}
	}
	mode, _ := t.NegotiatedLink()
	return mode
}
