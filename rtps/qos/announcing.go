package qos

import (
	"bytes"
	"slices"
	"strings"
)

// The policies of this file say what discovery shows of an entity, and when.

// Partition confines an endpoint to the named partitions. A name may hold the
// wildcards * and ?. The default is the partition with the empty name.
func Partition(names ...string) Policy {
	names = slices.Clone(names)
	return policy("Partition", onData|onGroup, func(s *Set) { s.Partitions = names }).
		require(!strings.Contains(strings.Join(names, ""), "\x00"), "names must not hold a NUL")
}

// UserData attaches bytes to the announcement of a participant, writer or reader.
func UserData(data []byte) Policy {
	data = bytes.Clone(data)
	return policy("UserData", onParticipant|onWriter|onReader, func(s *Set) { s.UserData = data })
}

// TopicData attaches bytes to a topic, and so to its writers and readers.
func TopicData(data []byte) Policy {
	data = bytes.Clone(data)
	return policy("TopicData", onData, func(s *Set) { s.TopicData = data })
}

// GroupData attaches bytes to a publisher or subscriber, and so to its writers
// or readers.
func GroupData(data []byte) Policy {
	data = bytes.Clone(data)
	return policy("GroupData", onGroup|onWriter|onReader, func(s *Set) { s.GroupData = data })
}

// DataRepresentation lists the encodings that a reader accepts; a writer uses
// the first. By default a reader accepts both, and a writer uses [XCDR1] for a
// final type and [XCDR2] for an appendable one.
func DataRepresentation(representations ...Representation) Policy {
	representations = slices.Clone(representations)
	unknown := slices.ContainsFunc(representations, func(r Representation) bool { return r != XCDR1 && r != XCDR2 })
	return policy("DataRepresentation", onData, func(s *Set) { s.Representations = representations }).
		require(len(representations) > 0 && !unknown, "must list XCDR1, XCDR2 or both")
}

// AutoEnable is the EntityFactory policy. Where it is false, writers and readers
// are created unannounced, and can have any policy changed until their Enable
// method is called. The default is true.
func AutoEnable(on bool) Policy {
	return policy("AutoEnable", onParticipant|onGroup|onWriter|onReader, func(s *Set) { s.AutoEnable = on })
}
