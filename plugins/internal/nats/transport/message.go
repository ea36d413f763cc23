package transport

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/gyredds/gyre/rtps"
)

// An address names a process, or is everyone.
type address [16]byte

var everyone = address{15: 1}

func (a address) locator() rtps.Locator {
	return rtps.Locator{Kind: rtps.LocatorNATS, Port: 1, Address: a}
}

// token returns the last token of the address's subject.
func (a address) token() string {
	if a == everyone {
		return "all"
	}
	return hex.EncodeToString(a[:])
}

// A message is a version and the sender's address, followed by datagrams. Each
// has its length in front, in big-endian order.
const (
	version    = 1
	headerSize = 1 + len(address{})
	lengthSize = 2
)

func appendHeader(message []byte, from address) []byte {
	return append(append(message, version), from[:]...)
}

func appendDatagram(message, datagram []byte) []byte {
	return append(binary.BigEndian.AppendUint16(message, uint16(len(datagram))), datagram...)
}

// unpack passes on the datagrams of a message, up to the first fault.
func unpack(message []byte, deliver func(from address, datagram []byte)) error {
	if len(message) < headerSize || message[0] != version {
		return fmt.Errorf("it does not start with version %d and a sender", version)
	}
	from, rest := address(message[1:headerSize]), message[headerSize:]
	if from == everyone {
		return errors.New("its sender is not one process")
	}
	for len(rest) > 0 {
		if len(rest) < lengthSize {
			return errors.New("it ends within a length")
		}
		size := int(binary.BigEndian.Uint16(rest))
		if rest = rest[lengthSize:]; size == 0 || size > min(len(rest), maxDatagram) {
			return fmt.Errorf("it has a datagram of %d bytes, with %d left", size, len(rest))
		}
		deliver(from, rest[:size:size])
		rest = rest[size:]
	}
	return nil
}
