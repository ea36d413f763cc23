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
	// Domain is the domain id as the network sees it: Discovery/ExternalDomainId
	// where that is set.
	Domain rtps.DomainID
	Ports  rtps.PortMapping

	ParticipantIndex        ParticipantIndex
	MaxAutoParticipantIndex uint32
	// HasPeers says that Discovery/Peers lists someone.
	HasPeers bool
	// NoUnicastSockets is Compatibility/ManySocketsMode "none".
	NoUnicastSockets bool

	// Interfaces selects network interfaces. When it is empty the transport
	// takes the best one.
	Interfaces []Interface

	AllowMulticast          MulticastUse
	SPDPMulticastAddress    netip.Addr
	DefaultMulticastAddress netip.Addr
	MulticastTimeToLive     uint8
	EnableMulticastLoopback bool

	ReceiveBuffer, SendBuffer BufferSize

	// Params holds the Param elements of a plugin, by name.
	Params map[string]string

	// Logger takes warnings. In a plugin it leads to the host's log.
	Logger *slog.Logger
}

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

// A BufferSize asks for a socket buffer, in bytes. Zero leaves a bound open.
type BufferSize struct {
	Min int // opening fails if the system grants less
	Max int // what is asked for
}
