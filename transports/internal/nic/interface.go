package udp

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
)

// An iface is one address of a network interface that is up.
type iface struct {
	name   string
	index  int
	prefix netip.Prefix // the address, with the length of its network
	mtu    int

	loopback, multicast, pointToPoint, wireless bool
}

func (i iface) address() netip.Addr { return i.prefix.Addr() }

func (i iface) String() string { return fmt.Sprintf("%s (%s)", i.name, i.prefix) }

// system returns as much of the interface as socket options need.
func (i iface) system() *net.Interface { return &net.Interface{Index: i.index, Name: i.name} }

// quality ranks interfaces as Cyclone does when it is left to choose.
func (i iface) quality() int {
	quality := 0
	for _, merit := range []bool{!i.loopback, i.multicast, !i.pointToPoint} {
		quality *= 2
		if merit {
			quality++
		}
	}
	return quality
}

// listInterfaces returns the usable addresses of this host, in the system's order.
func listInterfaces() ([]iface, error) {
	devices, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list network interfaces: %w", err)
	}
	var present []iface
	for _, device := range devices {
		if device.Flags&net.FlagUp == 0 {
			continue
		}
		addresses, err := device.Addrs()
		if err != nil {
			return nil, fmt.Errorf("list the addresses of %s: %w", device.Name, err)
		}
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			if err != nil || !inFamily(prefix.Addr()) {
				continue
			}
			present = append(present, iface{
				name: device.Name, index: device.Index, prefix: prefix, mtu: device.MTU,
				loopback:     device.Flags&net.FlagLoopback != 0,
				multicast:    device.Flags&net.FlagMulticast != 0,
				pointToPoint: device.Flags&net.FlagPointToPoint != 0,
				wireless:     isWireless(device.Name),
			})
		}
	}
	return present, nil
}

// describe lists interfaces for a person.
func describe[T fmt.Stringer](interfaces []T) string {
	if len(interfaces) == 0 {
		return "none"
	}
	names := make([]string, len(interfaces))
	for i, each := range interfaces {
		names[i] = each.String()
	}
	return strings.Join(names, ", ")
}
