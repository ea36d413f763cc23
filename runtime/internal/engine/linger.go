package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// An UnacknowledgedError says that a writer was closed before its reliable
// readers had confirmed everything. They may have the samples all the same.
type UnacknowledgedError struct {
	Topic   string
	Writer  rtps.GUID
	Readers []Unacknowledged
}

// Unacknowledged is the samples, from First to Last, that one reader has not confirmed.
type Unacknowledged struct {
	Reader      rtps.GUID
	First, Last rtps.SequenceNumber
}

func (e *UnacknowledgedError) Error() string {
	debts := make([]string, len(e.Readers))
	for i, r := range e.Readers {
		debts[i] = fmt.Sprintf("reader %v has not acknowledged samples %d to %d", r.Reader, r.First, r.Last)
	}
	return fmt.Sprintf("the writer of %q was closed, but %s", e.Topic, strings.Join(debts, ", and "))
}

// Close lets the writer linger, then withdraws it. It returns an
// [*UnacknowledgedError] if the lingering was not enough.
func (w *Writer) Close() error { return w.close() }

func (w *Writer) closeOnce() error {
	ctx, cancel := context.WithTimeout(w.engine.running, w.engine.config.Internal.WriterLingerDuration.Or(defaultLinger))
	defer cancel()
	w.update(func(time.Time) { w.closing = true })
	err := w.closeGate(ctx)
	if unacknowledged := w.linger(ctx); err == nil {
		err = unacknowledged
	} else {
		err = errors.Join(err, unacknowledged)
	}
	// Only now, or under KEEP_LAST the disposes would supersede the last values.
	if w.disposeAll() {
		err = cmp.Or(err, w.linger(ctx))
	}
	w.engine.loopback.drain() // local best-effort readers have no other way to get it all
	w.withdraw(func(now time.Time) {
		w.participant.assertor.track(now, w, lease{})
		if w.publisher != nil {
			w.publisher.leave(w)
		}
	})
	w.shut()
	return err
}

// disposeAll applies DisposeOnClose, and reports whether it wrote anything.
func (w *Writer) disposeAll() (wrote bool) {
	w.update(func(now time.Time) {
		if w.core.QoS.AutoDispose != qos.DisposeOnClose {
			return
		}
		for hash, key := range w.instances.Alive() {
			s := w.engine.NewSample(len(key))
			s.Payload, s.KeyOnly, s.Timestamp = append(s.Payload, key...), true, wire.NoTime
			s.Inline = wire.InlineQoS{Key: hash, Status: wire.Unregistered}
			w.append(now, s)
			wrote = true
		}
	})
	return wrote
}

// linger serves the readers until they have everything, for at most
// Internal/WriterLingerDuration, and not at all once the engine is terminated.
func (w *Writer) linger(ctx context.Context) error {
	since, last := w.engine.now(), w.solicit()
	w.mu.Lock()
	defer w.mu.Unlock()
	settled := func() bool { return len(w.core.Debts(last)) == 0 }
	if settled() {
		return nil
	}
	_ = w.await(ctx, settled) // why it ended does not change what is owed

	err, most := &UnacknowledgedError{Topic: w.core.Topic, Writer: w.GUID()}, 0
	for _, debt := range withoutGreetings(w.core.Debts(last)) {
		err.Readers = append(err.Readers, Unacknowledged{debt.Reader, debt.First, debt.Last})
		most = max(most, int(debt.Last-debt.First+1))
	}
	w.engine.emit(w.engine.now(), event.Lingered{Topic: w.core.Topic, Writer: w.GUID(), Since: since, Unacknowledged: most})
	if len(err.Readers) == 0 {
		return nil
	}
	w.gaveUp = true
	return err
}
