//go:build linux

package main

import (
	"biglock/user/net/internal/card"
	"biglock/user/system"
)

func openCard(device *system.Device) (interrupter, error) {
	return card.NewIntel(device, card.Memory{Bytes: device.DMA, Address: uint64(device.DMAAddress)})
}
