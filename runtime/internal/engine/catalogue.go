package engine

import (
	"bytes"
	"maps"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/runtime/internal/history"
)

// A catalogueFeed is discovery, as the writer of a catalogue.
type catalogueFeed struct {
	catalogue discovery.Catalogue
	writer    matchedWriter
}

// NewCatalogueReader returns a reader that holds the announcement of each entry,
// keyed by GUID. It is itself not announced.
func (p *Participant) NewCatalogueReader(c discovery.Catalogue, name string) (r *Reader, err error) {
	e, policies := p.engine, qos.Default(qos.ReaderEntity)
	policies.Reliability, policies.Durability = qos.ReliabilityReliable, qos.DurabilityTransientLocal
	err = p.addEndpoint(e.describe(Topic{Name: name}, policies), true, wire.ReaderID, func(_ time.Time, description wire.Endpoint) error {
		r = e.newReader(description, e.newSubscriber(0))
		r.adopt(p, catalogueKeys{}, Filter{})
		r.enabled, r.unannounced = true, true
		feed := &catalogueFeed{c, matchedWriter{Source: history.Source{Lifespan: qos.Infinite}, reader: r, alive: true}}
		e.catalogues[r] = feed
		entries := e.directory.Entries(c)
		for _, key := range slices.SortedFunc(maps.Keys(entries), compareGUIDs) {
			feed.put(key, entries[key])
		}
		return nil
	})
	return r, err
}

func compareGUIDs(a, b rtps.GUID) int {
	x, y := a.Bytes(), b.Bytes()
	return bytes.Compare(x[:], y[:])
}

func (f *catalogueFeed) put(key rtps.GUID, entry discovery.Entry) {
	r := f.writer.reader
	s := r.engine.NewSample(0)
	s.Inline = wire.InlineQoS{Key: key.Bytes(), SendKey: true}
	if entry == nil {
		s.Inline.Status = wire.Disposed | wire.Unregistered
	} else if payload, err := entry.Marshal(wire.LittleEndian); err == nil {
		s.Payload = append(s.Payload, payload...)
	}
	r.update(func(now time.Time) {
		s.At, s.Timestamp = now, wire.TimeOf(now)
		r.admit(&f.writer, s)
	})
}

type catalogueKeys struct{}

func (catalogueKeys) Hash(payload []byte, _ bool) (wire.KeyHash, error) {
	guid, err := wire.ParseDiscoveryKey(&wire.InlineQoS{}, payload)
	return guid.Bytes(), err
}

// Extract keeps the whole announcement, so that a notice can name what has gone.
func (catalogueKeys) Extract(payload []byte, _ bool) ([]byte, error) {
	return bytes.Clone(payload), nil
}
