package history

import (
	"errors"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

var errNoInstance = errors.New("a change of state has neither a key nor a key hash")

// Keys finds the instance of a serialized sample. The payload holds only the key
// if keyOnly is set.
type Keys interface {
	Hash(payload []byte, keyOnly bool) (wire.KeyHash, error)
	// Extract returns the serialized key.
	Extract(payload []byte, keyOnly bool) ([]byte, error)
}

// A Source is a matched writer, as a reader's history needs it. Its owner keeps
// it up to date.
type Source struct {
	GUID     rtps.GUID
	Strength int32
	Lifespan time.Duration
}

// A Reader is the history cache of a reader: a queue in order of arrival, with
// the state of each instance.
//
// Besides data it holds notices, which are KeyOnly samples whose Inline.Status is
// Disposed, or Unregistered once no writer of the instance is left.
type Reader struct {
	// Filtered says that some samples are kept from the history, so the end of
	// an instance that it does not know is no news.
	Filtered bool
	// Turns, if not nil, numbers the samples of all the histories that share it.
	Turns *uint64
	// Discarding, if not nil, is shown each value that a policy keeps from the application.
	Discarding func(*Sample, event.DropReason)

	policies *qos.Set
	keys     Keys
	pool     *Pool

	queue           queue
	bytes           int
	notices, unread int

	instances map[wire.KeyHash]*instance
	recent    *instance // spares a look-up when samples of one instance follow each other
	keyBytes  int
	orphans   int // instances that go once their samples are taken

	timed    bool          // some policy needs a clock for each instance
	deadline time.Duration // the period that the clocks run by
	alarms   alarms
}

// NewReader returns an empty history. Call [Reader.Retune] after changing the policies.
func NewReader(policies *qos.Set, keys Keys, pool *Pool) *Reader {
	h := &Reader{policies: policies, keys: keys, pool: pool, instances: map[wire.KeyHash]*instance{}}
	h.Retune(time.Time{})
	return h
}

// Len returns the number of samples and notices that are held.
func (h *Reader) Len() int { return h.queue.length }

// Unread returns how many of them have not been read.
func (h *Reader) Unread() int { return h.unread }

// Add takes a sample, unless it returns an error. That is a [*FullError], or else
// says that the sample does not fit the type.
func (h *Reader) Add(s *Sample, from *Source) error { return h.add(s, from, true) }

// AddToSet is like Add, and lets the samples pass their limits and the time
// filter: a coherent set goes in whole, once [Reader.RoomFor] has let it.
func (h *Reader) AddToSet(s *Sample, from *Source) error { return h.add(s, from, false) }

func (h *Reader) add(s *Sample, from *Source, limited bool) error {
	switch hasData := s.HasData(); {
	case s.Inline.Status == 0 && hasData:
		return h.addData(s, from, limited)
	case s.Inline.Status == 0:
		s.Release() // a registration, or the end of a coherent set
		return nil
	case limited && h.overBudget():
		return &FullError{Limit: MemoryLimit}
	case hasData: // written and disposed in one
		data := h.pool.Copy(s)
		data.Inline.Status = 0
		if err := h.addData(data, from, limited); err != nil {
			data.Release()
			return err
		}
	}
	return h.changeState(s, from, limited)
}

func (h *Reader) addData(s *Sample, from *Source, limited bool) error {
	hash, err := h.keys.Hash(s.Payload, false)
	if err != nil {
		return err
	}
	expiry := s.expiryAfter(from.Lifespan)
	if !expiry.IsZero() && !expiry.After(s.At) {
		h.discard(s, event.Outlived)
		return nil
	}
	in := h.find(hash)
	if in != nil && !h.prevails(in, s, from) {
		h.discard(s, event.Outranked)
		return nil
	}
	if limit := h.limitFor(in, s); limited && limit != 0 {
		return &FullError{Limit: limit, Instance: hash}
	}
	if in == nil {
		if in, err = h.create(hash, s, limited); err != nil {
			return err
		}
	}
	h.accept(in, s, from)
	in.revive()
	if h.clocked(in) && h.holdBack(in, s, expiry, limited) {
		return nil
	}
	h.pushData(in, s, expiry)
	return nil
}

func (h *Reader) pushData(in *instance, s *Sample, expiry time.Time) {
	h.push(in, s)
	if !expiry.IsZero() {
		s.expiry = &alarm{sample: s}
		h.alarms.set(s.expiry, expiry)
	}
	if h.depth() > 0 && in.data() > h.depth() {
		h.discard(h.remove(in.oldestData()), event.Overwritten)
	}
}

func (h *Reader) discard(s *Sample, why event.DropReason) {
	if h.Discarding != nil && !s.Info.Read {
		h.Discarding(s, why)
	}
	s.Release()
}

func (h *Reader) depth() int { return depth(h.policies.History) }

func (h *Reader) changeState(s *Sample, from *Source, limited bool) (err error) {
	if len(s.Payload) == 0 && !s.Inline.SendKey && wire.IsKeyed(s.Writer.Entity) {
		return errNoInstance // its blank hash is also that of a real key
	}
	hash := s.Inline.Key // all that Fast DDS sends
	if len(s.Payload) > 0 {
		if hash, err = h.keys.Hash(s.Payload, s.KeyOnly); err != nil {
			return err
		}
	}
	disposes, in := s.Inline.Status&wire.Disposed != 0, h.find(hash)
	if in == nil && disposes && len(s.Payload) > 0 && !h.Filtered {
		if in, err = h.create(hash, s, limited); err != nil {
			return err
		}
	}
	if in != nil && disposes && h.prevails(in, s, from) {
		h.accept(in, s, from)
		h.end(in, Disposed, s)
	}
	if in != nil && s.Inline.Status&wire.Unregistered != 0 {
		h.unregister(in, from, s)
	}
	s.Release()
	return nil
}

// RemoveWriter unregisters from all its instances a writer that is gone, or is
// no longer alive.
func (h *Reader) RemoveWriter(now time.Time, writer *Source) {
	cause := &Sample{Writer: writer.GUID, Timestamp: wire.NoTime, At: now}
	for _, in := range h.instances {
		h.unregister(in, writer, cause)
	}
}

// end queues the notice that an instance is no longer alive. Under KEEP_LAST one
// is kept besides the data.
func (h *Reader) end(in *instance, state State, cause *Sample) {
	if in.state == state {
		return
	}
	in.state = state
	if h.clocked(in) {
		h.noteEnd(in, cause.At)
	}
	s := h.pool.Get(len(in.key))
	s.Payload, s.KeyOnly = append(s.Payload, in.key...), true
	s.Writer, s.Seq, s.Timestamp, s.At = cause.Writer, cause.Seq, cause.Timestamp, cause.At
	s.Inline = wire.InlineQoS{Status: wire.Unregistered, Trace: cause.Inline.Trace}
	if state == Disposed {
		s.Inline.Status = wire.Disposed
	}
	h.push(in, s)
	h.notices++
	in.notices++
	if h.depth() > 0 && in.notice != nil {
		h.remove(in.notice).Release()
	}
	in.notice = s
}

func (h *Reader) push(in *instance, s *Sample) {
	s.instance, s.Inline.Key, s.Info.Generation = in, in.hash, in.generation
	h.queue.push(s, inReader)
	in.samples.push(s, inInstance)
	h.bytes += s.Footprint()
	h.unread++
	if h.Turns != nil {
		*h.Turns++
		s.turn = *h.Turns
	}
}

func (h *Reader) remove(s *Sample) *Sample {
	in := s.instance
	h.queue.remove(s, inReader)
	in.samples.remove(s, inInstance)
	h.bytes -= s.Footprint()
	if !s.Info.Read {
		h.unread--
	}
	if s.KeyOnly {
		h.notices--
		in.notices--
	}
	if s == in.notice {
		in.notice = nil
	}
	if s.expiry != nil {
		h.alarms.cancel(s.expiry)
	}
	s.instance, s.expiry = nil, nil
	h.forgetIfUnused(in)
	return s
}

// Clear drops everything.
func (h *Reader) Clear() {
	for _, in := range h.instances {
		h.purge(in)
	}
}
