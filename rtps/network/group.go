package network

import "net/netip"

// IsSourceSpecific reports whether a multicast group is in 232.0.0.0/8 or
// ff3x::/32, where a receiver must name the sender (RFC 4607).
func IsSourceSpecific(group netip.Addr) bool {
	if group.Is4() {
		return group.As4()[0] == 232
	}
	b := group.As16() // zeros, for the zero address
	return b[0] == 0xff && b[1]>>4 == 3 && b[2] == 0 && b[3] == 0
}
