package xmlconfig

import (
	"crypto/sha256"
	"log/slog"
	"math"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

// Config is the configuration of one domain, grouped as the XML is. Fields are
// named after their options, and sizes are in bytes. A plain field holds its
// default when the option is unset; a [Setting] leaves the default to its user.
type Config struct {
	// Domain is the domain that the application joins.
	Domain rtps.DomainID
	// Transport gathers the options that transports act on, from all groups.
	// Params and Logger are left for the caller to fill in.
	Transport network.Settings

	General       General
	Discovery     Discovery
	Compatibility Compatibility
	Internal      Internal
	Partitioning  Partitioning
	Tracing       Tracing
	Plugins       Plugins
	Telemetry     Telemetry
	Collector     Collector

	// InterfaceCosts has the costs on each of the Interfaces of Transport.
	InterfaceCosts []AddressCosts

	// Warnings lists what was accepted but deserves the user's attention.
	Warnings []Problem
	// Doubts lists settings that are legal, and probably a mistake.
	Doubts []Problem

	refusals    Problems
	assignments []assignment // with secrets masked
}

// Refused returns the [Problems] that keep a runtime from starting: options that
// Gyre neither implements nor can safely ignore. It returns nil if there are none.
func (c *Config) Refused() error {
	if len(c.refusals) == 0 {
		return nil
	}
	return c.refusals
}

// A Setting is a value that the user may have left unset.
type Setting[T any] struct {
	Value T
	IsSet bool
}

// Or returns the value if it is set, else fallback.
func (s Setting[T]) Or(fallback T) T {
	if s.IsSet {
		return s.Value
	}
	return fallback
}

func set[T any](value T) Setting[T] { return Setting[T]{value, true} }

// Infinite is the duration written "inf". Adding it to a time overflows.
const Infinite time.Duration = math.MaxInt64

// General holds the options of that group that are not a transport's.
type General struct {
	MaxMessageSize       Setting[int]
	MaxRexmitMessageSize Setting[int]
	FragmentSize         Setting[int]

	RedundantNetworking bool
	// AddressCosts is AddrsetCosts and PreferMulticast.
	AddressCosts AddressCosts
	// FancyNames says that EntityAutoNaming is "fancy", and NameSeed is its seed.
	FancyNames bool
	NameSeed   string
}

// AddressCosts weigh sending to a group against sending to each of its readers.
type AddressCosts struct {
	Unicast, Multicast, SSM int32
	// Delivered counts for each reader that wants the datagram, and Discarded for
	// each that gets it needlessly.
	Delivered, Discarded int32
	// PreferMulticast outweighs the rest.
	PreferMulticast bool
}

// Discovery says how participants find each other. Its ports, addresses and
// ExternalDomainId are in [Config.Transport].
type Discovery struct {
	Peers []Peer
	// AddLocalhost, when unset, is true only if multicast cannot find peers.
	AddLocalhost  Setting[bool]
	LeaseDuration Setting[time.Duration]
	SPDPInterval  Setting[time.Duration]
	Tag           string
	// TopicEndpoints is EnableTopicDiscoveryEndpoints.
	TopicEndpoints bool
	// DiscoveredLocatorPruneDelay is how long the address of a participant that
	// was lost without a goodbye is still announced to.
	DiscoveredLocatorPruneDelay time.Duration
}

// A Peer is an address to which participants are announced.
type Peer struct {
	Host   string // a name or an IP address, not resolved
	Port   uint16 // 0 for the well-known ports
	Origin Origin
	// PruneDelay is how long an address where nobody answers is announced to:
	// the peer's own, else InitialLocatorPruneDelay. Unset, it is for ever.
	PruneDelay Setting[time.Duration]
}

// Compatibility holds the options that adapt to other implementations.
type Compatibility struct {
	ManySocketsMode SocketsMode
	// Strict says that StandardsConformance is strict or pedantic.
	Strict bool
	// Protocol21 says that ProtocolVersion is 2.1.
	Protocol21                       bool
	ExplicitlyPublishQosSetToDefault bool
	AssumeRtiHasPmdEndpoints         bool
}

// A SocketsMode says which unicast sockets a process has.
type SocketsMode uint8

// The values of Compatibility/ManySocketsMode.
const (
	SocketsSingle SocketsMode = iota // all participants share them
	SocketsNone                      // there are only multicast sockets
	SocketsMany                      // each participant has its own
)

// Internal tunes the protocol.
type Internal struct {
	Watermarks           Watermarks
	WriterLingerDuration Setting[time.Duration]
	// ResponsivenessTimeout is [Infinite] unless set.
	ResponsivenessTimeout time.Duration

	BuiltinEndpointSet   EndpointSet
	SquashParticipants   bool
	SPDPResponseMaxDelay Setting[time.Duration]
	// SPDPResponseToAll is the opposite of UnicastResponseToSPDPMessages.
	SPDPResponseToAll bool
	MaxParticipants   int // 0 for no limit
	// RediscoveryBlacklistDuration counts only with RediscoveryBlacklistEnforced.
	RediscoveryBlacklistDuration time.Duration
	RediscoveryBlacklistEnforced bool

	DefragReliableMaxSamples, DefragUnreliableMaxSamples Setting[uint32]
	PrimaryReorderMaxSamples, SecondaryReorderMaxSamples Setting[uint32]
	RetryOnRejectBestEffort                              bool

	HeartbeatInterval    HeartbeatInterval
	AckDelay             Setting[time.Duration]
	NackDelay            Setting[time.Duration]
	AutoReschedNackDelay Setting[time.Duration]
	PreEmptiveAckDelay   Setting[time.Duration]

	RetransmitMerging       Setting[Merging]
	RetransmitMergingPeriod Setting[time.Duration]
	MaxQueuedRexmitBytes    Setting[int]
	MaxQueuedRexmitMessages Setting[uint32]
	BurstSize               BurstSize

	GenerateKeyhash bool
	MaxSampleSize   Setting[int]
	WriteBatch      bool
	// XmitLossiness is Test/XmitLossiness: how many of 1000 datagrams to drop.
	XmitLossiness int
}

// Watermarks bound a writer's unacknowledged bytes. Those that are set satisfy
// WhcLow <= WhcHighInit <= WhcHigh.
type Watermarks struct {
	WhcLow, WhcHighInit, WhcHigh Setting[int]
	// WhcAdaptive is true unless set.
	WhcAdaptive bool
}

// HeartbeatInterval is the element of that name: Base is its text, and the rest
// are its attributes.
type HeartbeatInterval struct {
	Base, Min, MinSched, Max Setting[time.Duration]
}

// BurstSize limits what is sent at once.
type BurstSize struct {
	MaxRexmit            Setting[int]
	MaxInitTransmit      Setting[uint32] // per cent of the reader's receive buffer
	MaxFragsRexmitSample Setting[uint32]
}

// An EndpointSet says which participants have built-in endpoints.
type EndpointSet uint8

// The values of Internal/BuiltinEndpointSet.
const (
	EndpointsFull    EndpointSet = iota // each has them all
	EndpointsWriters                    // each has the writers, and one the readers
	EndpointsMinimal                    // one has them all
)

// Merging says when one retransmission serves several readers.
type Merging uint8

// The values of Internal/RetransmitMerging.
const (
	MergeNever    Merging = iota
	MergeAdaptive         // for readers that have caught up once
	MergeAlways
)

// Tracing configures the log.
type Tracing struct {
	// Verbosity is the lowest level logged, slog.LevelWarn unless set.
	Verbosity slog.Level
	// OutputFile is "stderr", "stdout" or a file name. It is never empty.
	OutputFile   string
	AppendToFile bool
	// Categories are logged whatever the level of their lines.
	Categories        Categories
	PacketCaptureFile string
}

// Categories is a set of subjects of the log.
type Categories uint16

// The categories. Each covers the names in Tracing/Category that are given.
const (
	LogConfig    Categories = 1 << iota // config
	LogDiscovery                        // discovery, topic
	LogTraffic                          // traffic
	LogData                             // data, radmin, rhc
	LogThrottle                         // throttle, whc
	LogTCP                              // tcp
)

// Partitioning says which endpoints stay within the process, and which readers
// have addresses of their own. Its patterns, with * and ?, are for
// "partition.topic".
type Partitioning struct {
	Ignored  []string
	Networks []NetworkPartition
	Mappings []PartitionMapping // the first that matches counts
}

// A NetworkPartition is a set of addresses at which readers receive.
type NetworkPartition struct {
	Name string
	// Addresses has groups, and addresses or networks of selected interfaces. A
	// host name is not resolved.
	Addresses  []string
	Interfaces []string // by name
	Origin     Origin
}

// A PartitionMapping puts endpoints in a network partition.
type PartitionMapping struct {
	Pattern string
	Network int // an index in Networks
}

// Plugins lists the plugins to launch.
type Plugins struct {
	Transports  []Plugin
	Discovery   []Plugin
	QosPolicies []Plugin
}

// A Plugin is one child of the Plugins element.
type Plugin struct {
	Name string
	// Command is empty if the executable is to be looked up by Name.
	Command string
	Params  map[string]string
	Origin  Origin
	// ParamOrigins says where each of the Params is.
	ParamOrigins map[string]Origin

	// These are zero unless set.
	SHA256        [sha256.Size]byte
	HealthTimeout time.Duration

	// Of a transport. NoRings is the DataPath "grpc".
	Priority int32
	NoRings  bool

	// Of a QoS policy.
	Topics    []string
	OnFailure OnFailure
}

// IsBuiltIn reports whether a transport is the one that General/Transport selects.
func (p *Plugin) IsBuiltIn() bool { return p.Name == "builtin" && p.Command == "" }

// OnFailure says what becomes of that which a QoS policy cannot be asked about.
type OnFailure uint8

// The values of a QosPolicy's OnFailure.
const (
	FailureHolds OnFailure = iota
	FailurePasses
	FailureDrops
)
