package card

import (
	"encoding/binary"
	"time"
)

// A Board is the other parts of an i.MX6 Quad that a Sabre Lite's Ethernet
// depends on. They serve much else too, so each may be nil: the driver then
// relies on what the loader did.
type Board struct {
	Clocks       Registers // CCM
	Fuses        Registers // OCOTP
	Pads         Registers // IOMUXC
	GPIO3, GPIO6 Registers
}

const (
	ccmCCGR1, enetGate = 0x6c, 3 << 10

	ocotpMAC0, ocotpMAC1 = 0x620, 0x630

	gpioData, gpioDirection = 0, 4

	phyResetPin  = 1 << 23 // of GPIO3; low resets
	phyStrapPins = 1<<24 | 1<<25 | 1<<27 | 1<<28 | 1<<29 | 1<<30

	ethernetFunction, gpioFunction = 1, 5
)

// A pad is a pin's registers in the IOMUXC, and its electrical setting, as in
// the board's device tree (imx6qdl-sabrelite.dtsi).
type pad struct {
	function, control, input int
	setting                  uint32
}

var (
	phyResetPad = pad{0x0ac, 0x3c0, 0, 0xb0} // EIM_D23

	sendingPads = [...]pad{
		{0x1d0, 0x4e4, 0x840, 0x100b0}, // ENET_MDIO
		{0x1f4, 0x508, 0, 0x100b0},     // ENET_MDC
		{0x1d4, 0x4e8, 0, 0x100b0},     // ENET_REF_CLK, by which the PHY supplies 125 MHz
		{0x058, 0x36c, 0, 0x10030},     // RGMII_TXC
		{0x05c, 0x370, 0, 0x10030},     // RGMII_TD0
		{0x060, 0x374, 0, 0x10030},     // RGMII_TD1
		{0x064, 0x378, 0, 0x10030},     // RGMII_TD2
		{0x068, 0x37c, 0, 0x10030},     // RGMII_TD3
		{0x074, 0x388, 0, 0x10030},     // RGMII_TX_CTL
	}

	// The PHY reads these as it leaves reset. They are GPIO6's phyStrapPins.
	receivingPads = [...]pad{
		{0x084, 0x398, 0x844, 0x1b030}, // RGMII_RXC
		{0x070, 0x384, 0x848, 0x1b030}, // RGMII_RD0
		{0x078, 0x38c, 0x84c, 0x1b030}, // RGMII_RD1
		{0x07c, 0x390, 0x850, 0x1b030}, // RGMII_RD2
		{0x080, 0x394, 0x854, 0x1b030}, // RGMII_RD3
		{0x06c, 0x380, 0x858, 0x1b030}, // RGMII_RX_CTL
	}
)

func (b Board) route(function uint32, pads ...pad) {
	for _, p := range pads {
		b.Pads.Write(p.function, function)
		b.Pads.Write(p.control, p.setting)
		if p.input != 0 {
			b.Pads.Write(p.input, 0)
		}
	}
}

// prepare starts the ENET's clock, and resets the PHY as U-Boot's nitrogen6x.c
// does. With its strap pins high, it offers every speed and supplies its clock.
func (b Board) prepare() {
	if b.Clocks != nil {
		change(b.Clocks, ccmCCGR1, 0, enetGate)
	}
	if b.Pads == nil || b.GPIO3 == nil || b.GPIO6 == nil {
		return
	}
	change(b.GPIO3, gpioData, phyResetPin, 0)
	change(b.GPIO3, gpioDirection, 0, phyResetPin)
	b.route(gpioFunction, phyResetPad)
	change(b.GPIO6, gpioData, 0, phyStrapPins)
	change(b.GPIO6, gpioDirection, 0, phyStrapPins)
	b.route(gpioFunction, receivingPads[:]...)
	b.route(ethernetFunction, sendingPads[:]...)

	time.Sleep(10 * time.Millisecond)
	change(b.GPIO3, gpioData, 0, phyResetPin)
	b.route(ethernetFunction, receivingPads[:]...)
	time.Sleep(100 * time.Microsecond) // before MDIO is used
}

// address returns the Ethernet address in the fuses, or zeroes.
func (b Board) address() (address [6]byte) {
	if b.Fuses != nil {
		binary.BigEndian.PutUint16(address[:], uint16(b.Fuses.Read(ocotpMAC1)))
		binary.BigEndian.PutUint32(address[2:], b.Fuses.Read(ocotpMAC0))
	}
	return address
}
