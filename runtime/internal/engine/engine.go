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
	"io"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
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
	Config   *xmlconfig.Config
	Policies []*Policy
	Resolve  Resolver
	// ContinueTrace adds the span of a traced sample to a context.
	ContinueTrace func(context.Context, event.Trace) context.Context
	// Now is time.Now, outside simulations.
	Now    func() time.Time
	Listen event.Listener
	// Adopt is nil unless samples are traced, and Meter unless there are metrics.
	Adopt event.Adopter
	Meter func(topic string) *event.Meter
	// Seed gives the participants their identities, so it must differ from that
	// of every other runtime.
	Seed [32]byte
}

// An Engine is the protocol of one runtime in one domain.
type Engine struct {
	config   *xmlconfig.Config
	listen   event.Listener
	adopt    event.Adopter
	meter    func(topic string) *event.Meter
	identity discovery.Identity
	now      func() time.Time

	policies      []*Policy
	judges        []judge
	continueTrace func(context.Context, event.Trace) context.Context

	// These no longer change once started is set, which is before anything is sent.
	started  atomic.Bool
	carriers []*carrier
	primary  transports.Transport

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
	workers   sync.WaitGroup
	// running is cancelled when the engine is told to terminate.
	running   context.Context
	terminate context.CancelFunc
	// broken is cancelled, with the cause, when the last transport fails for good.
	broken   context.Context
	markDown context.CancelCauseFunc

	mu            sync.Mutex
	closing       bool // no participant may be added
	closed        bool
	finders       []*finder
	listing       strategy.Local      // Discovery/Peers
	published     rtps.SequenceNumber // the version of the announcements that the finders are told of
	names         namer
	directory     *discovery.Directory
	timer         timer
	participants  []*Participant
	lastSerial    uint32
	lastEntityKey uint32
	introductions []introduction
	peersChanged  signal
	answered      signal // by a judge
	catalogues    map[*Reader]*catalogueFeed
}

// New returns an engine, which is to be given transports, started, and given strategies.
func New(ctx context.Context, options Options) (*Engine, error) {
	if n := len(options.Config.Discovery.Tag); n > maxTag {
		return nil, fmt.Errorf("the Discovery/Tag has %d bytes, and the limit is %d", n, maxTag)
	}
	partitions, err := resolvePartitions(ctx, options.Config.Partitioning.Networks, options.Resolve)
	if err != nil {
		return nil, err
	}
	random := rand.New(rand.NewChaCha8(options.Seed))
	e := &Engine{
		config: options.Config, listen: options.Listen, adopt: options.Adopt, meter: options.Meter,
		identity: discovery.NewIdentity(random), now: options.Now, catalogues: map[*Reader]*catalogueFeed{},
		policies: options.Policies, continueTrace: options.ContinueTrace, names: newNamer(&options.Config.General, random),
	}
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
	var covered []func(topic string) bool
	for _, p := range e.policies {
		if p.Match != nil {
			e.judges, covered = append(e.judges, judge{p, make(chan struct{}, 1)}), append(covered, p.covers)
		}
	}
	e.directory = discovery.New(discovery.Options{
		Config: e.config, Identity: e.identity, Sender: e.sender, Hooks: hooks{e}, Listen: e.listen, Random: random, Self: selfLocator(),
		Partitions: partitions, Judges: covered,
	})
	for i := range e.judges {
		e.workers.Go(func() { e.hear(i) })
	}
	return e, e.SetPeers(&e.config.Discovery)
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
	if e.directory.Version() != e.published {
		e.updateFinders()
	}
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

// Close closes the participants, letting their writers linger, and then the
// transports, strategies and policies.
func (e *Engine) Close() error {
	var participants []*Participant
	e.withDirectory(func(time.Time) { e.closing, participants = true, slices.Clone(e.participants) })
	err := CloseAll(participants)
	e.mu.Lock()
	e.closed = true
	e.peersChanged.raise()
	e.timer.stop()
	e.mu.Unlock()

	e.markDown(ErrClosed)
	e.terminate()
	var parts []io.Closer
	for _, c := range e.carriers {
		parts = append(parts, c.transport)
	}
	for _, f := range e.finders {
		parts = append(parts, f)
	}
	for _, p := range e.policies {
		parts = append(parts, p)
	}
	err = errors.Join(err, CloseAll(parts))
	e.loopback.close()
	e.workers.Wait()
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
