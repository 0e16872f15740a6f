//go:build metal && arm

// The kernel for a Sabre Lite: an i.MX6 Quad, with four Cortex-A9 cores.
package main

import (
	"biglock/arch"
	"biglock/boot/image"
	"biglock/boot/internal/system"
	"biglock/kernel/abi"
)

// These are for entry_arm.s.
const (
	bootTable = image.SabreLiteTable | arch.TableWalk
	stackSize = arch.StackSize

	// The snoop control unit (Cortex-A9 MPCore manual, "SCU registers").
	scuControl       = 0x00a0_0000
	scuConfiguration = scuControl + 0x04
	scuInvalidate    = scuControl + 0x0c
	scuDiagnostic    = scuControl + 0x30

	l2Control   = arch.L2Control
	l2FlushWays = arch.L2FlushWays
	l2Sync      = arch.L2Sync
)

// The system reset controller (i.MX 6Dual/6Quad reference manual, "SRC").
const (
	resetControl = 0x020d_8000
	resetEntries = resetControl + 0x20 // eight bytes for each core
)

// lowPowerControl is the clock controller's CCM_CLPCR (the same manual, "CCM").
const lowPowerControl = 0x020c_4054

var (
	// Until a core enters the kernel it uses one of these: the first core one,
	// and the others, which boot one at a time, the other. The start of each is
	// also a g, whose zero guard lets every prologue pass.
	firstStack, otherStack [stackSize / 4]uintptr
)

// The image and arch agree on the window.
var _ = [1]struct{}{}[image.SabreLiteOffset-arch.Window]

func entryAddress() uintptr

// main is never called: the image starts at entry.
func main() {}

func start(r2 arch.Phys) {
	s := system.Get()
	m := &s.Machine
	manifest := (*image.Manifest)(m.Pointer(image.SabreLiteManifest))
	cpu := s.AddCPU()
	m.Init(image.SabreLiteEmptySpace, uintptr(manifest.Text)+image.SabreLiteOffset, uintptr(manifest.ReadOnly)+image.SabreLiteOffset)
	s.Setup(cpu)
	settlePower()

	findMemory(s, manifest, r2)
	devices := &s.Boot.Devices
	devices.Add(abi.LargePageSize, image.SabreLiteRAM)
	devices.Remove(scuControl, scuControl+3*abi.PageSize) // with the GIC, the timers and the L2
	devices.Remove(resetControl, resetControl+0x4000)
	devices.Remove(arch.Watchdog, arch.Watchdog+0x4000)

	for range arch.Read32(scuConfiguration) & 3 {
		s.AddCPU()
	}
	s.InitKernel("sabrelite")
	for id := 1; id < m.Cores; id++ {
		s.Expect(id)
		powerOn(id)
		s.AwaitCore(id)
	}
	cpu.Start()
}

func startCore() { system.Get().Join() }

// settlePower makes two settings that Linux also does not leave to the loader.
func settlePower() {
	const lowPowerMode, warmReset = 3, 1
	// In a low-power mode the timers stop when every core is idle.
	arch.Write32(lowPowerControl, arch.Read32(lowPowerControl)&^lowPowerMode)
	// The watchdog's reset must be a cold one, or the board may not boot again.
	arch.Write32(resetControl, arch.Read32(resetControl)&^warmReset)
}

func powerOn(id int) {
	const reset, enable = 1 << 13, 1 << 21 // shifted by the core's number
	arch.Write32(resetEntries+8*arch.Phys(id), uint32(entryAddress()-arch.Window))
	arch.Fence() // what the core will read comes first
	arch.Write32(resetControl, arch.Read32(resetControl)|(reset|enable)<<id)
}
