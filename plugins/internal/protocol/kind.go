package protocol

import pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"

// Names are what a kind of plugin is called.
type Names struct {
	Word    string // in the name of a program
	Noun    string // in a sentence
	Element string // in the configuration
}

// NamesOf returns no names for an unknown kind.
func NamesOf(kind pluginv1.Kind) Names {
	switch kind {
	case pluginv1.Kind_KIND_TRANSPORT:
		return Names{"transport", "transport", "Transport"}
	case pluginv1.Kind_KIND_DISCOVERY:
		return Names{"discovery", "discovery", "Discovery"}
	case pluginv1.Kind_KIND_POLICY:
		return Names{"qos", "QoS policy", "QosPolicy"}
	default:
		return Names{}
	}
}

// Prefix starts the name of a program of the kind.
func (n Names) Prefix() string { return "gyre-" + n.Word + "-" }
