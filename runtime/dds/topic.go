package dds

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/schema/cdr"
)

var errTopicName = errors.New("the name must not be empty or hold a NUL")

// A Topic is a named stream of values of the struct T. It holds no resources,
// so there is nothing to close.
type Topic[T any] struct {
	participant *Participant
	raw         engine.Topic
	codec       *cdr.Codec[T]
	policies    []qos.Policy
}

// NewTopic returns a topic whose writers and readers inherit the given policies.
// It fails, naming the field, if T cannot be serialized.
func NewTopic[T any](p *Participant, name string, policies ...qos.Policy) (*Topic[T], error) {
	codec, err := cdr.NewCodec[T]()
	switch {
	case err != nil:
	case p.raw.Closed():
		err = ErrClosed
	case name == "" || strings.ContainsRune(name, 0):
		err = errTopicName
	default:
		_, err = qos.Resolve(qos.TopicEntity, nil, policies)
	}
	if err != nil {
		return nil, fmt.Errorf("new topic %q: %w", name, err)
	}
	raw := engine.Topic{Name: name, Type: codec.TypeName(), Keyed: codec.Keyed()}
	return &Topic[T]{p, raw, codec, slices.Clone(policies)}, nil
}

// Name returns the name of the topic.
func (t *Topic[T]) Name() string { return t.raw.Name }

// keys is a codec as a reader's history needs it.
type keys[T any] struct{ codec *cdr.Codec[T] }

func (k keys[T]) Hash(payload []byte, keyOnly bool) (wire.KeyHash, error) {
	return k.codec.KeyHashOf(payload, keyOnly)
}

func (k keys[T]) Extract(payload []byte, keyOnly bool) ([]byte, error) {
	var v T
	if err := decode(k.codec, payload, keyOnly, &v); err != nil {
		return nil, err
	}
	return k.codec.AppendKey(nil, &v, cdr.XCDR2)
}

func decode[T any](codec *cdr.Codec[T], payload []byte, keyOnly bool, v *T) error {
	if keyOnly {
		return codec.DecodeKey(payload, v)
	}
	return codec.Decode(payload, v)
}
