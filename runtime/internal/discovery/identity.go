package discovery

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/gyredds/gyre/rtps"
)

// An Identity starts the prefix of each participant of one Gyre runtime.
type Identity [8]byte

// NewIdentity draws an identity.
func NewIdentity(random *rand.Rand) (id Identity) {
	binary.BigEndian.PutUint64(id[:], random.Uint64())
	// Other vendors start a prefix with their id, 0x01 and more, and Fast DDS
	// takes a prefix that starts like its own for one on the same host.
	id[0] |= 0x80
	return id
}

func identityOf(p rtps.Prefix) Identity { return Identity(p[:len(Identity{})]) }

// Prefix returns the prefix of the runtime's participant with the given number.
func (id Identity) Prefix(serial uint32) (p rtps.Prefix) {
	copy(p[:], id[:])
	binary.BigEndian.PutUint32(p[len(id):], serial)
	return p
}

// Owns reports whether a participant is, was or will be the runtime's.
func (id Identity) Owns(p rtps.Prefix) bool { return identityOf(p) == id }
