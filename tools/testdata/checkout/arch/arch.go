package arch

var traps int

// Trap keeps the entry point from the linker's dead-code pass.
var Trap = kernelTrap

func kernelTrap() {
	traps++
}
