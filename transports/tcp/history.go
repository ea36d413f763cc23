package tcp

import (
	"net/netip"
	"time"
)

const (
	minBackOff = 50 * time.Millisecond
	maxBackOff = time.Second
	// clientRest is how long the address of a closed, accepted connection is not
	// dialled. Nothing listens there, and the runtime will soon stop sending.
	clientRest = time.Minute
	maxRecords = 8192
)

// A record is what the last connection to an address left for the next.
type record struct {
	notBefore time.Time
	backOff   time.Duration
	client    bool // it was accepted
	down      bool // it could not be dialled, and the log has been told
	// localPort is dialled from again, because Cyclone knows a peer without a
	// listener by the address that it first came from.
	localPort uint16
}

// A history remembers a bounded number of addresses.
type history map[netip.AddrPort]record

func (h history) put(remote netip.AddrPort, r record) {
	if _, known := h[remote]; !known && len(h) >= maxRecords {
		for arbitrary := range h {
			delete(h, arbitrary)
			break
		}
	}
	h[remote] = r
}

// afterDialling returns the record of a dialled connection that ends now. Only
// one that has proved useful starts the back-off afresh.
func (r record) afterDialling(useful bool, now time.Time) record {
	if useful {
		r.backOff = 0
	}
	r.backOff = min(max(2*r.backOff, minBackOff), maxBackOff)
	r.notBefore, r.client = now.Add(r.backOff), false
	return r
}
