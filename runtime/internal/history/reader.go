package history

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// The limits of a reader's history, whatever its QoS.
const (
	maxReaderBytes = 256 << 20
	maxInstances   = 1 << 22
)

// Errors of [Reader.Add]. Any other means that the sample does not fit the type.
var (
	// ErrFull says that there will be room once the application takes samples.
	ErrFull             = errors.New("the reader's history is full")
	ErrTooManyInstances = fmt.Errorf("the reader already has %d instances", maxInstances)
)

var errNoInstance = errors.New("a change of state has neither a key nor a key hash")

// Keys finds the instance of a serialized sample. The payload holds only the key
// if keyOnly is set.
type Keys interface {
	Hash(payload []byte, keyOnly bool) (wire.KeyHash, error)
	// Extract returns the serialized key.
	Extract(payload []byte, keyOnly bool) ([]byte, error)
}

// A Reader is the history cache of a reader: a queue in order of arrival, with
// the state of each instance.
//
// Besides data it holds notices, which are KeyOnly samples whose Inline.Status is
// Disposed, or Unregistered once no writer of the instance is left.
type Reader struct {
	keys       Keys
	pool       *Pool
	depth      int // 0 keeps all
	maxSamples int

	oldest, newest *Sample
	length, bytes  int
	notices        int // of the length

	instances map[wire.KeyHash]*instance
	recent    *instance // spares a look-up when samples of one instance follow each other
}

type instance struct {
	hash     wire.KeyHash
	key      []byte
	writers  []rtps.GUID
	disposed bool

	queued int // of its samples and notices
	// Under KEEP_LAST, data counts towards the depth, and one notice is kept besides.
	data   chain
	notice *Sample
}

// NewReader returns an empty history.
func NewReader(policies *qos.Set, keys Keys, pool *Pool) *Reader {
	return &Reader{
		keys: keys, pool: pool, depth: depth(policies.History), maxSamples: policies.MaxSamples,
		instances: map[wire.KeyHash]*instance{},
	}
}

// Len returns the number of samples and notices that wait to be taken.
func (h *Reader) Len() int { return h.length }

// Add takes a sample, unless it returns an error.
func (h *Reader) Add(s *Sample) error {
	if s.Inline.Status != 0 {
		return h.changeState(s)
	}
	if s.KeyOnly || len(s.Payload) == 0 {
		s.Release() // a registration, or the end of a coherent set
		return nil
	}
	hash, err := h.keys.Hash(s.Payload, false)
	if err != nil {
		return err
	}
	in := h.find(hash)
	replaces := in != nil && h.depth > 0 && in.data.length == h.depth
	if replaces && h.overBudget() && s.Footprint() > in.data.oldest.Footprint() || !replaces && h.full() {
		return ErrFull
	}
	if in == nil {
		if in, err = h.create(hash, s); err != nil {
			return err
		}
	}
	in.register(s.Writer)
	in.disposed = false
	h.push(in, s)
	if h.depth > 0 {
		in.data.push(s, liveHold)
	}
	if replaces {
		h.remove(in.data.oldest).Release()
	}
	return nil
}

func (h *Reader) overBudget() bool { return h.bytes >= maxReaderBytes }

// full leaves notices out of MaxSamples, so that one never displaces data.
func (h *Reader) full() bool {
	return h.overBudget() || h.maxSamples > 0 && h.length-h.notices >= h.maxSamples
}

func (h *Reader) changeState(s *Sample) (err error) {
	if h.overBudget() {
		return ErrFull
	}
	if len(s.Payload) == 0 && !s.Inline.SendKey && wire.IsKeyed(s.Writer.Entity) {
		return errNoInstance // its blank hash is also that of a real key
	}
	hash := s.Inline.Key // all that Fast DDS sends
	if len(s.Payload) > 0 {
		if hash, err = h.keys.Hash(s.Payload, s.KeyOnly); err != nil {
			return err
		}
	}
	status := s.Inline.Status
	in := h.find(hash)
	if in == nil && status&wire.Disposed != 0 && len(s.Payload) > 0 {
		if in, err = h.create(hash, s); err != nil {
			return err
		}
	}
	if in != nil {
		if status&wire.Disposed != 0 {
			in.register(s.Writer)
			if !in.disposed {
				in.disposed = true
				h.notify(in, wire.Disposed, s)
			}
		}
		if status&wire.Unregistered != 0 {
			h.unregister(in, s)
		}
	}
	s.Release()
	return nil
}

// RemoveWriter unregisters a writer that is gone from all its instances.
func (h *Reader) RemoveWriter(now time.Time, writer rtps.GUID) {
	cause := &Sample{Writer: writer, Timestamp: wire.NoTime, At: now}
	for _, in := range h.instances {
		h.unregister(in, cause)
	}
}

func (in *instance) register(writer rtps.GUID) {
	if !slices.Contains(in.writers, writer) {
		in.writers = append(in.writers, writer)
	}
}

func (h *Reader) unregister(in *instance, cause *Sample) {
	i := slices.Index(in.writers, cause.Writer)
	if i < 0 {
		return
	}
	in.writers = slices.Delete(in.writers, i, i+1)
	if len(in.writers) == 0 && !in.disposed {
		h.notify(in, wire.Unregistered, cause)
	}
	h.forgetIfUnused(in)
}

func (h *Reader) notify(in *instance, status wire.Status, cause *Sample) {
	s := h.pool.Get(len(in.key))
	s.Payload, s.KeyOnly = append(s.Payload, in.key...), true
	s.Writer, s.Seq, s.Timestamp, s.At = cause.Writer, cause.Seq, cause.Timestamp, cause.At
	s.Inline = wire.InlineQoS{Status: status, Trace: cause.Inline.Trace}
	h.push(in, s)
	h.notices++
	if h.depth > 0 {
		if in.notice != nil {
			h.remove(in.notice).Release()
		}
		in.notice = s
	}
}

// Take hands over the oldest sample, or returns nil.
func (h *Reader) Take() *Sample {
	if h.oldest == nil {
		return nil
	}
	return h.remove(h.oldest)
}

func (h *Reader) find(hash wire.KeyHash) *instance {
	if h.recent == nil || h.recent.hash != hash {
		h.recent = h.instances[hash]
	}
	return h.recent
}

func (h *Reader) create(hash wire.KeyHash, s *Sample) (*instance, error) {
	if len(h.instances) >= maxInstances {
		return nil, ErrTooManyInstances
	}
	key, err := h.keys.Extract(s.Payload, s.KeyOnly)
	if err != nil {
		return nil, err
	}
	in := &instance{hash: hash, key: key}
	h.instances[hash] = in
	return in, nil
}

func (h *Reader) forgetIfUnused(in *instance) {
	if in.queued == 0 && len(in.writers) == 0 {
		delete(h.instances, in.hash)
		h.recent = nil
	}
}

func (h *Reader) push(in *instance, s *Sample) {
	s.instance, s.previous = in, h.newest
	if h.newest == nil {
		h.oldest = s
	} else {
		h.newest.next = s
	}
	h.newest = s
	h.length++
	h.bytes += s.Footprint()
	in.queued++
}

// remove unlinks a notice, or the oldest data of its instance.
func (h *Reader) remove(s *Sample) *Sample {
	if s.previous == nil {
		h.oldest = s.next
	} else {
		s.previous.next = s.next
	}
	if s.next == nil {
		h.newest = s.previous
	} else {
		s.next.previous = s.previous
	}
	h.length--
	h.bytes -= s.Footprint()
	if s.KeyOnly {
		h.notices--
	}

	in := s.instance
	switch s {
	case in.notice:
		in.notice = nil
	case in.data.oldest:
		in.data.pop(liveHold)
	}
	in.queued--
	h.forgetIfUnused(in)
	s.instance, s.previous, s.next = nil, nil, nil
	return s
}
