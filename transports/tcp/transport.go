// Package tcp carries RTPS over TCP, with or without TLS, in Cyclone's framing.
//
// # Connections
//
// A connection is two-way, and known by its remote address and port. It is
// accepted, or dialled when there is something to send. Its goroutine opens it,
// then reads and calls the receiver directly. Once closed it is forgotten, but
// for a record of when to dial again.
//
// # Sending
//
// Send frames messages, encrypts them and writes them to the socket without
// waiting. What the socket does not take is queued, up to a limit, for a
// goroutine that exists only meanwhile. On Windows all is left to that goroutine.
package tcp

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// A Transport is a [transports.Transport] for [network.TCP4] and [network.TCP6].
type Transport struct {
	// routes is nil unless the transport is open.
	routes   atomic.Pointer[routes]
	table    table
	warnings throttle

	goroutines sync.WaitGroup

	// These are set by Open, before it starts anything that reads them.
	settings network.Settings
	log      *slog.Logger
	receiver transports.Receiver
	security *security // nil without TLS
	selector nic.Selector
	home     nic.Binding
	listener *net.TCPListener // nil for a client
	// life is the context of all that runs in the background.
	life context.Context
	end  context.CancelFunc

	mu   sync.Mutex
	used bool // Open or Close has been called
	link transports.Link
}

// New returns a transport that is yet to be opened.
func New() *Transport {
	return &Transport{table: table{limits: defaultLimits(), epoch: time.Now(), past: make(history)}}
}

// Open chooses interfaces and, if the settings ask for it, starts to listen.
func (t *Transport) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.used {
		return transports.Link{}, errors.New("tcp: a transport can be opened only once, and not after Close")
	}
	t.used, t.receiver = true, receiver
	t.life, t.end = context.WithCancel(context.WithoutCancel(ctx))
	if err := t.open(ctx, settings); err != nil {
		t.end()
		return transports.Link{}, fmt.Errorf("tcp: %w", err)
	}
	return t.link, nil
}

func (t *Transport) open(ctx context.Context, settings network.Settings) error {
	if err := t.configure(ctx, settings); err != nil {
		return err
	}
	// Watching starts before the first look, so that no change falls between.
	changes := nic.Watch(t.life, &t.goroutines)
	present, err := t.selector.List()
	if err != nil {
		return err
	}
	chosen, err := t.selector.ChooseFirst(present)
	if err != nil {
		return err
	}
	t.home = t.selector.Binding(chosen)
	if err := t.checkOptions(ctx); err != nil {
		return err
	}
	if settings.TCP.Listen {
		if t.listener, err = t.listen(ctx); err != nil {
			return err
		}
	}

	t.table.connections = make(map[netip.AddrPort]*connection)
	t.adopt(present, chosen)
	t.goroutines.Go(func() { nic.Follow(t.life, changes, t.log, t.refresh) })
	if t.listener != nil {
		t.goroutines.Go(t.accept)
	}
	return nil
}

func (t *Transport) configure(ctx context.Context, settings network.Settings) (err error) {
	if !settings.Protocol.IsTCP() {
		return errors.New("the General/Transport is neither tcp nor tcp6")
	}
	if len(settings.Params) > 0 {
		return fmt.Errorf("unknown Param %q: this transport takes none", slices.Min(slices.Collect(maps.Keys(settings.Params))))
	}
	t.log = slog.New(slog.DiscardHandler)
	if settings.Logger != nil {
		t.log = settings.Logger.With(slog.String("category", "tcp"))
	}
	settings.Logger = t.log
	t.settings = settings
	if settings.SSL.Enable {
		if t.security, err = newSecurity(settings.SSL); err != nil {
			return err
		}
	}
	t.selector, err = nic.NewSelector(ctx, settings)
	return err
}

// Close gives what is queued a quarter of a second to leave, and returns once
// the receiver is no longer being called. The receiver itself must therefore
// not call it.
func (t *Transport) Close() error {
	t.mu.Lock()
	t.used = true
	wasOpen := t.routes.Swap(nil) != nil
	t.mu.Unlock()

	if wasOpen {
		t.windDown()
		t.end()
	}
	t.goroutines.Wait()
	return nil
}

// windDown returns when every connection has ended.
func (t *Transport) windDown() {
	if t.listener != nil {
		_ = t.listener.Close()
	}
	connections := t.table.close()
	settled := time.AfterFunc(t.table.limits.settle, func() {
		for _, c := range connections {
			c.finish()
		}
	})
	defer settled.Stop()
	deadline := time.AfterFunc(t.table.limits.linger, t.end)
	defer deadline.Stop()
	t.table.running.Wait()
}
