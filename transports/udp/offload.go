package udp

import "github.com/gyredds/gyre/transports"

// maxSegments is the most datagrams that every Linux takes as one packet.
const maxSegments = 64

// mergeable counts the leading datagrams of a batch that can leave as one
// packet, for the system to cut up again. They have one peer, one class and
// one length, of at most maxSegment, except that the last may be shorter.
func mergeable(batch []transports.Datagram, maxSegment int) int {
	segment := len(batch[0].Data)
	if segment > maxSegment {
		return 1
	}
	n, total := 1, segment
	for n < min(len(batch), maxSegments) {
		size := len(batch[n].Data)
		if size == 0 || size > segment || total+size > maxDatagram ||
			batch[n].Peer != batch[0].Peer || batch[n].TrafficClass != batch[0].TrafficClass {
			break
		}
		n, total = n+1, total+size
		if size < segment {
			break
		}
	}
	return n
}

// split appends the datagrams that a packet joins, each segment bytes long but
// for the last. A segment of 0 means that the packet is a single datagram.
func split(batch []transports.Datagram, packet transports.Datagram, segment int) []transports.Datagram {
	for rest := packet.Data; len(rest) > 0; {
		n := len(rest)
		if segment > 0 {
			n = min(n, segment)
		}
		packet.Data, rest = rest[:n:n], rest[n:]
		batch = append(batch, packet)
	}
	return batch
}
