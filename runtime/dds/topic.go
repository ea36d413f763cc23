package dds

import (
	"errors"
	"strings"
	"sync"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/schema/cdr"
)

var errTopicName = errors.New("the name must not be empty or hold a NUL")

// A Topic is a named stream of values of the struct T.
type Topic[T any] struct {
	parent
	participant *Participant
	raw         engine.Topic
	codec       *cdr.Codec[T]
	close       func() error
}

// NewTopic returns a topic whose writers and readers inherit the given policies.
// It fails, naming the field, if T cannot be serialized.
func NewTopic[T any](p *Participant, name string, policies ...qos.Policy) (*Topic[T], error) {
	t := &Topic[T]{participant: p}
	if err := t.define(name, policies); err != nil {
		return nil, failure("new topic", name, err)
	}
	t.owner, t.close = p.raw, sync.OnceValue(func() error {
		defer p.raw.ForgetTopic(t.raw)
		return t.closeAll()
	})
	return t, nil
}

func (t *Topic[T]) define(name string, policies []qos.Policy) (err error) {
	if name == "" || strings.ContainsRune(name, 0) {
		return errTopicName
	}
	if t.codec, err = cdr.NewCodec[T](); err != nil {
		return err
	}
	if err := t.init(qos.TopicEntity, nil, policies); err != nil {
		return err
	}
	t.raw = engine.Topic{
		Name: name, Type: t.codec.TypeName(), Keyed: t.codec.Keyed(), Keys: newKeys(t.codec), Compile: t.compileForWriter,
	}
	if t.codec.Appendable() { // no other key has a DHEADER to leave out
		t.raw.FlattenKey = t.codec.FlattenKey
	}
	return t.participant.raw.DefineTopic(t.raw, t.set)
}

// Name returns the name of the topic.
func (t *Topic[T]) Name() string { return t.raw.Name }

// TypeName returns the name by which peers know T.
func (t *Topic[T]) TypeName() string { return t.raw.Type }

// SetQoS changes the policies that later writers and readers inherit. A change of
// TopicData or Partition also reaches those that exist and do not override it.
// What an enabled endpoint cannot change fails with [qos.ErrImmutable] here too.
func (t *Topic[T]) SetQoS(policies ...qos.Policy) error {
	return t.change(policies, func(next qos.Set) error { return t.participant.raw.RedefineTopic(t.raw, next) })
}

// Close closes the topic's readers and writers, as [Writer.Close] does, and
// withdraws the topic. Further calls return the same result.
func (t *Topic[T]) Close() error { return t.close() }
