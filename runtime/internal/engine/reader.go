package engine

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/deadline"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

var errBestEffortHistory = fmt.Errorf("%w: a best-effort reader gets no history, so make it Reliable", qos.ErrInconsistent)

// A Reader is a reader of serialized samples. It is safe for concurrent use.
type Reader struct {
	endpoint
	subscriber *Subscriber // whose lock is the reader's
	core       *reliability.Reader

	// A reader of the protocol itself has no history. What it receives waits in
	// announcements until the end of the batch.
	history       *history.Reader
	announcements []*history.Sample

	writers map[rtps.GUID]*matchedWriter
	recent  *matchedWriter
	leased  bool // some writer has had a finite lease
	intake

	// ready holds a token while there are unread samples. Unlike a signal it
	// costs no allocation, and wakes only one of several takers.
	ready chan struct{}
	close func()
}

// NewReader creates a reader, in the given subscriber or with nil in none.
func (p *Participant) NewReader(topic Topic, policies qos.Set, in *Subscriber, filter Filter) (r *Reader, err error) {
	resolved, err := p.engine.resolve(qos.ReaderEntity, topic, policies, in != nil)
	if err != nil {
		return nil, err
	}
	if in == nil {
		in = p.engine.newSubscriber(0)
	}
	err = p.addEndpoint(resolved, topic.Keyed, wire.ReaderID, func(now time.Time, description wire.Endpoint) error {
		description.Group, description.Filter = in.id, filter.SQL
		if _, err := description.Marshal(wire.LittleEndian); err != nil {
			return err
		}
		r = p.engine.newReader(description, in)
		r.adopt(p, topic.Keys, filter)
		if description.QoS.AutoEnable {
			return r.revise(now, revision{enable: true, apply: r.retune})
		}
		return nil
	})
	return r, err
}

func (e *Engine) newReader(description wire.Endpoint, in *Subscriber) *Reader {
	r := &Reader{subscriber: in, writers: map[rtps.GUID]*matchedWriter{}, ready: make(chan struct{}, 1)}
	r.init(e, &in.mu, qos.ReaderEntity, description)
	r.core = reliability.NewReader(r.local(), sink{r}, &e.samples, &e.budget)
	r.timer.fire = r.tick
	put(&e.routes, e.routes.readers, r.guid, r)
	return r
}

// adopt makes the reader an application's. Engine.mu is held.
func (r *Reader) adopt(p *Participant, keys history.Keys, filter Filter) {
	r.participant, p.endpoints[r.guid] = p, r
	r.close = sync.OnceFunc(func() {
		r.shut()
		r.withdraw(func(time.Time) { delete(r.engine.catalogues, r) })
	})
	r.mu.Lock()
	defer r.mu.Unlock()
	r.history = history.NewReader(&r.description.QoS, keys, &r.engine.samples)
	if r.core.Meter != nil || r.core.Adopt != nil {
		r.history.Discarding = r.discarding
	}
	r.setFilter(filter)
	if r.subscriber.readers = append(r.subscriber.readers, r); r.subscriber.id != 0 {
		r.history.Turns = &r.subscriber.turns
	}
}

// Enable announces the reader, unless that has been done.
func (r *Reader) Enable() error {
	defer r.engine.awaitLocalMatches(r.guid)
	return r.engine.try(func(now time.Time) error { return r.revise(now, revision{enable: true, apply: r.retune}) })
}

// SetQoS has the given function change the policies.
func (r *Reader) SetQoS(edit func(*qos.Set) error) error {
	return r.engine.try(func(now time.Time) error {
		return r.revise(now, revision{edit: func(d *wire.Endpoint) error { return edit(&d.QoS) }, apply: r.retune})
	})
}

// SetFilter replaces a filter in SQL with another.
func (r *Reader) SetFilter(filter Filter) error {
	return r.engine.try(func(now time.Time) error {
		return r.revise(now, revision{
			edit:  func(d *wire.Endpoint) error { d.Filter = filter.SQL; return nil },
			apply: func(time.Time, bool) { r.setFilter(filter) },
		})
	})
}

func (r *Reader) retune(now time.Time, wasEnabled bool) {
	if r.enabled && !wasEnabled {
		r.subscriber.prepare(&r.description.QoS)
	}
	r.history.Retune(now)
	r.settle(now, time.Time{})
}

// update runs f on the core, unless the reader is closed, and wakes all who wait.
func (r *Reader) update(f func(now time.Time)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		now := r.engine.now()
		f(now)
		r.settle(now, deadline.Earliest(r.core.Deadline(), r.nextExpiry()))
	}
}

// settle does what the cores have decided, and wakes by the given time.
func (r *Reader) settle(now, due time.Time) {
	r.timer.arm(now, due)
	if r.subscriber.presenter != nil {
		r.subscriber.present(now)
	} else {
		r.flush(now)
	}
}

// flush wakes the application first, since it can work while the
// acknowledgements go out.
func (r *Reader) flush(now time.Time) {
	if r.history != nil {
		r.removeLapsed(now)
		r.offer()
		r.timer.arm(now, notBefore(r.history.Deadline(), now))
	}
	r.core.Out.Flush()
	r.changed.raise()
	r.meter(event.Trace{})
	if r.status.Lost != r.core.Lost {
		r.status.Lost = r.core.Lost
		r.report()
	}
}

func (r *Reader) offer() {
	if r.history.Unread() > 0 {
		putToken(r.ready)
		r.subscriber.arrived.raise()
	} else {
		takeToken(r.ready)
	}
}

// handle takes a submessage, under the reader's lock.
func (r *Reader) handle(now time.Time, writer rtps.GUID, timestamp wire.Time, m wire.Submessage) {
	if r.closed {
		return
	}
	r.core.Handle(now, writer.Prefix, timestamp, m)
	if r.leased || r.subscriber.presenter != nil {
		r.observe(now, writer, m)
	}
}

// respond ends a batch of submessages. Announcements take effect before they are
// acknowledged, since the peer then counts on the match.
func (r *Reader) respond(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.announcements) > 0 {
		r.mu.Unlock()
		r.engine.processAnnouncements(r)
		r.mu.Lock()
	}
	if !r.closed {
		r.settle(now, r.core.Respond(now))
	}
}

func (r *Reader) tick() {
	r.update(func(now time.Time) {
		r.timer.fired()
		r.core.Tick(now)
		if r.history != nil {
			r.checkLeases(now)
			r.age(now)
			r.resume(now)
		}
	})
}

// age has the history do what has come due.
func (r *Reader) age(now time.Time) {
	before := r.status.Misses.Total
	if r.history.Tick(now, &r.status.Misses); r.status.Misses.Total != before {
		r.report()
	}
}

// Writers returns the matched writers.
func (r *Reader) Writers() (writers []rtps.GUID) {
	r.update(func(time.Time) { writers = r.core.Writers() })
	return writers
}

// WaitForWriters waits until at least n writers are matched.
func (r *Reader) WaitForWriters(ctx context.Context, n int) error {
	return r.lockAndAwait(ctx, func() bool { return len(r.writers) >= n })
}

// WaitForHistory waits for what the matched writers kept from before the match.
func (r *Reader) WaitForHistory(ctx context.Context) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	volatile := r.description.QoS.Durability == qos.DurabilityVolatile
	if !r.closed && !volatile && r.description.QoS.Reliability != qos.ReliabilityReliable {
		return errBestEffortHistory
	}
	return r.await(ctx, func() bool { return volatile || r.core.HasHistory() && !r.holdsHistory() })
}

// Close withdraws the reader, and drops what has not been taken.
func (r *Reader) Close() error {
	r.close()
	return nil
}

// shut stops the reader for good. It first acknowledges what it has, so that no
// writer lingers for it or reports a loss.
func (r *Reader) shut() {
	routes := &r.engine.routes
	put(routes, routes.readers, r.guid, nil)
	r.mu.Lock()
	defer r.mu.Unlock()
	now := r.engine.now()
	r.core.AcknowledgeAll(now)
	r.core.Out.Flush()
	r.closed = true
	for _, writer := range r.core.Writers() {
		routes.leave(writer, r)
		r.core.Unmatch(now, writer)
	}
	r.subscriber.readers = slices.DeleteFunc(r.subscriber.readers, func(other *Reader) bool { return other == r })
	if r.history != nil {
		routes.watch(r, false)
		r.abandonIntake(now)
		r.history.Clear()
	}
	r.timer.stop()
	r.changed.raise()
	r.endReports()
	takeToken(r.ready)
	close(r.ready)
}
