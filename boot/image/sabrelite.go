//go:build !metal

package image

import "biglock/kernel/abi"

// sabreLiteBootPages follows the ARMv7-A manual, section B3.5.1.
func sabreLiteBootPages(m Manifest) chunk {
	pages := chunk{address: SabreLiteTable, data: make([]byte, SabreLiteManifest+abi.PageSize-SabreLiteTable)}
	pages.put(SabreLiteManifest, m)

	const (
		section      = 2 | 1<<10 // for the kernel only
		device       = 1 << 2
		memory       = 1<<16 | 1<<12 | 1<<3 | 1<<2 // shareable, write-back, write-allocate
		neverExecute = 1 << 4
		readOnly     = 1 << 15
	)
	for address := uint64(0); address < SabreLiteRAMEnd; address += 1 << 20 {
		entry := uint32(address) | section
		switch access := m.access(address); {
		case address < SabreLiteRAM:
			entry |= device | neverExecute
		case access == abi.Writable:
			entry |= memory | neverExecute
		case access == abi.ReadOnly:
			entry |= memory | neverExecute | readOnly
		default:
			entry |= memory | readOnly
			pages.put(SabreLiteTable+address>>20*4, entry)
		}
		pages.put(SabreLiteTable+(address+SabreLiteOffset)>>20*4, entry)
	}
	return pages
}
