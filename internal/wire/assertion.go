package wire

import (
	"encoding/binary"
	"fmt"

	"github.com/gyredds/gyre/rtps"
)

// An Assertion is a ParticipantMessageData that says that a participant's writers
// are alive (8.4.13.4).
type Assertion struct {
	Participant rtps.Prefix
	Kind        AssertionKind
}

// An AssertionKind says which writers are meant. Vendors have kinds of their own.
type AssertionKind uint32

// The standard kinds (9.6.3.1).
const (
	AssertsAutomatic AssertionKind = 1
	AssertsManual    AssertionKind = 2
)

// Key returns the assertion's key, which is its own hash.
func (a Assertion) Key() (key KeyHash) {
	copy(key[:], a.Participant[:])
	binary.BigEndian.PutUint32(key[len(a.Participant):], uint32(a.Kind))
	return key
}

// Marshal returns the payload: little-endian CDR, the key, and no data.
func (a Assertion) Marshal() []byte {
	key := a.Key()
	return append(append([]byte{0, 1, 0, 0}, key[:]...), 0, 0, 0, 0)
}

// ParseAssertion reads a payload. Its key is octets, so byte order does not matter.
func ParseAssertion(payload []byte) (Assertion, error) {
	if len(payload) < 4+len(KeyHash{}) {
		return Assertion{}, fmt.Errorf("liveliness message: %w", errTruncated)
	}
	return Assertion{rtps.Prefix(payload[4:]), AssertionKind(binary.BigEndian.Uint32(payload[16:]))}, nil
}
