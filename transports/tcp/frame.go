package tcp

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// On a stream, the first submessage of each message gives the length of the whole.
const (
	headerSize = 20 // of RTPS
	lengthSize = 8  // the submessage
	prefixSize = headerSize + lengthSize

	lengthID     = 0x81
	littleEndian = 0x01 // a flag of the submessage

	maxFrame   = 64 << 10
	maxMessage = maxFrame - lengthSize
)

var errNotRTPS = errors.New("not RTPS over TCP")

// appendFrame appends a message, with the length submessage after its header.
func appendFrame(b, message []byte) []byte {
	b = append(b, message[:headerSize]...)
	b = append(b, lengthID, littleEndian, 4, 0)
	b = binary.LittleEndian.AppendUint32(b, uint32(len(message)+lengthSize))
	return append(b, message[headerSize:]...)
}

// cutFrame takes the first message off a stream, and removes its length
// submessage in place. The message is nil if it has not all arrived.
func cutFrame(stream []byte) (message, rest []byte, err error) {
	const magic = "RTPS"
	if n := min(len(stream), len(magic)); string(stream[:n]) != magic[:n] {
		return nil, stream, fmt.Errorf("%w; is the peer using TLS?", errNotRTPS)
	}
	if len(stream) < prefixSize {
		return nil, stream, nil
	}
	submessage := stream[headerSize:prefixSize]
	var order binary.ByteOrder = binary.BigEndian
	if submessage[1]&littleEndian != 0 {
		order = binary.LittleEndian
	}
	if submessage[0] != lengthID || order.Uint16(submessage[2:]) != 4 {
		return nil, stream, fmt.Errorf("%w in Cyclone's framing: a message does not begin with its length", errNotRTPS)
	}
	length := order.Uint32(submessage[4:])
	if length < prefixSize || length > maxFrame {
		return nil, stream, fmt.Errorf("%w: a message claims %d bytes, outside %d to %d", errNotRTPS, length, prefixSize, maxFrame)
	}
	if len(stream) < int(length) {
		return nil, stream, nil
	}
	copy(stream[lengthSize:], stream[:headerSize])
	return stream[lengthSize:length:length], stream[length:], nil
}
