package dds

import (
	"encoding/hex"
	"sync/atomic"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/schema/cdr"
)

// An Instance is the handle of the thing that a key identifies. It is the hash of
// the key, and so the same in every writer, reader and process. A topic without a
// key has one instance.
type Instance [16]byte

func (i Instance) String() string { return hex.EncodeToString(i[:]) }

// A format is how a reader gets values of T from payloads.
type format[T any] interface {
	decode(payload []byte, keyOnly bool, v *T) error
	instance(v *T) Instance
}

// keys is a codec as histories need it. It is also the format of a topic.
type keys[T any] struct {
	codec *cdr.Codec[T]
	xcdr1 atomic.Bool
}

func newKeys[T any](codec *cdr.Codec[T]) *keys[T] { return &keys[T]{codec: codec} }

func (k *keys[T]) version() cdr.Version {
	if k.xcdr1.Load() {
		return cdr.XCDR1
	}
	return cdr.XCDR2
}

func (k *keys[T]) Hash(payload []byte, keyOnly bool) (wire.KeyHash, error) {
	return k.codec.KeyHashOf(payload, keyOnly)
}

func (k *keys[T]) Extract(payload []byte, keyOnly bool) ([]byte, error) {
	key, err := k.codec.AppendKeyOf(nil, payload, keyOnly, k.version())
	return k.pad(key), err
}

// pad is for Fast DDS, which takes a key as short as a hash for the hash itself.
func (k *keys[T]) pad(key []byte) []byte {
	for !k.codec.KeyFitsHash() && len(key) <= len(wire.KeyHash{}) {
		key = append(key, 0, 0, 0, 0)
	}
	return key
}

func (k *keys[T]) decode(payload []byte, keyOnly bool, v *T) error {
	if keyOnly {
		return k.codec.DecodeKey(payload, v)
	}
	return k.codec.Decode(payload, v)
}

func (k *keys[T]) instance(v *T) Instance { return k.codec.KeyHash(v) }

func decodeKey[T any](f format[T], serialized []byte) (key T, known bool) {
	if serialized == nil || f.decode(serialized, true, &key) != nil {
		return *new(T), false
	}
	return key, true
}

// Register has the writer take up the instance with the value's key, as the first
// write would, and sends nothing. It counts against MaxInstances, and its
// Deadline starts.
func (w *Writer[T]) Register(key T) (Instance, error) {
	w.encoding.Lock()
	s, err := w.encode(&key, wire.Unregistered)
	w.encoding.Unlock()
	instance := Instance(s.Inline.Key)
	if err == nil {
		err = w.raw.Register(s)
	} else {
		s.Release()
	}
	return instance, failure("register an instance of", w.topicName, err)
}

// Lookup returns the instance with the value's key, and whether it is registered.
func (w *Writer[T]) Lookup(key T) (instance Instance, registered bool) {
	instance = w.keys.instance(&key)
	return instance, w.raw.Key(wire.KeyHash(instance)) != nil
}

// Key returns a value with the key of a registered instance.
func (w *Writer[T]) Key(instance Instance) (key T, registered bool) {
	return decodeKey(w.keys, w.raw.Key(wire.KeyHash(instance)))
}

// Lookup returns the instance with the value's key, and whether the reader knows
// it. It does while the instance has a writer or a sample.
func (r *Reader[T]) Lookup(key T) (instance Instance, known bool) {
	instance = r.format.instance(&key)
	return instance, r.raw.Key(wire.KeyHash(instance)) != nil
}

// Key returns a value with the key of an instance that the reader knows.
func (r *Reader[T]) Key(instance Instance) (key T, known bool) {
	return decodeKey(r.format, r.raw.Key(wire.KeyHash(instance)))
}

// Instances returns those of which the reader holds a sample or notice, in the
// order of their oldest ones. Each is a [Selector].
func (r *Reader[T]) Instances() []Instance {
	hashes := r.raw.Instances()
	instances := make([]Instance, len(hashes))
	for i, hash := range hashes {
		instances[i] = Instance(hash)
	}
	return instances
}
