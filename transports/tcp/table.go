package tcp

import (
	"context"
	"errors"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/transports/internal/nic"
)

// A stage is how far a connection has come. Each has a limit of its own, so
// that neither strangers nor dead addresses crowd out working connections.
type stage int

const (
	dialling    stage = iota // until connected, and with TLS until the handshake is done
	greeting                 // accepted, until its first message
	established              // the rest of its life
	stages
)

// limits bounds what the network can make a transport hold.
type limits struct {
	connections [stages]int
	// openTimeout bounds the stages of dialling and greeting.
	openTimeout time.Duration
	// idle is how long an established connection must have been unused before
	// it gives way to a new one. In the other stages the oldest always does.
	idle time.Duration
	// The bytes that may wait to be sent: on a connection whatever the others
	// hold, on a connection at most, and on all.
	assuredBytes, queuedBytes, totalBytes int64
	// settle is how long Close lets peers answer the goodbyes before it ends the
	// streams. Cyclone 0.10 aborts if a connection ends while it writes to it.
	settle time.Duration
	// linger is how long Close takes at most.
	linger time.Duration
}

func defaultLimits() limits {
	return limits{
		connections:  [stages]int{dialling: 1024, greeting: 256, established: 1024},
		openTimeout:  5 * time.Second,
		idle:         time.Minute,
		assuredBytes: maxFrame, queuedBytes: 8 << 20, totalBytes: 64 << 20,
		settle: 50 * time.Millisecond, linger: 250 * time.Millisecond,
	}
}

var (
	errDisplaced   = errors.New("it gave way to a newer connection")
	errAddressLost = errors.New("this host no longer has its address")
	errTooMany     = errors.New("the limit on connections is reached")
)

// A table holds the connections by remote address.
type table struct {
	limits  limits
	epoch   time.Time
	queued  atomic.Int64
	running sync.WaitGroup

	mu          sync.RWMutex
	connections map[netip.AddrPort]*connection // nil unless the transport is open
	count       [stages]int
	past        history
}

func (t *table) now() int64 { return int64(time.Since(t.epoch)) }

func (t *table) find(remote netip.AddrPort) *connection {
	t.mu.RLock()
	defer t.mu.RUnlock()
	return t.connections[remote]
}

// start adds a connection, which lasts while run does. The caller holds the lock.
func (t *table) start(ctx context.Context, remote netip.AddrPort, s stage, run func(context.Context, *connection) record) *connection {
	ctx, abort := context.WithCancelCause(ctx)
	c := &connection{remote: remote, accepted: s == greeting, abort: abort, stage: s}
	c.account.limits, c.account.total = &t.limits, &t.queued
	c.lastUsed.Store(t.now())

	if old := t.connections[remote]; old != nil {
		t.displace(old)
	}
	t.makeRoom(s, 0)
	t.connections[remote] = c
	t.count[s]++

	t.running.Go(func() {
		defer abort(nil)
		record := run(ctx, c)
		c.stopSending()
		t.mu.Lock()
		defer t.mu.Unlock()
		t.remove(c)
		t.past.put(remote, record)
	})
	return c
}

// establish moves a connection to its last stage, if there is room.
func (t *table) establish(c *connection, local netip.Addr) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.connections[c.remote] != c {
		return nil // It is already on its way out.
	}
	if !t.makeRoom(established, t.limits.idle) {
		return errTooMany
	}
	t.count[c.stage]--
	c.stage, c.local = established, local
	t.count[c.stage]++
	return nil
}

// dropLost ends the connections from addresses that this host no longer has.
// The system would keep them for many minutes, and nothing would be redialled.
func (t *table) dropLost(present []nic.Interface) {
	t.mu.RLock()
	defer t.mu.RUnlock()
	for _, c := range t.connections {
		has := func(i nic.Interface) bool { return i.Is(c.local) }
		if c.stage == established && !c.local.IsLoopback() && !slices.ContainsFunc(present, has) {
			c.abort(errAddressLost)
		}
	}
}

// close returns the connections, and lets no more be added.
func (t *table) close() (all map[netip.AddrPort]*connection) {
	t.mu.Lock()
	defer t.mu.Unlock()
	all, t.connections = t.connections, nil
	return all
}

// makeRoom displaces the least recently used connection of a stage that is
// full, unless it was used within idle. It and what follows need the lock.
func (t *table) makeRoom(s stage, idle time.Duration) bool {
	if t.count[s] < t.limits.connections[s] {
		return true
	}
	var oldest *connection
	for _, c := range t.connections {
		if c.stage == s && (oldest == nil || c.lastUsed.Load() < oldest.lastUsed.Load()) {
			oldest = c
		}
	}
	if used := oldest.lastUsed.Load(); time.Duration(t.now()-used) < idle {
		return false
	}
	t.displace(oldest)
	return true
}

func (t *table) displace(c *connection) {
	c.abort(errDisplaced)
	t.remove(c)
}

func (t *table) remove(c *connection) {
	if t.connections[c.remote] == c {
		delete(t.connections, c.remote)
		t.count[c.stage]--
	}
}
