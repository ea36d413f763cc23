package discovery

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/transports"
)

// qualifiedNames returns what the patterns under Partitioning are held against.
func qualifiedNames(e *wire.Endpoint) []string {
	names := []string{"." + e.Topic}
	if len(e.QoS.Partitions) > 0 {
		names = nil
	}
	for _, partition := range e.QoS.Partitions {
		names = append(names, partition+"."+e.Topic)
	}
	return names
}

// ignoredBy returns the first IgnoredPartition that matches an endpoint, or "".
func (d *Directory) ignoredBy(e *wire.Endpoint) string {
	for _, pattern := range d.Config.Partitioning.Ignored {
		if slices.ContainsFunc(qualifiedNames(e), func(name string) bool { return qos.MatchPattern(pattern, name) }) {
			return pattern
		}
	}
	return ""
}

// ignoredConflict counts as one of partitions, which keep endpoints apart on purpose.
func ignoredConflict(writer *endpoint, pattern string) qos.Conflict {
	local, remote := fmt.Sprintf("this runtime only, by the IgnoredPartition %q", pattern), "another runtime"
	if writer.isLocal {
		return qos.Conflict{Policy: "Partition", Offered: local, Requested: remote}
	}
	return qos.Conflict{Policy: "Partition", Offered: remote, Requested: local}
}

// networkPartitionOf returns an index in the Networks of Partitioning, or -1.
func (d *Directory) networkPartitionOf(e *wire.Endpoint) int {
	for _, name := range qualifiedNames(e) {
		for _, m := range d.Config.Partitioning.Mappings {
			if qos.MatchPattern(m.Pattern, name) {
				return m.Network
			}
		}
	}
	return -1
}

// Place gives a local writer or reader the locators of its network partition,
// and reports whether it is to be announced.
func (d *Directory) Place(kind qos.Entity, e *wire.Endpoint) (public bool) {
	e.Unicast, e.Multicast, e.FavoursSSM = nil, nil, false
	if d.ignoredBy(e) != "" {
		return false
	}
	addresses := []netip.Addr{d.Config.Transport.DefaultMulticastAddress}
	partition := d.networkPartitionOf(e)
	if partition >= 0 {
		addresses = d.Partitions[partition]
	}
	if i := slices.IndexFunc(addresses, network.IsSourceSpecific); i >= 0 && d.link.SourceSpecific {
		if kind == qos.WriterEntity {
			e.Multicast = []rtps.Locator{d.groupLocator(addresses[i])}
		} else {
			e.FavoursSSM = d.CanJoin
		}
	}
	if partition < 0 || kind == qos.WriterEntity {
		return true
	}
	e.Unicast, _ = d.unicastOf(partition) // an interface may have gone since the start
	for _, address := range addresses {
		if address.IsMulticast() && !network.IsSourceSpecific(address) && d.CanJoin && len(d.link.Data.Multicast) > 0 {
			e.Multicast = append(e.Multicast, d.groupLocator(address))
		}
	}
	return true
}

func (d *Directory) groupLocator(group netip.Addr) rtps.Locator {
	ports, _ := d.Config.Transport.Ports.Multicast(d.Config.Transport.Domain) // the configuration has checked them
	return rtps.UDPLocator(netip.AddrPortFrom(group, ports.Data))
}

// unicastOf returns the link's locators on the interfaces that a network
// partition names, and an error for the first that the link lacks.
func (d *Directory) unicastOf(partition int) (locators []rtps.Locator, err error) {
	p := &d.Config.Partitioning.Networks[partition]
	take := func(i int, what string) {
		if i < 0 {
			err = cmp.Or(err, fmt.Errorf("%v: NetworkPartition %q has %s, which is none of the selected interfaces, on %v", p.Origin, p.Name, what, d.link.Networks))
		} else if i < len(d.link.Data.Unicast) && !slices.Contains(locators, d.link.Data.Unicast[i]) {
			locators = append(locators, d.link.Data.Unicast[i])
		}
	}
	for _, address := range d.Partitions[partition] {
		if !address.IsMulticast() {
			take(slices.IndexFunc(d.link.Networks, func(n netip.Prefix) bool { return n.Contains(address) }), address.String())
		}
	}
	for _, name := range p.Interfaces {
		take(slices.IndexFunc(d.link.Interfaces, func(i transports.Interface) bool { return i.Name == name }), name)
	}
	return locators, err
}

// CheckPartitions returns an error if a network partition names an interface that
// the link lacks.
func (d *Directory) CheckPartitions() error {
	for partition := range d.Partitions {
		if _, err := d.unicastOf(partition); err != nil {
			return err
		}
	}
	return nil
}

// noteGroups is told of each endpoint that comes, goes or changes, or whose matches do.
func (d *Directory) noteGroups(e *endpoint) {
	if e.isLocal && e.kind == qos.ReaderEntity && (e.FavoursSSM || len(e.Multicast) > 0) {
		d.groupsChanged = true
	}
}

// Groups returns the groups that local readers receive besides the link's, if
// they may have changed since it last did.
func (d *Directory) Groups() (groups []transports.Group, changed bool) {
	if !d.groupsChanged {
		return nil, false
	}
	d.groupsChanged = false
	for _, t := range d.topics {
		for e := range t.local {
			if e.kind == qos.ReaderEntity {
				groups = d.appendGroups(groups, e)
			}
		}
	}
	slices.SortFunc(groups, func(a, b transports.Group) int {
		return cmp.Or(a.Address.Compare(b.Address), a.Source.Compare(b.Source))
	})
	return slices.Compact(groups), true
}

func (d *Directory) appendGroups(groups []transports.Group, reader *endpoint) []transports.Group {
	for _, l := range reader.Multicast {
		groups = append(groups, transports.Group{Address: addressOf(l)})
	}
	if !reader.FavoursSSM {
		return groups
	}
	for writer := range reader.matches {
		if writer.isLocal {
			continue
		}
		if group := addressOf(d.best(writer.owner, writer.Multicast)); network.IsSourceSpecific(group) {
			groups = append(groups, transports.Group{Address: group, Source: addressOf(writer.owner.data.Unicast)})
		}
	}
	return groups
}
