package engine

import (
	"encoding/binary"
	"math/rand/v2"

	"github.com/gyredds/gyre/rtps"
)

// An identity starts the prefix of each participant of one runtime.
type identity [8]byte

func newIdentity(random *rand.Rand) (id identity) {
	binary.BigEndian.PutUint64(id[:], random.Uint64())
	// Other vendors start a prefix with their id, 0x01 and more, and Fast DDS
	// takes a prefix that starts like its own for one on the same host.
	id[0] |= 0x80
	return id
}

func (id identity) prefix(serial uint32) (p rtps.Prefix) {
	copy(p[:], id[:])
	binary.BigEndian.PutUint32(p[len(id):], serial)
	return p
}

func (id identity) owns(p rtps.Prefix) bool { return identity(p[:len(id)]) == id }
