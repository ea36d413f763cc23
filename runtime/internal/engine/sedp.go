package engine

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
)

const maxWithdrawalMemory = time.Hour

// builtins are the SEDP endpoints of a participant. They are ordinary reliable,
// transient-local endpoints whose key is an endpoint's GUID (8.5.4.2).
type builtins struct {
	publications, subscriptions *Writer
	readers                     []*Reader
}

func (e *Engine) newBuiltins(prefix rtps.Prefix, set wire.Builtins) (b builtins) {
	describe := func(id rtps.EntityID, topic string) *wire.Endpoint {
		policies := qos.Default(qos.WriterEntity)
		policies.Durability = qos.DurabilityTransientLocal
		return &wire.Endpoint{GUID: rtps.GUID{Prefix: prefix, Entity: id}, Topic: topic, QoS: policies}
	}
	if set&wire.HasPublicationsWriter != 0 {
		b.publications = e.newWriter(describe(wire.PublicationsWriter, "DCPSPublication"))
		b.subscriptions = e.newWriter(describe(wire.SubscriptionsWriter, "DCPSSubscription"))
		// A peer that this side has forgotten may remember it for a whole lease,
		// and must still learn of the endpoints that went meanwhile.
		memory := 2 * min(e.directory.Lease(), maxWithdrawalMemory/2)
		b.publications.core.KeepWithdrawals(memory)
		b.subscriptions.core.KeepWithdrawals(memory)
	}
	if set&wire.HasPublicationsReader != 0 {
		b.readers = []*Reader{
			e.newReader(describe(wire.PublicationsReader, "DCPSPublication"), nil),
			e.newReader(describe(wire.SubscriptionsReader, "DCPSSubscription"), nil),
		}
	}
	return b
}

func (b *builtins) close() {
	if b.publications != nil {
		b.publications.shut()
		b.subscriptions.shut()
	}
	for _, r := range b.readers {
		r.shut()
	}
}

// publish announces an endpoint, or with a status withdraws it.
func (b *builtins) publish(guid rtps.GUID, payload []byte, status wire.Status) (seq rtps.SequenceNumber) {
	w := b.subscriptions
	if wire.IsWriter(guid.Entity) {
		w = b.publications
	}
	s := w.engine.NewSample(len(payload))
	s.Payload, s.KeyOnly = append(s.Payload, payload...), status != 0
	s.Inline = wire.InlineQoS{Key: guid.Bytes(), SendKey: true, Status: status}
	w.update(func(now time.Time) {
		s.Timestamp = wire.TimeOf(now)
		seq = w.core.Write(now, s)
	})
	return seq
}

// processAnnouncements gives discovery what a built-in reader has received. They
// are taken under the lock of discovery, which keeps them in order.
func (e *Engine) processAnnouncements(r *Reader) {
	e.withDirectory(func(now time.Time) {
		var announcements []*history.Sample
		r.update(func(time.Time) { announcements, r.announcements = r.announcements, nil })
		for _, s := range announcements {
			if err := e.directory.HandleEndpoint(now, s); err != nil {
				e.reject(now, event.Dropped{Writer: s.Writer, Err: err})
			}
			s.Release()
		}
	})
}

// An introduction waits until a best-effort reader's participant has acknowledged
// the announcement of a writer. Until then the reader would drop its samples.
type introduction struct {
	writer *Writer
	reader rtps.GUID
}

func (e *Engine) awaitIntroduction(w *Writer, reader rtps.GUID) {
	if i := (introduction{w, reader}); !e.introduce(i) && !slices.Contains(e.introductions, i) {
		e.introductions = append(e.introductions, i)
	}
}

func (e *Engine) cancelIntroduction(w *Writer, reader rtps.GUID) {
	e.introductions = slices.DeleteFunc(e.introductions, func(i introduction) bool { return i == introduction{w, reader} })
}

func (e *Engine) checkIntroductions() {
	e.withDirectory(func(time.Time) { e.introductions = slices.DeleteFunc(e.introductions, e.introduce) })
}

// introduce completes an introduction if it can, and reports whether it did.
func (e *Engine) introduce(i introduction) bool {
	if reader, ok := e.directory.PublicationsReaderFor(i.reader.Prefix); ok {
		announcer := i.writer.participant.announcer.publications
		announcer.mu.Lock()
		known := announcer.core.Acknowledged(reader, i.writer.announcement)
		announcer.mu.Unlock()
		if !known {
			return false
		}
	}
	i.writer.update(func(time.Time) { i.writer.core.Introduced(i.reader) })
	return true
}
