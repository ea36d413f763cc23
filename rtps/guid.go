// Package rtps holds the vocabulary of the RTPS protocol that applications,
// plugins and the runtime share: identifiers, locators and the port mapping.
//
// Clause numbers refer to DDSI-RTPS 2.5.
package rtps

import (
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"slices"
)

// A Prefix identifies a participant, and starts the GUID of each of its
// entities (8.2.4.3).
type Prefix [12]byte

// String returns three groups of eight hexadecimal digits, joined by colons.
func (p Prefix) String() string {
	return inGroups(p[:])
}

// inGroups avoids fmt, since every span names two GUIDs.
func inGroups(id []byte) string {
	text := make([]byte, 0, 36)
	for group := range slices.Chunk(id, 4) {
		text = append(hex.AppendEncode(text, group), ':')
	}
	return string(text[:len(text)-1])
}

// An EntityID identifies an entity within its participant. Its low byte is the
// kind of the entity (9.3.1.2).
type EntityID uint32

// A GUID identifies a participant, writer or reader in a domain (8.2.4.1).
type GUID struct {
	Prefix Prefix
	Entity EntityID
}

// GUIDFromBytes is the inverse of [GUID.Bytes].
func GUIDFromBytes(b [16]byte) GUID {
	return GUID{Prefix(b[:12]), EntityID(binary.BigEndian.Uint32(b[12:]))}
}

// Bytes returns the GUID as it travels.
func (g GUID) Bytes() (b [16]byte) {
	copy(b[:], g.Prefix[:])
	binary.BigEndian.PutUint32(b[12:], uint32(g.Entity))
	return b
}

// String returns four groups of eight hexadecimal digits, joined by colons.
func (g GUID) String() string {
	id := g.Bytes()
	return inGroups(id[:])
}

// A SequenceNumber counts the samples of one writer, from 1 (8.3.5.4).
type SequenceNumber int64

// A VendorID names the DDS implementation that a participant runs (8.3.5.2).
type VendorID uint16

// The vendors that Gyre treats specially. Gyre has no assigned id, and sends
// VendorUnknown.
const (
	VendorUnknown VendorID = 0x0000
	VendorRTI     VendorID = 0x0101
	VendorFastDDS VendorID = 0x010f
	VendorCyclone VendorID = 0x0110
)

// String returns the name of the product, or the id in hexadecimal.
func (v VendorID) String() string {
	switch v {
	case VendorFastDDS:
		return "Fast DDS"
	case VendorCyclone:
		return "Cyclone DDS"
	default:
		return fmt.Sprintf("vendor %02x.%02x", byte(v>>8), byte(v))
	}
}
