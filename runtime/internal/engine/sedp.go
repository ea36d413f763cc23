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

// builtins are a participant's endpoints for SEDP and liveliness. They are ordinary
// reliable, transient-local endpoints that keep the last sample (8.5.4.2, 8.4.13.3).
type builtins struct {
	writers map[rtps.EntityID]*Writer
	readers []*Reader
}

func (e *Engine) newBuiltins(prefix rtps.Prefix, set wire.Builtins) builtins {
	policies := qos.Default(qos.WriterEntity)
	policies.Durability = qos.DurabilityTransientLocal
	// A peer that this side has forgotten may remember it for a whole lease,
	// and must still learn of the endpoints that went meanwhile.
	policies.DurableCleanupDelay = 2 * min(e.directory.Lease(), maxWithdrawalMemory/2)
	b := builtins{writers: map[rtps.EntityID]*Writer{}}
	for _, topic := range wire.BuiltinTopics() {
		describe := func(id rtps.EntityID) wire.Endpoint {
			return wire.Endpoint{GUID: rtps.GUID{Prefix: prefix, Entity: id}, Topic: topic.Name, QoS: policies}
		}
		if set&topic.HasWriter != 0 {
			b.writers[topic.Writer] = e.newWriter(describe(topic.Writer))
		}
		if set&topic.HasReader != 0 {
			b.readers = append(b.readers, e.newReader(describe(topic.Reader), e.newSubscriber(0)))
		}
	}
	return b
}

func (b *builtins) close() {
	for _, w := range b.writers {
		w.shut()
	}
	for _, r := range b.readers {
		r.shut()
	}
}

// publish announces a writer, reader or topic, or with a status withdraws it.
func (b *builtins) publish(kind qos.Entity, guid rtps.GUID, payload []byte, status wire.Status) rtps.SequenceNumber {
	id := wire.TopicsWriter
	switch kind {
	case qos.WriterEntity:
		id = wire.PublicationsWriter
	case qos.ReaderEntity:
		id = wire.SubscriptionsWriter
	default:
	}
	if w := b.writers[id]; w != nil {
		return w.writeBuiltin(guid.Bytes(), payload, status)
	}
	return 0
}

func (b *builtins) retract(kind qos.Entity, guid rtps.GUID) {
	b.publish(kind, guid, wire.DiscoveryKey(guid), wire.Disposed|wire.Unregistered)
}

func (w *Writer) writeBuiltin(key wire.KeyHash, payload []byte, status wire.Status) (seq rtps.SequenceNumber) {
	s := w.engine.NewSample(len(payload))
	s.Payload, s.KeyOnly = append(s.Payload, payload...), status != 0
	s.Inline = wire.InlineQoS{Key: key, SendKey: true, Status: status}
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
			if err := e.processAnnouncement(now, s); err != nil {
				e.reject(now, event.Dropped{Sample: event.Sample{Writer: s.Writer}, Err: err})
			}
			s.Release()
		}
	})
}

func (e *Engine) processAnnouncement(now time.Time, s *history.Sample) error {
	if s.Writer.Entity != wire.LivelinessWriter {
		return e.directory.HandleEndpoint(now, s)
	}
	if !s.HasData() {
		return nil
	}
	assertion, err := wire.ParseAssertion(s.Payload)
	if err == nil && !e.identity.Owns(assertion.Participant) {
		e.spread(assertion)
	}
	return err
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
		announcer := i.writer.participant.announcer.writers[wire.PublicationsWriter]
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
