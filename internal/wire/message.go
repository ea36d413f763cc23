package wire

import (
	"encoding/binary"

	"github.com/gyredds/gyre/rtps"
)

// Sizes on the wire, in bytes.
const (
	HeaderSize          = 20
	InfoDestinationSize = subheaderSize + 12
	InfoTimestampSize   = subheaderSize + 8

	subheaderSize = 4
)

const (
	magic        = "RTPS"
	versionMajor = 2
)

// A Version is the minor part of a version of RTPS 2.
type Version uint8

// The versions that Gyre can announce.
const (
	Version21 Version = 1
	Version25 Version = 5
)

// submessageID is the first byte of a submessage (9.4.5.1.1).
type submessageID uint8

const (
	idPad             submessageID = 0x01
	idAckNack         submessageID = 0x06
	idHeartbeat       submessageID = 0x07
	idGap             submessageID = 0x08
	idInfoTimestamp   submessageID = 0x09
	idInfoSource      submessageID = 0x0c
	idInfoDestination submessageID = 0x0e
	idNackFrag        submessageID = 0x12
	idHeartbeatFrag   submessageID = 0x13
	idData            submessageID = 0x15
	idDataFrag        submessageID = 0x16
	// These are in the vendors' range, clear of Fast DDS's and Cyclone's ids.
	idEcho    submessageID = 0x8e
	idReceipt submessageID = 0x8f
)

// A Submessage is a pointer to one of Data, DataFrag, Heartbeat, HeartbeatFrag,
// Gap, AckNack, NackFrag, Receipt and Echo.
type Submessage interface {
	// Ends returns the endpoints between which the submessage travels.
	Ends() Endpoints
	// Size returns the number of bytes that Append adds.
	Size() int
	Append(b []byte, o Order) []byte

	parse(body []byte, flags byte, o Order) error
}

// Endpoints names a writer and a reader within the participants that the
// message is from and to. Reader may be [AnyEntity] in what a writer sends.
type Endpoints struct {
	Reader, Writer rtps.EntityID
}

// Ends implements [Submessage].
func (e Endpoints) Ends() Endpoints { return e }

func parseEndpoints(b []byte) Endpoints {
	return Endpoints{rtps.EntityID(binary.BigEndian.Uint32(b)), rtps.EntityID(binary.BigEndian.Uint32(b[4:]))}
}

func (e Endpoints) append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(b, uint64(e.Reader)<<32|uint64(e.Writer))
}

// A Count tells a submessage from earlier ones and from its duplicates.
type Count int32

// After reports whether c is later than other. Counts wrap round (8.4.15.7).
func (c Count) After(other Count) bool { return c-other > 0 }

// AppendHeader starts a message from the given participant (9.4.4).
func AppendHeader(b []byte, version Version, source rtps.Prefix) []byte {
	b = append(append(b, magic...), versionMajor, byte(version))
	b = binary.BigEndian.AppendUint16(b, uint16(rtps.VendorUnknown))
	return append(b, source[:]...)
}

// AppendInfoDestination addresses what follows to one participant, or, with the
// zero prefix, to all (9.4.5.9).
func AppendInfoDestination(b []byte, o Order, destination rtps.Prefix) []byte {
	return append(appendSubheader(b, o, idInfoDestination, 0, InfoDestinationSize), destination[:]...)
}

// AppendInfoTimestamp gives the source timestamp of what follows (9.4.5.12).
func AppendInfoTimestamp(b []byte, o Order, t Time) []byte {
	b = appendSubheader(b, o, idInfoTimestamp, 0, InfoTimestampSize)
	return o.append32(o.append32(b, uint32(t>>32)), uint32(t))
}

func appendSubheader(b []byte, o Order, id submessageID, flags byte, size int) []byte {
	return o.append16(append(b, byte(id), flags|byte(o)), uint16(size-subheaderSize))
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}
