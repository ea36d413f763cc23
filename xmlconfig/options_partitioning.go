package xmlconfig

import (
	"slices"
	"strings"
)

func partitioningOptions() []option {
	const (
		ignored = "Partitioning/IgnoredPartitions/IgnoredPartition"
		network = "Partitioning/NetworkPartitions/NetworkPartition"
		mapping = "Partitioning/PartitionMappings/PartitionMapping"

		patternHelp = "A pattern, with * and ?, of partition.topic. The default partition is empty, as in .chatter."
	)
	item := func(b *builder) *NetworkPartition { return last(b.Partitioning.Networks) }
	return []option{
		{path: "Partitioning", help: "Which topics go to which addresses, or stay local."},
		{path: ignored, list: true, help: "Writers and readers that are not announced, and match only within the runtime."},
		{path: ignored + "[@DCPSPartitionTopic]", required: true, help: patternHelp,
			value: anyText().into(func(b *builder, pattern string) {
				b.Partitioning.Ignored = append(b.Partitioning.Ignored, b.checkPattern(pattern))
			})},

		{path: network, list: true, help: "A named set of addresses, which its readers advertise instead of their participant's.",
			startItem: func(b *builder) {
				b.Partitioning.Networks = append(b.Partitioning.Networks, NetworkPartition{Origin: b.at})
			}},
		{path: network + "[@Name]", required: true, help: "The name that mappings use.",
			value: anyText().into(func(b *builder, name string) { item(b).Name = name })},
		{path: network + "[@Address]", required: true, help: "Multicast groups, and addresses or networks of selected interfaces, separated by commas.",
			value: anyText().into(func(b *builder, list string) { item(b).Addresses = splitList(list) })},
		{path: network + "[@Interface]", help: "Selected interfaces whose addresses belong to the set, separated by commas.",
			value: anyText().into(func(b *builder, list string) { item(b).Interfaces = splitList(list) })},

		{path: mapping, list: true, help: "Puts writers and readers in a network partition. The first mapping that matches counts.",
			startItem: func(b *builder) { b.mappings = append(b.mappings, writtenMapping{}) }},
		{path: mapping + "[@DCPSPartitionTopic]", required: true, help: patternHelp,
			value: anyText().into(func(b *builder, pattern string) { last(b.mappings).pattern = b.checkPattern(pattern) })},
		{path: mapping + "[@NetworkPartition]", required: true, help: "The name of the network partition.",
			value: anyText().into(func(b *builder, name string) { last(b.mappings).network, last(b.mappings).origin = name, b.at })},
	}
}

// A writtenMapping names a network partition that may be yet to come.
type writtenMapping struct {
	pattern, network string
	origin           Origin
}

func (b *builder) checkPattern(pattern string) string {
	if !strings.ContainsAny(pattern, ".*?") {
		b.doubtf(b.at, "the pattern %.60q has no dot, so it matches no partition.topic; did you mean %.60q?", pattern, "*."+pattern)
	}
	return pattern
}

func (b *builder) finishPartitions() {
	p := &b.Partitioning
	byName := map[string]int{}
	for i, network := range p.Networks {
		if first, repeated := byName[strings.ToLower(network.Name)]; repeated {
			b.errorf(network.Origin, "NetworkPartition %.60q is defined twice, first at %v", network.Name, p.Networks[first].Origin)
		}
		byName[strings.ToLower(network.Name)] = i
		for j, address := range network.Addresses {
			_, network.Addresses[j] = cutTransport(address)
			if err := b.checkHost(network.Addresses[j]); err != nil {
				b.refusef(network.Origin, "the address %.60q of NetworkPartition %.60q is refused: %v", address, network.Name, err)
			}
		}
	}
	for _, m := range b.mappings {
		i, defined := byName[strings.ToLower(m.network)]
		if !defined && m.origin != (Origin{}) { // else the name is missing, which has been reported
			b.errorf(m.origin, "there is no NetworkPartition named %.60q", m.network)
		}
		p.Mappings = append(p.Mappings, PartitionMapping{m.pattern, i})
	}
	for i, network := range p.Networks {
		if !slices.ContainsFunc(p.Mappings, func(m PartitionMapping) bool { return m.Network == i }) {
			b.doubtf(network.Origin, "no PartitionMapping names NetworkPartition %.60q, so it has no effect", network.Name)
		}
	}
}
