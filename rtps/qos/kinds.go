package qos

import "fmt"

// A ReliabilityKind says whether lost samples are repaired (2.2.3.14).
type ReliabilityKind uint8

// The kinds of reliability, weakest first.
const (
	ReliabilityBestEffort ReliabilityKind = iota
	ReliabilityReliable
)

func (k ReliabilityKind) String() string { return name(k, "best-effort", "reliable") }

// A DurabilityKind says what a reader that joins late gets (2.2.3.4).
type DurabilityKind uint8

// The kinds of durability, weakest first.
const (
	DurabilityVolatile DurabilityKind = iota
	DurabilityTransientLocal
	DurabilityTransient
	DurabilityPersistent
)

func (k DurabilityKind) String() string {
	return name(k, "volatile", "transient-local", "transient", "persistent")
}

// A LivelinessKind says how a writer shows that it is alive (2.2.3.11).
type LivelinessKind uint8

// The kinds of liveliness, weakest first.
const (
	LivelinessAutomatic LivelinessKind = iota
	LivelinessManualByParticipant
	LivelinessManualByTopic
)

func (k LivelinessKind) String() string {
	return name(k, "automatic", "manual-by-participant", "manual-by-topic")
}

// An OwnershipKind says whether several writers may update an instance (2.2.3.9).
type OwnershipKind uint8

// The kinds of ownership.
const (
	OwnershipShared OwnershipKind = iota
	OwnershipExclusive
)

func (k OwnershipKind) String() string { return name(k, "shared", "exclusive") }

// A DestinationOrderKind says which clock orders an instance's samples (2.2.3.17).
type DestinationOrderKind uint8

// The kinds of destination order, weakest first.
const (
	OrderByReception DestinationOrderKind = iota
	OrderBySource
)

func (k DestinationOrderKind) String() string {
	return name(k, "by-reception-timestamp", "by-source-timestamp")
}

// An AccessScope is the reach of coherent and ordered access (2.2.3.6).
type AccessScope uint8

// The access scopes, narrowest first.
const (
	ScopeInstance AccessScope = iota
	ScopeTopic
	ScopeGroup
)

func (s AccessScope) String() string { return name(s, "instance", "topic", "group") }

// An Access is a guarantee of the Presentation policy (2.2.3.6).
type Access uint8

// The guarantees.
const (
	Coherent Access = iota // a coherent set is seen whole or not at all
	Ordered                // samples are seen in the order of writing
)

// A Disposal says when a writer disposes an instance unasked (2.2.3.21).
type Disposal uint8

// The occasions, fewest first.
const (
	DisposeNever Disposal = iota
	DisposeOnUnregister
	DisposeOnClose // and on unregistering
)

// A Representation is an encoding of samples (XTypes 1.3, 7.6.3.1).
type Representation int16

// The representations that Gyre encodes and decodes.
const (
	XCDR1 Representation = 0
	XCDR2 Representation = 2
)

func (r Representation) String() string { return name(r, "XCDR1", "XML", "XCDR2") }

func name[K ~uint8 | ~int16](kind K, names ...string) string {
	if kind < 0 || int(kind) >= len(names) {
		return fmt.Sprintf("kind %d", int(kind))
	}
	return names[kind]
}
