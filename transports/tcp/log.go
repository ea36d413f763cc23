package tcp

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"time"
)

const (
	warningPeriod = time.Minute
	maxWarnings   = 16 // in a period
)

// A throttle allows a warning about each host once in a period, and few in all.
type throttle struct {
	mu     sync.Mutex
	since  time.Time
	warned map[netip.Addr]bool
}

func (t *throttle) allow(host netip.Addr, now time.Time) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if now.Sub(t.since) >= warningPeriod {
		t.since, t.warned = now, make(map[netip.Addr]bool)
	}
	if t.warned[host] || len(t.warned) == maxWarnings {
		return false
	}
	t.warned[host] = true
	return true
}

func (t *Transport) logClosed(c *connection, reason error) {
	level := slog.LevelDebug
	if isFault(reason) && t.warnings.allow(c.remote.Addr(), time.Now()) {
		level = slog.LevelWarn
	}
	t.log.Log(context.Background(), level, "connection closed", "peer", c.remote, "reason", reason)
}

// isFault tells what someone should look into from a peer that has just left.
func isFault(reason error) bool {
	for _, fault := range []error{errNotRTPS, errHandshake, errReadTimeout, errWriteTimeout, errSlowToOpen, errTooMany} {
		if errors.Is(reason, fault) {
			return true
		}
	}
	// In TLS 1.3 a client learns that it was refused only after its handshake,
	// by an alert, for which crypto/tls has no exported type.
	if op, ok := errors.AsType[*net.OpError](reason); ok && op.Op == "remote error" {
		return true
	}
	_, garbled := errors.AsType[tls.RecordHeaderError](reason)
	return garbled
}
