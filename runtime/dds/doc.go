// Package dds publishes and subscribes to typed data over DDS.
//
// A [Runtime] reads the configuration that Cyclone DDS would, and joins one
// domain. Within it, a [Participant] has topics, and a [Topic] has writers and
// readers of one Go struct:
//
//	type Reading struct {
//		Sensor string  `dds:"sensor,key"`
//		Value  float64 `dds:"value"`
//	}
//
// A writer and a reader match when their topic names, type names and QoS agree.
// docs/types.md says how structs map to DDS types, and package qos lists the
// policies.
//
// Everything is safe for concurrent use. Calls that wait take a context, and
// closing an entity closes all that it contains.
package dds
