// Package network holds the settings that the configuration gives a transport.
package network

import (
	"log/slog"
	"net/netip"

	"github.com/gyredds/gyre/rtps"
)

// Settings is the part of the configuration that concerns transports. Each
// field is named after its option.
type Settings struct {
	// Protocol is General/Transport.
	Protocol Protocol

	// Domain is the domain id as the network sees it: Discovery/ExternalDomainId
	// where that is set.
	Domain rtps.DomainID
	Ports  rtps.PortMapping

	ParticipantIndex        ParticipantIndex
	MaxAutoParticipantIndex uint32
	// HasPeers says that Discovery/Peers lists someone, or that a discovery plugin may.
	HasPeers bool
	// NoUnicastSockets is Compatibility/ManySocketsMode "none".
	NoUnicastSockets bool

	// Interfaces selects network interfaces. When it is empty the transport
	// takes the best one.
	Interfaces []Interface

	// AssumeMulticastCapable has patterns, with * and ?, for the names of
	// interfaces that can multicast whatever the system says.
	AssumeMulticastCapable []string
	// DontRoute keeps traffic from passing through gateways.
	DontRoute bool
	// ExternalNetworkAddress, unless it is empty, is the IP address or host name
	// to advertise in place of the one selected interface's.
	ExternalNetworkAddress string
	// ExternalNetworkBits is the length of ExternalNetworkMask, or 0. A peer that
	// shares that much of the external address is behind the same NAT, and is
	// sent to at the same host number on the interface's network.
	ExternalNetworkBits int

	AllowMulticast MulticastUse
	// AllowSSM says that AllowMulticast has "ssm" or "true". With
	// [MulticastDefault] it is not used: SSM is then allowed where data is.
	AllowSSM bool
	// MulticastRecv is General/MulticastRecvNetworkInterfaceAddresses.
	MulticastRecv MulticastRecv

	SPDPMulticastAddress    netip.Addr
	DefaultMulticastAddress netip.Addr
	MulticastTimeToLive     uint8
	EnableMulticastLoopback bool

	ReceiveBuffer, SendBuffer BufferSize

	TCP TCP
	// SSL is never sent to a plugin.
	SSL SSL

	// Former is empty unless the transport is a plugin that has been restarted. It
	// then has the addresses that peers know, which it should take again if it can.
	Former Former

	// Params holds the Param elements of a plugin, by name.
	Params map[string]string

	// Logger takes warnings. In a plugin it leads to the host's log.
	Logger *slog.Logger
}

// Former lists the unicast locators of a transport's previous run.
type Former struct {
	Meta, Data []rtps.Locator
}

// A Protocol is what the built-in transports run RTPS on.
type Protocol uint8

// The values of General/Transport.
const (
	UDP4 Protocol = iota
	UDP6
	TCP4
	TCP6
	NoNetwork // "none": endpoints match only within the process
)

// IsIPv6 reports whether p runs on IPv6.
func (p Protocol) IsIPv6() bool { return p == UDP6 || p == TCP6 }

// IsTCP reports whether p is TCP.
func (p Protocol) IsTCP() bool { return p == TCP4 || p == TCP6 }

// A ParticipantIndex picks the well-known unicast ports of a process. It is an
// index from 0, or one of the constants.
type ParticipantIndex int32

// The participant indices that are not numbers.
const (
	// IndexDefault is IndexNone where multicast alone finds peers, else IndexAuto.
	IndexDefault ParticipantIndex = -1
	// IndexAuto takes the first index whose ports are free.
	IndexAuto ParticipantIndex = -2
	// IndexNone lets the system choose the ports.
	IndexNone ParticipantIndex = -3
)

// An Interface is one General/Interfaces/NetworkInterface element.
type Interface struct {
	Name          string // with alternatives separated by '|'
	Address       string // its address, its network's address, or a host name
	Autodetermine bool
	// Optional is the opposite of presence_required.
	Optional bool
	// Priority is nil for the default: 2 for loopback, else 0.
	Priority *int32
	// Multicast overrides what the system says the interface can do.
	Multicast *bool
	// AllowMulticast and AllowSSM replace those of the [Settings] on this
	// interface, unless the former is [MulticastDefault].
	AllowMulticast MulticastUse
	AllowSSM       bool
}

// MulticastUse says what multicast may be used for.
type MulticastUse uint8

// The values of General/AllowMulticast.
const (
	MulticastDefault  MulticastUse = iota // everything, but only SPDP on Wi-Fi
	MulticastNever                        // "false"
	MulticastSPDPOnly                     // "spdp"
	MulticastDataOnly                     // "asm": everything but sending SPDP
	MulticastAlways                       // "true"
)

// MulticastRecv says on which interfaces groups are joined.
type MulticastRecv struct {
	On RecvInterfaces
	// Addresses has IP addresses or host names, for [RecvListed].
	Addresses []string
}

// RecvInterfaces is a set of interfaces that receive multicast.
type RecvInterfaces uint8

// The values of General/MulticastRecvNetworkInterfaceAddresses.
const (
	RecvPreferred RecvInterfaces = iota // the selected ones
	RecvAll                             // all that can multicast
	RecvAny                             // the one that the system picks
	RecvNone
	RecvListed
)

// A BufferSize asks for a socket buffer, in bytes. Zero leaves a bound open.
type BufferSize struct {
	Min int // opening fails if the system grants less
	Max int // what is asked for
}
