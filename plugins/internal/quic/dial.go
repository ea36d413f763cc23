package quic

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	quicgo "github.com/quic-go/quic-go"
)

const (
	keepAlivePeriod = 250 * time.Millisecond
	// maxSilence, with a few round trips, is how long a listener may say nothing
	// before it is dialled again.
	maxSilence  = 2 * keepAlivePeriod
	checkPeriod = 50 * time.Millisecond

	// The pause between attempts doubles up to maxPause, or after a refusal, which
	// costs the listener a handshake, up to maxRefusedPause.
	firstPause      = 50 * time.Millisecond
	maxPause        = 400 * time.Millisecond
	maxRefusedPause = 5 * time.Second
)

// A dialer stays connected to one target.
//
// QUIC doubles its wait after each unanswered packet, so it notices a listener's
// return only after as long again as that was away. A dialer therefore starts fresh
// attempts at a steady pace, which overlap on a slow path. It does so as soon as
// its connection falls silent, but keeps that until another has been made.
type dialer struct {
	*Transport
	socket     *quicgo.Transport
	target     target
	serverName string
	outcomes   chan outcome

	current     *quicgo.Conn // nil if there is none
	connectedAt time.Time
	heard       uint64 // its packets so far
	heardAt     time.Time
	attempts    int
	attemptAt   time.Time // of the next
	pause       time.Duration
	refused     bool // the last answer was a refusal
}

type outcome struct {
	conn *quicgo.Conn
	err  error
}

func (d *dialer) run() {
	check := time.NewTicker(checkPeriod)
	defer check.Stop()
	for {
		switch now := time.Now(); {
		case now.Before(d.attemptAt):
		case d.isAlive(now):
			if now.Sub(d.connectedAt) > maxSilence { // it was not refused
				d.pause, d.refused = 0, false
			}
		default:
			d.attempt(now)
		}
		var ended <-chan struct{}
		if d.current != nil {
			ended = d.current.Context().Done()
		}
		select {
		case <-d.closing.Done():
			return
		case <-check.C:
		case <-ended:
			// A listener refuses a certificate only after Dial has returned.
			d.refused = d.log.ended(d.target.String(), context.Cause(d.current.Context()))
			d.current = nil
		case o := <-d.outcomes:
			d.settle(o)
		}
	}
}

func (d *dialer) isAlive(now time.Time) bool {
	if d.current == nil {
		return false
	}
	stats := d.current.ConnectionStats()
	if stats.PacketsReceived != d.heard {
		d.heard, d.heardAt = stats.PacketsReceived, now
	}
	return now.Sub(d.heardAt) < maxSilence+3*stats.SmoothedRTT
}

func (d *dialer) attempt(now time.Time) {
	limit := maxPause
	if d.refused {
		limit = maxRefusedPause
	}
	d.pause = min(max(2*d.pause, firstPause), limit)
	d.attemptAt = now.Add(d.pause)
	turn := d.attempts
	d.attempts++
	d.running.Go(func() {
		conn, err := d.dial(turn)
		select {
		case d.outcomes <- outcome{conn, err}:
		case <-d.closing.Done():
			if err == nil {
				hangUp(conn, "the node is closing")
			}
		}
	})
}

// dial takes the addresses of the target in turn.
func (d *dialer) dial(turn int) (*quicgo.Conn, error) {
	ctx, cancel := context.WithTimeout(d.closing, 3*handshakeTimeout)
	defer cancel()
	addresses, err := d.lookUp(ctx, "ip", d.target.host)
	if err != nil {
		return nil, err
	}
	slices.SortFunc(addresses, netip.Addr.Compare) // name servers shuffle them
	address := netip.AddrPortFrom(addresses[turn%len(addresses)].Unmap(), d.target.port)
	config := newConfig()
	config.KeepAlivePeriod = keepAlivePeriod
	secure := d.keys.current().forDialer(cmp.Or(d.serverName, d.target.host))
	return d.socket.Dial(ctx, net.UDPAddrFromAddrPort(address), secure, config)
}

// settle keeps a new connection only if it is needed. One that is not has sent no
// hello, so the listener never takes it for the newest.
func (d *dialer) settle(o outcome) {
	switch now := time.Now(); {
	case d.isAlive(now):
		if o.err == nil {
			hangUp(o.conn, "not needed")
		}
	case o.err == nil:
		if d.current != nil {
			hangUp(d.current, "replaced")
		}
		d.current, d.connectedAt, d.heard, d.heardAt = o.conn, now, 0, now
		d.running.Go(func() { d.serve(o.conn) })
	case d.closing.Err() != nil:
	case errors.Is(o.err, quicgo.ErrTransportClosed):
		d.receiver.Failed(o.err)
	default:
		if d.refused = d.log.ended(d.target.String(), o.err); !d.refused {
			d.log.warn("cannot connect, and will keep trying", d.target.String(), o.err)
		}
	}
}
