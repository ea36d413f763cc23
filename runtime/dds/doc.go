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
// If they do not, the Status of each says why. Package qos lists the policies.
// docs/api.md is a guide to this package, and docs/types.md says how structs map
// to DDS types.
//
// A reader can be ranged over with [Reader.Samples], emptied in batches with
// [Reader.Take], put in a select with [Reader.Ready], or given callbacks with
// [Reader.Listen].
//
// Everything is safe for concurrent use. Calls that wait take a context, and
// closing an entity closes all that it contains.
package dds
