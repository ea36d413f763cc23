package quic

import (
	"bytes"
	"encoding/binary"
	"io"
	"math"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// On a stream, each datagram follows its length in two big-endian bytes.
const (
	lengthBytes = 2
	maxDatagram = math.MaxUint16

	readBytes = 128 << 10
	maxBatch  = 256
)

func writeFrame(to *bytes.Buffer, datagram []byte) {
	to.Write(binary.BigEndian.AppendUint16(to.AvailableBuffer(), uint16(len(datagram))))
	to.Write(datagram)
}

func cutFrame(data []byte) (datagram, rest []byte, whole bool) {
	if len(data) < lengthBytes {
		return nil, data, false
	}
	end := lengthBytes + int(binary.BigEndian.Uint16(data))
	if len(data) < end {
		return nil, data, false
	}
	return data[lengthBytes:end:end], data[end:], true
}

// readFrames passes on the datagrams of a stream until it ends, as many at a time
// as have arrived.
func readFrames(stream io.Reader, from rtps.Locator, receive func([]transports.Datagram)) {
	buffer, held := make([]byte, readBytes), 0
	var batch []transports.Datagram
	for {
		n, err := stream.Read(buffer[held:])
		datagram, rest, whole := cutFrame(buffer[:held+n])
		for whole {
			batch = append(batch, transports.Datagram{Peer: from, Data: datagram})
			if datagram, rest, whole = cutFrame(rest); !whole || len(batch) == maxBatch {
				receive(batch)
				batch = batch[:0]
			}
		}
		if err != nil {
			return
		}
		if held += n; len(rest) < held {
			held = copy(buffer, rest)
		}
	}
}
