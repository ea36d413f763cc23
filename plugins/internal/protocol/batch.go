package protocol

import (
	"encoding/binary"
	"fmt"

	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// The layout and limits of a Batch, as transport.proto gives them.
const (
	headerSize    = 32
	flagMulticast = 1
	classShift    = 8 // of the traffic class, within the flags

	maxBatchDatagrams = 4096
	maxBatchBytes     = 512 << 10
)

func hasRoom(batch *pluginv1.Batch, size int) bool {
	return len(batch.Headers) < maxBatchDatagrams*headerSize && len(batch.Payloads)+size <= maxBatchBytes
}

func errOversize(size int) error {
	return fmt.Errorf("a datagram of %d bytes exceeds the limit of %d", size, maxBatchBytes)
}

func appendDatagram(batch *pluginv1.Batch, datagram *transports.Datagram) {
	batch.Headers, batch.Payloads = appendHeader(batch.Headers, datagram), append(batch.Payloads, datagram.Data...)
}

func appendHeader(headers []byte, datagram *transports.Datagram) []byte {
	flags := uint32(datagram.TrafficClass) << classShift
	if datagram.Multicast {
		flags |= flagMulticast
	}
	headers = binary.LittleEndian.AppendUint32(headers, uint32(datagram.Peer.Kind))
	headers = binary.LittleEndian.AppendUint32(headers, datagram.Peer.Port)
	headers = append(headers, datagram.Peer.Address[:]...)
	headers = binary.LittleEndian.AppendUint32(headers, uint32(len(datagram.Data)))
	return binary.LittleEndian.AppendUint32(headers, flags)
}

// unpack appends the datagrams of a batch, which go on pointing into payloads.
func unpack(datagrams []transports.Datagram, headers, payloads []byte) ([]transports.Datagram, error) {
	switch {
	case len(headers)%headerSize != 0:
		return nil, fmt.Errorf("%d bytes of headers are not a multiple of %d", len(headers), headerSize)
	case len(headers) > maxBatchDatagrams*headerSize:
		return nil, fmt.Errorf("%d datagrams exceed the limit of %d", len(headers)/headerSize, maxBatchDatagrams)
	case len(payloads) > maxBatchBytes:
		return nil, fmt.Errorf("%d bytes exceed the limit of %d", len(payloads), maxBatchBytes)
	}
	for ; len(headers) > 0; headers = headers[headerSize:] {
		size := binary.LittleEndian.Uint32(headers[24:])
		if size > uint32(len(payloads)) {
			return nil, fmt.Errorf("a datagram claims %d bytes, and %d are left", size, len(payloads))
		}
		flags := binary.LittleEndian.Uint32(headers[28:])
		datagrams = append(datagrams, transports.Datagram{
			Peer: rtps.Locator{
				Kind:    rtps.LocatorKind(binary.LittleEndian.Uint32(headers)),
				Port:    binary.LittleEndian.Uint32(headers[4:]),
				Address: [16]byte(headers[8:]),
			},
			Data:         payloads[:size:size],
			Multicast:    flags&flagMulticast != 0,
			TrafficClass: uint8(flags >> classShift),
		})
		payloads = payloads[size:]
	}
	if len(payloads) > 0 {
		return nil, fmt.Errorf("%d bytes belong to no datagram", len(payloads))
	}
	return datagrams, nil
}
