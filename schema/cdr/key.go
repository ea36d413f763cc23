package cdr

import (
	"crypto/md5"
	"errors"
	"unsafe"
)

const hashSize = 16

var errKeyIsDigest = errors.New("the key can exceed 16 bytes, so its hash is a digest")

// keyScratch is the memory in which a key is hashed.
type keyScratch[T any] struct {
	serialized []byte
	// The strings of decoded point into the last payload. Each use overwrites
	// all of the key before it reads any, so they are never read again.
	decoded T
}

// AppendKey is like [Codec.Append] for the key members alone: the payload with
// which an instance is disposed or unregistered.
func (c *Codec[T]) AppendKey(dst []byte, v *T, version Version) ([]byte, error) {
	dst, err := appendPayload(dst, c.key, unsafe.Pointer(v), newFormat(version, littleEndian))
	if err != nil {
		return dst, c.failure("encode the key of", err)
	}
	return dst, nil
}

// FlattenKey returns a serialized key as Cyclone DDS 0.10 reads it: without the
// DHEADERs of structs, and here padded to its former length. It returns the key
// itself if that is in XCDR1, or faulty.
func (c *Codec[T]) FlattenKey(key []byte) []byte {
	var d decoder
	v := unsafe.Pointer(new(T))
	if d.keyPayload(key, c.key, v) != nil || d.version != XCDR2 {
		return key
	}
	f := newFormat(XCDR2, littleEndian)
	f.flat = true
	flat, err := appendPayload(make([]byte, 0, len(key)), c.key, v, f)
	if err != nil {
		return key
	}
	return flat[:len(key)]
}

// DecodeKey is the inverse of [Codec.AppendKey]. It zeroes the other fields.
func (c *Codec[T]) DecodeKey(payload []byte, v *T) error {
	var d decoder
	if err := d.keyPayload(payload, c.key, unsafe.Pointer(v)); err != nil {
		return c.failure("decode the key of", err)
	}
	return nil
}

func (d *decoder) keyPayload(payload []byte, p *plan, v unsafe.Pointer) error {
	if err := d.open(payload, p); err != nil {
		return err
	}
	flat := *d
	err := d.topLevel(p, v)
	if err != nil && d.version == XCDR2 {
		// Cyclone DDS 0.10 leaves the DHEADERs of structs out of keys.
		flat.flat = true
		if flat.topLevel(p, v) == nil {
			return nil
		}
	}
	return err
}

// KeyHash returns the key hash of v (7.6.8), which is zero if the type has no key.
func (c *Codec[T]) KeyHash(v *T) (hash [16]byte) {
	if !c.keyed || c.numericKey != nil {
		return c.numericKey.hash(unsafe.Pointer(v))
	}
	scratch, _ := c.scratch.Get().(*keyScratch[T])
	defer c.scratch.Put(scratch)
	return c.hash(v, scratch)
}

func (c *Codec[T]) hash(v *T, scratch *keyScratch[T]) (hash [16]byte) {
	if c.numericKey != nil {
		return c.numericKey.hash(unsafe.Pointer(v))
	}
	e := encoder{format: hashFormat(), unchecked: true}
	key, _ := e.structure(scratch.serialized[:0], c.key, unsafe.Pointer(v))
	scratch.serialized = key
	// A key that breaks its bound must not be cut down to that of another instance.
	if !c.keyFitsHash || len(key) > hashSize {
		return md5.Sum(key)
	}
	copy(hash[:], key)
	return hash
}

// KeyHashOf returns the key hash of a serialized sample, or with keyOnly of a
// serialized key. It passes over the other members, so its success does not
// mean that the sample will decode.
func (c *Codec[T]) KeyHashOf(payload []byte, keyOnly bool) (hash [16]byte, err error) {
	if !c.keyed {
		return hash, nil
	}
	scratch, _ := c.scratch.Get().(*keyScratch[T])
	defer c.scratch.Put(scratch)
	if err := c.borrowKey(payload, keyOnly, &scratch.decoded); err != nil {
		return hash, err
	}
	return c.hash(&scratch.decoded, scratch), nil
}

// AppendKeyOf is like [Codec.AppendKey], for the key that [Codec.KeyHashOf] finds.
func (c *Codec[T]) AppendKeyOf(dst, payload []byte, keyOnly bool, version Version) ([]byte, error) {
	scratch, _ := c.scratch.Get().(*keyScratch[T])
	defer c.scratch.Put(scratch)
	if c.keyed {
		if err := c.borrowKey(payload, keyOnly, &scratch.decoded); err != nil {
			return dst, err
		}
	}
	return c.AppendKey(dst, &scratch.decoded, version)
}

// borrowKey sets the key members of v, whose strings then point into payload.
func (c *Codec[T]) borrowKey(payload []byte, keyOnly bool, v *T) (err error) {
	d := decoder{borrow: true}
	if keyOnly {
		err = d.keyPayload(payload, c.key, unsafe.Pointer(v))
	} else if err = d.open(payload, c.keyInSample); err == nil {
		err = d.topLevel(c.keyInSample, unsafe.Pointer(v))
	}
	if err != nil {
		return c.failure("decode the key of", err)
	}
	return nil
}

// KeyFitsHash reports whether no key of the type is longer than 16 bytes, in
// which case the hash is the key itself.
func (c *Codec[T]) KeyFitsHash() bool { return c.keyFitsHash }

// KeyFromHash is like [Codec.DecodeKey] for a key hash. It fails unless
// [Codec.KeyFitsHash].
func (c *Codec[T]) KeyFromHash(hash [16]byte, v *T) error {
	err := errKeyIsDigest
	if c.keyFitsHash {
		var d decoder
		d.reset(hash[:], hashFormat())
		err = d.topLevel(c.key, unsafe.Pointer(v))
	}
	if err != nil {
		return c.failure("recover the key of", err)
	}
	return nil
}

// maxKeyEnd returns where the longest value of p ends, in the hash's format, if
// it starts at offset. It stops counting once that is beyond hashSize.
func (p *plan) maxKeyEnd(offset int) int {
	f := hashFormat()
	after := func(offset, width int) int { return offset + f.padding(offset, width) + width }
	if f.delimits(p) {
		offset = after(offset, 4)
	}
	count := p.length
	switch p.shape {
	case primitive:
		return after(offset, p.goSize)
	case structure:
		for _, m := range p.members {
			offset = m.plan.maxKeyEnd(offset)
		}
		return offset
	case text, sequence:
		if p.bound == 0 || p.bound > hashSize {
			return hashSize + 1
		}
		offset, count = after(offset, 4), p.bound
		if p.shape == text {
			return offset + count + 1
		}
	case array:
	}
	for i := 0; i < count && offset <= hashSize; i++ {
		offset = p.element.maxKeyEnd(offset)
	}
	return offset
}
