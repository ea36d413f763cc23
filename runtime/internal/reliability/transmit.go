package reliability

import (
	"math"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/outbox"
)

// transmit sends repairs, then new samples, until every window is full or every
// cursor is at the end.
func (w *Writer) transmit(now time.Time) {
	for _, r := range w.readers {
		if r.repairs.waiting() {
			w.repair(now, r)
		}
	}
	for i, r := range w.readers {
		for r.cursor.seq <= w.history.Last() && r.room() > 0 {
			w.stream(now, w.levelWith(r, w.readers[i+1:]))
		}
	}
}

// levelWith returns r, and those of the others that can share its next datagrams.
func (w *Writer) levelWith(r *readerProxy, others []*readerProxy) []*readerProxy {
	w.group = append(w.group[:0], r)
	if r.cursor.seq < r.joined || r.Filter != nil {
		return w.group // history, and what passes a filter, is for this reader alone
	}
	for _, other := range others {
		if other.cursor == r.cursor && other.cursor.seq >= other.joined && other.Filter == nil && other.room() > 0 {
			w.group = append(w.group, other)
		}
	}
	return w.group
}

// A burst is the terms on which a group of readers is sent new samples.
type burst struct {
	// room ends at the next checkpoint or where a window is full.
	room    int
	horizon rtps.SequenceNumber
	// wholeSamples is set for readers that cannot report progress within a
	// sample. They are sent firstPart bytes of it, and ask for the rest.
	wholeSamples bool
	firstPart    int
}

func (w *Writer) burstFor(group []*readerProxy) burst {
	b := burst{room: math.MaxInt, horizon: w.history.Last(), firstPart: math.MaxInt}
	allCanAsk := true
	for _, r := range group {
		if !r.Reliable {
			allCanAsk = false
			continue
		}
		b.room, b.horizon = min(b.room, r.room()), min(b.horizon, r.horizon())
		if toCheckpoint := w.checkpointSpacing(r) - r.window.unchecked(); toCheckpoint > 0 {
			b.room = min(b.room, toCheckpoint)
		}
		b.wholeSamples = b.wholeSamples || !r.Dialect.sendsReceipts()
		if percent := w.Config.Internal.BurstSize.MaxInitTransmit; percent.IsSet || !r.Dialect.sendsReceipts() {
			b.firstPart = int(min(int64(b.firstPart), int64(r.receiveBuffer())*int64(percent.Or(100))/100))
		}
	}
	if !allCanAsk {
		b.firstPart = math.MaxInt
	}
	return b
}

// stream sends one burst from the cursor that a group has in common.
func (w *Writer) stream(now time.Time, group []*readerProxy) {
	b, to := w.burstFor(group), w.address(group, math.MaxInt)
	at, spent := group[0].cursor, 0
	for at.seq <= b.horizon && spent < b.room {
		s, seq := w.sampleFrom(group[0], at.seq)
		for s != nil && (at.fragment == 0 || seq > at.seq) && group[0].filtersOut(s) {
			s, seq = w.sampleFrom(group[0], seq+1)
		}
		if seq > at.seq {
			for _, r := range group {
				w.putGap(r, at.seq, seq)
			}
			at = position{seq: seq}
			continue
		}
		if at.fragment == 0 {
			w.begin(now, group, s)
		}
		fragments := min(s.Fragments(), max(b.firstPart/s.FragmentSize, 1))
		for at.fragment < fragments && (spent < b.room || b.wholeSamples) {
			spent += w.put(to, s, at.fragment)
			at.fragment++
		}
		if at.fragment >= fragments {
			at = position{seq: seq + 1}
		}
	}
	for _, r := range group {
		if !r.owesAnswer() {
			r.progressAt, r.unanswered = now, 0
		}
		r.cursor, r.lastSent = at, now
		if len(group) > 1 {
			r.lastShared, w.lastShared = at.seq-1, max(w.lastShared, at.seq-1)
		}
		if r.Reliable {
			r.window.spend(now, spent)
		}
	}
	w.endBurst(now, group)
}

func (w *Writer) begin(now time.Time, group []*readerProxy, s *history.Sample) {
	fragmented, traced := len(s.Payload) > s.FragmentSize, w.Listen != nil && s.Inline.Traced()
	if !fragmented && !traced {
		return
	}
	for _, r := range group {
		if fragmented {
			r.pin(s)
		}
		if traced {
			w.Listen(now, event.Sent{Sample: s.Describe(w.Topic), Reader: r.GUID, Written: s.At})
		}
	}
}

// sampleFrom returns the first sample for r at or after seq, with its number. If
// there is none, that is the number of the next write.
func (w *Writer) sampleFrom(r *readerProxy, seq rtps.SequenceNumber) (*history.Sample, rtps.SequenceNumber) {
	s := w.history.From(seq)
	for s != nil && !r.wants(s) {
		s = w.history.From(s.Seq + 1)
	}
	for _, pinned := range r.pinned {
		if pinned.Seq >= seq && (s == nil || pinned.Seq < s.Seq) {
			s = pinned
		}
	}
	if s == nil {
		return nil, w.history.Last() + 1
	}
	return s, s.Seq
}

// An audience is whom data is for: one reader, or with the zero GUID every
// matched reader that the datagram reaches.
type audience struct {
	reader       rtps.GUID
	wantsKeyHash bool
}

// address points the outbox at a group. It multicasts where that spares a datagram.
func (w *Writer) address(group []*readerProxy, limit int) audience {
	var to audience
	if len(group) == 1 {
		to.reader = group[0].GUID
	}
	w.addresses = w.addresses[:0]
	for _, r := range group {
		to.wantsKeyHash = to.wantsKeyHash || r.Dialect.wantsKeyHash()
		locator := r.Route.Unicast
		sharesGroup := func(other *readerProxy) bool {
			return other.Route.Multicast == r.Route.Multicast && other.Route.Unicast != r.Route.Unicast
		}
		if r.Route.Multicast != (rtps.Locator{}) && slices.ContainsFunc(group, sharesGroup) {
			locator = r.Route.Multicast
		}
		if !slices.Contains(w.addresses, locator) {
			w.addresses = append(w.addresses, locator)
		}
	}
	w.Out.ToLimited(limit, w.addresses...)
	return to
}

// put adds a sample, or one fragment of it, to the outbox and returns its cost.
func (w *Writer) put(to audience, s *history.Sample, fragment int) int {
	data := wire.Data{
		Endpoints: wire.Endpoints{Reader: to.reader.Entity, Writer: w.GUID.Entity},
		Seq:       s.Seq, KeyOnly: s.KeyOnly, Payload: s.Payload,
	}
	if fragment == 0 {
		data.Inline = s.Inline
	}
	if s.KeyOnly && to.wantsKeyHash && fragment == 0 {
		data.Inline.SendKey = true
		if len(s.Payload) <= len(wire.KeyHash{}) {
			data.Payload = nil // so short a key is its own hash, or else is padded by its encoder
		}
	}
	if len(s.Payload) <= s.FragmentSize {
		w.Out.PutData(to.reader.Prefix, s.Timestamp, &data)
		return wire.Cost(len(data.Payload))
	}
	data.Payload = s.Fragment(fragment)
	w.Out.PutFragment(to.reader.Prefix, s.Timestamp, &wire.DataFrag{
		Data: data, First: uint32(fragment + 1), Fragments: 1,
		FragmentSize: uint16(s.FragmentSize), SampleSize: uint32(len(s.Payload)),
	})
	return wire.Cost(len(data.Payload))
}

// putGap always names the reader and its participant, or Cyclone would ignore it.
func (w *Writer) putGap(r *readerProxy, start, end rtps.SequenceNumber) {
	if r.Reliable {
		outbox.Put(w.Out, r.GUID.Prefix, wire.Gap{Endpoints: w.endsFor(r), Start: start, Base: end})
	}
}

func (w *Writer) endsFor(r *readerProxy) wire.Endpoints {
	return wire.Endpoints{Reader: r.GUID.Entity, Writer: w.GUID.Entity}
}
