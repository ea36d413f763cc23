package rtps

import (
	"fmt"
	"math"
)

// A DomainID numbers a domain. Participants talk only within their domain.
type DomainID uint32

// A PortMapping derives the well-known ports of a domain (9.6.2.3).
type PortMapping struct {
	Base            uint32
	DomainGain      uint32
	ParticipantGain uint32

	MulticastMetaOffset uint32
	MulticastDataOffset uint32
	UnicastMetaOffset   uint32
	UnicastDataOffset   uint32
}

// Ports is a pair of ports: one for discovery, one for the application's data.
type Ports struct {
	Meta, Data uint16
}

// StandardPortMapping returns the mapping that the specification defines.
func StandardPortMapping() PortMapping {
	return PortMapping{
		Base: 7400, DomainGain: 250, ParticipantGain: 2,
		MulticastDataOffset: 1, UnicastMetaOffset: 10, UnicastDataOffset: 11,
	}
}

// Multicast returns the multicast ports of a domain. It fails if they do not
// fit 16 bits.
func (m PortMapping) Multicast(domain DomainID) (Ports, error) {
	return m.ports(domain, 0, m.MulticastMetaOffset, m.MulticastDataOffset)
}

// Unicast returns the ports of the process that has the given participant
// index. It fails if they do not fit 16 bits.
func (m PortMapping) Unicast(domain DomainID, index uint32) (Ports, error) {
	return m.ports(domain, index, m.UnicastMetaOffset, m.UnicastDataOffset)
}

func (m PortMapping) ports(domain DomainID, index, metaOffset, dataOffset uint32) (Ports, error) {
	// Clamping each product keeps the sum from wrapping round.
	first := uint64(m.Base) +
		min(uint64(m.DomainGain)*uint64(domain), math.MaxUint32) +
		min(uint64(m.ParticipantGain)*uint64(index), math.MaxUint32)
	meta, data := first+uint64(metaOffset), first+uint64(dataOffset)
	for _, port := range []uint64{meta, data} {
		if port == 0 || port > math.MaxUint16 {
			return Ports{}, fmt.Errorf("domain %d with participant index %d maps to port %d, outside 1 to 65535", domain, index, port)
		}
	}
	return Ports{Meta: uint16(meta), Data: uint16(data)}, nil
}
