package quic

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"sync"
	"time"

	quicgo "github.com/quic-go/quic-go"
)

const (
	warningPeriod = time.Minute
	maxWarnings   = 16 // in a period
)

// A logger gives each warning about a host once in a period, and few in all. The
// rest go to the debug level.
type logger struct {
	*slog.Logger

	mu     sync.Mutex
	since  time.Time
	warned map[warning]bool
}

type warning struct{ message, host string }

// warn takes a peer as host:port, or empty.
func (l *logger) warn(message, peer string, reason error) {
	attributes := []slog.Attr{slog.Any("reason", reason)}
	if peer != "" {
		attributes = append(attributes, slog.String("peer", peer))
	}
	host, _, _ := net.SplitHostPort(peer)
	level := slog.LevelDebug
	if l.allow(warning{message, host}, time.Now()) {
		level = slog.LevelWarn
	}
	l.LogAttrs(context.Background(), level, message, attributes...)
}

func (l *logger) allow(w warning, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if now.Sub(l.since) >= warningPeriod {
		l.since, l.warned = now, make(map[warning]bool)
	}
	if l.warned[w] || len(l.warned) == maxWarnings {
		return false
	}
	l.warned[w] = true
	return true
}

// ended reports the end of a connection, or of an attempt at one. It returns
// whether one side refused the other, as it would do again.
func (l *logger) ended(peer string, reason error) (refused bool) {
	failure, refused := errors.AsType[*quicgo.TransportError](reason)
	// These come of a node that is closing or full, which will pass.
	refused = refused && failure.ErrorCode != quicgo.ApplicationErrorErrorCode && failure.ErrorCode != quicgo.ConnectionRefused
	switch {
	case !refused:
		l.Debug("connection closed", "peer", peer, "reason", reason)
	case failure.Remote:
		l.warn("the peer refused the connection", peer, reason)
	default:
		l.warn("refused a connection", peer, reason)
	}
	return refused
}
