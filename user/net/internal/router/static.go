package router

import (
	"fmt"
	"net/netip"

	"biglock/user/net/internal/link"
	"biglock/user/net/internal/packet"
)

// ParseNetwork reads the driver's flags. The address "dhcp" gives zeroes.
func ParseNetwork(address, gateway string) (link.Network, error) {
	if address == "dhcp" {
		if gateway != "" {
			return link.Network{}, fmt.Errorf("-gateway %s needs a static -address: DHCP finds its own", gateway)
		}
		return link.Network{}, nil
	}
	prefix, _ := netip.ParsePrefix(address)
	n := link.Network{IP: ipOf(prefix.Addr()), Mask: ^(packet.Broadcast >> max(prefix.Bits(), 0))}
	if n.IP == packet.Any || n.IP.IsLoopback() || n.IP.IsGroup() || n.IsBroadcast(n.IP) {
		return link.Network{}, fmt.Errorf("-address %q is not a host's IPv4 address: give one like 192.168.1.20/24, or dhcp", address)
	}
	if gateway != "" {
		parsed, _ := netip.ParseAddr(gateway)
		if !isNeighbour(&n, ipOf(parsed)) {
			return link.Network{}, fmt.Errorf("-gateway %q is not another host in %v: give one that is", gateway, prefix.Masked())
		}
		n.Gateway = ipOf(parsed)
	}
	return n, nil
}

// ipOf returns 0 for what is not an IPv4 address.
func ipOf(address netip.Addr) packet.IP {
	if !address.Is4() {
		return 0
	}
	b := address.As4()
	return packet.IPFrom(&b)
}
