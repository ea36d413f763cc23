package engine

import (
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// A Passage is a datagram on its way to or from the transport. A transport does
// not say which of its addresses that uses, so this end is the link's first.
type Passage struct {
	At       time.Time
	Sent     bool
	From, To rtps.Locator
	Data     []byte // valid only during the call
}

// A Tap sees every datagram. It is called from many goroutines, with locks held.
type Tap func(Passage)

type tapping struct {
	tap  atomic.Pointer[Tap]
	ends atomic.Pointer[transports.Locators]
}

// SetTap replaces the tap, or with nil removes it.
func (e *Engine) SetTap(tap Tap) {
	if tap == nil {
		e.tapping.tap.Store(nil)
	} else {
		e.tapping.tap.Store(&tap)
	}
}

func (e *Engine) showTap(batch []transports.Datagram, sent bool) {
	tap := e.tapping.tap.Load()
	if tap == nil {
		return
	}
	ends, now := e.tapping.ends.Load(), e.now()
	for _, d := range batch {
		own := ends.Unicast
		if d.Multicast && len(ends.Multicast) > 0 {
			own = ends.Multicast
		}
		p := Passage{At: now, Sent: sent, Data: d.Data}
		if p.From, _, _ = transports.SplitVia(d.Peer); len(own) > 0 {
			p.To = own[0]
		}
		if sent {
			p.From, p.To = p.To, p.From
		}
		(*tap)(p)
	}
}
