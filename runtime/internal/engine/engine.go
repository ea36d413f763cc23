// Package engine runs the protocol cores on a transport: it gives them locks,
// timers and the datagrams that are theirs. It deals in serialized samples.
//
// Work is done by whoever brings it. A write is sent on the caller's goroutine, a
// datagram is delivered on the one that received it, and a deadline is met on its
// timer's.
//
// Engine.mu guards discovery. It may be held while an endpoint's lock is taken,
// never the other way round, and no goroutine holds two endpoints' locks.
package engine

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/runtime/internal/reliability"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

// ErrClosed is returned by an entity that has been closed.
var ErrClosed = errors.New("closed")

// maxTag keeps Discovery/Tag, with the rest of an announcement, in one datagram.
const maxTag = 4096

// Options is what an engine runs on.
type Options struct {
	Config    *xmlconfig.Config
	Transport transports.Transport
	Settings  network.Settings
	Resolve   Resolver
	// Now is time.Now, outside simulations.
	Now    func() time.Time
	Listen event.Listener
	// Seed gives the participants their identities, so it must differ from that
	// of every other runtime.
	Seed [32]byte
}

// An Engine is the protocol of one runtime in one domain.
type Engine struct {
	config    *xmlconfig.Config
	transport transports.Transport
	listen    event.Listener
	identity  discovery.Identity
	now       func() time.Time
	resolve   Resolver

	memberships memberships
	tapping     tapping

	sender     *outbox.Sender
	loopback   loopback
	loss       injectedLoss
	routes     routes
	samples    history.Pool
	budget     reliability.Budget
	receptions sync.Pool // of *reception

	malformed atomic.Uint64
	resolving sync.WaitGroup
	// running is cancelled when the engine is told to terminate.
	running   context.Context
	terminate context.CancelFunc
	// broken is cancelled, with the cause, when the transport fails for good.
	broken   context.Context
	markDown context.CancelCauseFunc

	mu      sync.Mutex
	closing bool // no participant may be added
	closed  bool
	linked  bool
	link    transports.Link // as the transport gave it
	listing
	names         namer
	directory     *discovery.Directory
	timer         timer
	participants  []*Participant
	lastSerial    uint32
	lastEntityKey uint32
	introductions []introduction
	peersChanged  signal
	catalogues    map[*Reader]*catalogueFeed
}

// Open starts an engine. It closes the transport when it fails or is closed.
func Open(ctx context.Context, options Options) (*Engine, error) {
	if n := len(options.Config.Discovery.Tag); n > maxTag {
		return nil, fmt.Errorf("the Discovery/Tag has %d bytes, and the limit is %d", n, maxTag)
	}
	partitions, err := resolvePartitions(ctx, options.Config.Partitioning.Networks, options.Resolve)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewChaCha8(options.Seed))
	e := &Engine{
		config: options.Config, transport: options.Transport, listen: options.Listen,
		identity: discovery.NewIdentity(random), now: options.Now, catalogues: map[*Reader]*catalogueFeed{},
		resolve: options.Resolve, names: newNamer(&options.Config.General, random),
	}
	e.memberships.joiner, _ = e.transport.(transports.GroupJoiner)
	e.running, e.terminate = context.WithCancel(context.Background())
	e.broken, e.markDown = context.WithCancelCause(context.Background())
	e.loss.init(options.Config.Internal.XmitLossiness, random.Uint64())
	e.routes.init()
	e.loopback.deliver = func(batch []transports.Datagram) { e.receive(batch, true) }
	e.receptions.New = func() any { return &reception{engine: e, parser: wire.Parser{Strict: e.config.Compatibility.Strict}} }
	if e.sender = outbox.NewSender(e.send, minDatagram); e.config.Compatibility.Protocol21 {
		e.sender.Version = wire.Version21
	}
	e.timer.fire = e.tick
	e.directory = discovery.New(discovery.Options{
		Config: e.config, Identity: e.identity, Sender: e.sender, Hooks: hooks{e}, Listen: e.listen, Random: random, Self: selfLocator(),
		Partitions: partitions, CanJoin: e.memberships.joiner != nil,
	})

	link, err := e.transport.Open(ctx, options.Settings, receiver{e})
	if err != nil {
		return nil, errors.Join(err, e.transport.Close())
	}
	err = e.try(func(now time.Time) error {
		if !e.linked { // else the link has changed already
			e.setLink(now, link)
		}
		return e.directory.CheckPartitions()
	})
	if err == nil {
		err = e.SetPeers(&e.config.Discovery)
	}
	if err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

// withDirectory runs f under the lock of discovery, unless the engine is closed.
func (e *Engine) withDirectory(f func(now time.Time)) (ran bool) {
	e.mu.Lock()
	defer e.unlockAndJoin()
	if e.closed {
		return false
	}
	now := e.now()
	f(now)
	e.timer.arm(now, e.directory.Deadline())
	return true
}

// try is withDirectory for what can fail.
func (e *Engine) try(f func(now time.Time) error) error {
	err := ErrClosed
	e.withDirectory(func(now time.Time) { err = f(now) })
	return err
}

func (e *Engine) tick() {
	e.withDirectory(func(now time.Time) {
		e.timer.fired()
		e.directory.Tick(now)
	})
}

// Peers returns the remote participants, and a channel that is closed when they
// change or the engine closes.
func (e *Engine) Peers() (peers []discovery.Peer, changed <-chan struct{}, err error) {
	if !e.withDirectory(func(time.Time) { peers, changed = e.directory.Peers(), e.peersChanged.next() }) {
		return nil, nil, ErrClosed
	}
	return peers, changed, nil
}

// Malformed returns how many datagrams and announcements did not parse.
func (e *Engine) Malformed() uint64 { return e.malformed.Load() }

// NewSample returns a blank sample to write, with room for size bytes.
func (e *Engine) NewSample(size int) *history.Sample { return e.samples.Get(size) }

// Terminate ends all lingering, now and from now on.
func (e *Engine) Terminate() { e.terminate() }

// Close closes the participants, letting their writers linger, and then the transport.
func (e *Engine) Close() error {
	var participants []*Participant
	e.withDirectory(func(time.Time) { e.closing, participants = true, slices.Clone(e.participants) })
	err := CloseAll(participants)
	e.withDirectory(func(time.Time) {
		e.closed = true
		e.peersChanged.raise()
	})
	e.mu.Lock()
	e.timer.stop()
	e.mu.Unlock()
	err = errors.Join(err, e.transport.Close())
	e.loopback.close()
	e.markDown(ErrClosed)
	e.terminate()
	e.resolving.Wait()
	return err
}

// CloseAll closes side by side, so that the lingering does not add up.
func CloseAll[C interface{ Close() error }](entities []C) error {
	errs := make([]error, len(entities))
	var closing sync.WaitGroup
	for i, entity := range entities {
		closing.Go(func() { errs[i] = entity.Close() })
	}
	closing.Wait()
	return errors.Join(errs...)
}

func (e *Engine) emit(now time.Time, ev event.Event) {
	if e.listen != nil {
		e.listen(now, ev)
	}
}
