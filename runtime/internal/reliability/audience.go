package reliability

import (
	"slices"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/outbox"
)

// An audience is whom data is for: one reader, or with the zero GUID every
// matched reader that the datagram reaches.
type audience struct {
	reader       rtps.GUID
	wantsKeyHash bool
	// wantsTrace puts the context in every fragment, since a repair may be the first to have one.
	wantsTrace bool

	members []*readerProxy
	limit   int // of a datagram
}

// address points the outbox at a group.
func (w *Writer) address(group []*readerProxy, limit int) audience {
	to := audience{members: group, limit: limit}
	if len(group) == 1 {
		to.reader = group[0].GUID
	}
	w.addresses = w.addresses[:0]
	for _, r := range group {
		to.wantsKeyHash = to.wantsKeyHash || r.Dialect.wantsKeyHash()
		switch {
		case slices.Contains(w.addresses, r.Route.Multicast):
		case w.multicastPays(r, group):
			w.addresses = append(w.addresses, r.Route.Multicast)
		default:
			w.addresses = r.Route.appendUnicast(w.addresses)
		}
	}
	w.Out.ToLimited(limit, w.addresses...)
	return to
}

// put adds a sample, or one fragment of it, to the outbox and returns its cost.
func (w *Writer) put(to *audience, s *history.Sample, fragment int) (cost int) {
	if s.HasData() || !slices.ContainsFunc(w.readers, func(r *readerProxy) bool { return w.misreads(r, s) }) {
		return w.putPayload(to, s, s.Payload, fragment)
	}
	// A shared datagram could reach the reader that needs another form.
	for i, r := range to.members {
		switch alone := w.address(to.members[i:i+1], to.limit); {
		case !w.misreads(r, s):
			cost = w.putPayload(&alone, s, s.Payload, fragment)
		case s.KeyOnly:
			cost = w.putPayload(&alone, s, w.FlattenKey(s.Payload), fragment)
		default:
			w.putGap(r, s.Seq, s.Seq+1)
		}
	}
	w.address(to.members, to.limit)
	return max(cost, wire.Cost(0))
}

// misreads reports whether a reader cannot take a sample in its standard form.
func (w *Writer) misreads(r *readerProxy, s *history.Sample) bool {
	return s.IsBlank() && r.Dialect.misreadsBlanks() || s.KeyOnly && w.FlattenKey != nil && r.Dialect.wantsFlatKeys()
}

func (w *Writer) putPayload(to *audience, s *history.Sample, payload []byte, fragment int) int {
	data := wire.Data{
		Endpoints: wire.Endpoints{Reader: to.reader.Entity, Writer: w.GUID.Entity},
		Seq:       s.Seq, KeyOnly: s.KeyOnly, Payload: payload,
	}
	if fragment == 0 {
		data.Inline = s.Inline
	} else if to.wantsTrace {
		data.Inline.Trace = s.Inline.Trace
	}
	if s.KeyOnly && to.wantsKeyHash && fragment == 0 {
		data.Inline.SendKey = true
		if len(payload) <= len(wire.KeyHash{}) {
			data.Payload = nil // so short a key is its own hash, or else is padded by its encoder
		}
	}
	if len(payload) <= s.FragmentSize {
		w.Out.PutData(to.reader.Prefix, s.Timestamp, &data)
		return wire.Cost(len(data.Payload))
	}
	data.Payload = payload[fragment*s.FragmentSize:][:len(s.Fragment(fragment))]
	w.Out.PutFragment(to.reader.Prefix, s.Timestamp, &wire.DataFrag{
		Data: data, First: uint32(fragment + 1), Fragments: 1,
		FragmentSize: uint16(s.FragmentSize), SampleSize: uint32(len(payload)),
	})
	return wire.Cost(len(data.Payload))
}

// putGap always names the reader and its participant, or Cyclone would ignore it.
func (w *Writer) putGap(r *readerProxy, start, end rtps.SequenceNumber) {
	if r.Reliable {
		w.Meter.Add(event.GapsSent, 1)
		outbox.Put(w.Out, r.GUID.Prefix, wire.Gap{Endpoints: w.endsFor(r), Start: start, Base: end})
	}
}

func (w *Writer) endsFor(r *readerProxy) wire.Endpoints {
	return wire.Endpoints{Reader: r.GUID.Entity, Writer: w.GUID.Entity}
}
