// Package capture writes datagrams to a pcap file, as Tracing/PacketCaptureFile asks.
//
// Whatever carried a datagram, it is recorded as UDP on IP, where Wireshark
// looks for RTPS. As in Cyclone's captures, the time-to-live is 255 in what was
// sent and 128 in what was received.
package capture

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"log/slog"
	"math"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/gyredds/gyre/rtps"
)

const (
	ipv4Header, udpHeader = 20, 8
	maxPayload            = math.MaxUint16 - ipv4Header - udpHeader
	protocolUDP           = 17

	ownerOnly = 0o600
)

// A File is a capture. It is safe for concurrent use.
type File struct {
	logger *slog.Logger

	mu      sync.Mutex
	file    *os.File
	stopped bool
	record  []byte
}

// Create starts a capture that only its owner can read, as it holds payloads.
func Create(name string, logger *slog.Logger) (*File, error) {
	const magic, version, snapLength, linkTypeRaw = 0xa1b23c4d, 2 | 4<<16, 1 << 17, 101 // with nanoseconds
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, ownerOnly)
	if err == nil {
		err = cmp.Or(makePrivate(file), binary.Write(file, binary.LittleEndian, []uint32{magic, version, 0, 0, snapLength, linkTypeRaw}))
		if err != nil {
			_ = file.Close()
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write Tracing/PacketCaptureFile: %w", err)
	}
	return &File{logger: logger, file: file}, nil
}

// makePrivate is for a file that was there before. A pipe or a device stays as it is.
func makePrivate(file *os.File) error {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Mode().Perm() == ownerOnly {
		return err
	}
	return file.Chmod(ownerOnly)
}

// Write records a datagram at once, so that a process that is killed loses none.
// The first failure is logged, and ends the capture.
func (f *File) Write(at time.Time, sent bool, from, to rtps.Locator, data []byte) {
	const recordHeader = 16
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.stopped {
		return
	}
	hops := byte(128)
	if sent {
		hops = 255
	}
	record := appendPacket(append(f.record[:0], make([]byte, recordHeader)...), from, to, hops, data[:min(len(data), maxPayload)])
	size := len(record) - recordHeader
	for i, field := range []int{int(at.Unix()), at.Nanosecond(), size, size} {
		binary.LittleEndian.PutUint32(record[4*i:], uint32(field))
	}
	f.record = record
	if _, err := f.file.Write(record); err != nil {
		f.stopped = true
		f.logger.Warn("Tracing/PacketCaptureFile ends here", "error", err)
	}
}

// Close ends the capture. A nil File has nothing to end.
func (f *File) Close() error {
	if f == nil {
		return nil
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.stopped = true
	return f.file.Close()
}

// appendPacket follows RFC 791 or RFC 8200, and RFC 768.
func appendPacket(b []byte, from, to rtps.Locator, hops byte, data []byte) []byte {
	source, _ := from.AddrPort()
	destination, _ := to.AddrPort()
	length, start := uint16(udpHeader+len(data)), len(b)
	var addresses []byte
	if source.Addr().Is6() || destination.Addr().Is6() {
		b = append(binary.BigEndian.AppendUint16(append(b, 0x60, 0, 0, 0), length), protocolUDP, hops)
		b = appendAddresses(b, netip.IPv6Unspecified(), source, destination)
		addresses = b[len(b)-32:]
	} else {
		b = append(binary.BigEndian.AppendUint16(append(b, 0x45, 0), ipv4Header+length), 0, 0, 0, 0, hops, protocolUDP, 0, 0)
		b = appendAddresses(b, netip.IPv4Unspecified(), source, destination)
		addresses = b[len(b)-8:]
		binary.BigEndian.PutUint16(b[start+10:], checksum(sum(b[start:])))
	}
	start = len(b)
	for _, field := range []uint16{uint16(from.Port), uint16(to.Port), length, 0} {
		b = binary.BigEndian.AppendUint16(b, field)
	}
	b = append(b, data...)
	binary.BigEndian.PutUint16(b[start+6:], checksum(sum(addresses)+protocolUDP+uint32(length)+sum(b[start:])))
	return b
}

// appendAddresses stands the unspecified address in for one that a locator lacks.
func appendAddresses(b []byte, unspecified netip.Addr, addresses ...netip.AddrPort) []byte {
	for _, a := range addresses {
		address := a.Addr()
		if address.BitLen() != unspecified.BitLen() {
			address = unspecified
		}
		b = append(b, address.AsSlice()...)
	}
	return b
}

// sum adds up big-endian 16-bit words (RFC 1071).
func sum(b []byte) (total uint32) {
	for i, octet := range b {
		total += uint32(octet) << (8 * (1 - i%2))
	}
	return total
}

// checksum folds a sum. It is never 0, which to UDP means that there is none.
func checksum(total uint32) uint16 { return math.MaxUint16 - uint16(total%math.MaxUint16) }
