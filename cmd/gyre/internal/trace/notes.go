package trace

import (
	"fmt"
	"slices"
	"strings"
)

const maxListedLinks = 2 // more are only counted

func allAttributes(s Span) []string {
	notes := make([]string, len(s.attributes))
	for i, a := range s.attributes {
		notes[i] = a.key + "=" + a.value
	}
	return notes
}

// keyAttributes leaves out identifiers, and what the lines around s already say.
func keyAttributes(s Span) []string {
	var notes []string
	for _, a := range s.attributes {
		label := labelOf(a.key)
		switch {
		case label == "answered":
			if a.value == "false" {
				notes = append(notes, "unanswered")
			}
		case label == "", saidNearby(s, label, a.value), a.value == "false",
			a.value == "0" && slices.Contains([]string{"fragments", "missing", "left_out"}, label):
		case a.value == "true":
			notes = append(notes, label)
		default:
			notes = append(notes, label+"="+a.value)
		}
	}
	return notes
}

func saidNearby(s Span, label, value string) bool {
	isStep := s.depth > 0 && (strings.HasPrefix(s.Name, "rtps.") || strings.HasPrefix(s.Name, "process "))
	switch label {
	case "topic":
		return isStep || strings.HasSuffix(s.Name, " "+value)
	case "seq", "bytes", "from":
		return isStep
	case "via":
		return s.Name != "rtps.transmit" && s.Name != "rtps.retransmit"
	case "samples":
		return s.servesMany() // its links are counted
	default:
		return false
	}
}

// labelOf returns the short name of a key attribute, and "" for any other.
func labelOf(key string) string {
	switch key {
	case "messaging.destination.name":
		return "topic"
	case "messaging.message.body.size":
		return "bytes"
	case "messaging.dds.sequence_number":
		return "seq"
	case "messaging.dds.unacknowledged.bytes":
		return "unacknowledged"
	case "messaging.dds.type_name":
		return "type"
	case "messaging.dds.peer.prefix":
		return "peer"
	case "messaging.dds.peer.locator":
		return "from"
	case "messaging.dds.peer.loss_cause":
		return "cause"
	case "messaging.dds.transport":
		return "via"
	case "messaging.dds.range.first", "messaging.dds.range.last", "messaging.dds.count", "messaging.dds.missing",
		"messaging.dds.answered", "messaging.dds.reason", "messaging.dds.samples", "messaging.dds.trouble", "messaging.dds.left_out",
		"messaging.dds.fragments", "messaging.dds.unasked", "messaging.dds.multicast", "messaging.dds.plugin",
		"messaging.dds.peer.product", "messaging.dds.peer.lease", "messaging.dds.watermark.low", "messaging.dds.watermark.high":
		return key[strings.LastIndexByte(key, '.')+1:]
	default:
		return ""
	}
}

func outcome(s Span) []string {
	var notes []string
	if s.shared {
		notes = append(notes, "shared")
	}
	if len(s.links) > maxListedLinks || len(s.links) > 0 && s.servesMany() {
		notes = append(notes, fmt.Sprint("links=", len(s.links)))
	} else {
		for _, link := range s.links {
			notes = append(notes, "link="+link.trace)
		}
	}
	if s.Failed {
		notes = append(notes, strings.TrimSpace("ERROR "+s.message))
	}
	return notes
}
