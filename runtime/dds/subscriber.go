package dds

import (
	"context"
	"fmt"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

// A Subscriber is a group of readers that share partitions, group data and
// Presentation. It is needed only for coherent or ordered access across readers,
// or to change the partitions of many readers at once.
type Subscriber struct {
	parent
	raw *engine.Subscriber
}

// An AnyReader is a [*Reader] of any type. Compare it with your own readers, or
// use a type switch.
type AnyReader interface {
	GUID() rtps.GUID
	TopicName() string
	isReader()
}

// NewSubscriber creates a subscriber. [Topic.NewReaderIn] gives it readers.
func (p *Participant) NewSubscriber(policies ...qos.Policy) (*Subscriber, error) {
	s := &Subscriber{}
	err := s.init(qos.SubscriberEntity, p.bequest(), policies)
	if err == nil {
		s.raw, err = p.raw.NewSubscriber()
	}
	if err != nil {
		return nil, fmt.Errorf("new subscriber: %w", err)
	}
	s.owner = p.raw
	return s, nil
}

// SetQoS changes the subscriber's policies. A change of Partition or GroupData
// reaches each of its readers.
func (s *Subscriber) SetQoS(policies ...qos.Policy) error { return s.change(policies, nil) }

// Enable enables each of the subscriber's readers.
func (s *Subscriber) Enable() error { return s.enableAll() }

// Wait waits until one of the readers has an [Unread] sample or notice.
func (s *Subscriber) Wait(ctx context.Context) error { return s.raw.Wait(ctx) }

// BeginAccess keeps new samples out of the readers until [Subscriber.EndAccess],
// if the subscriber has coherent access, or ordered access of group scope. So what
// is taken from several readers in between is whole sets. Calls may nest.
func (s *Subscriber) BeginAccess() error {
	if err := s.checkOpen(); err != nil {
		return fmt.Errorf("begin access: %w", err)
	}
	s.raw.BeginAccess()
	return nil
}

// EndAccess ends what [Subscriber.BeginAccess] began.
func (s *Subscriber) EndAccess() error {
	err := s.checkOpen()
	if err == nil {
		err = s.raw.EndAccess()
	}
	if err != nil {
		return fmt.Errorf("end access: %w", err)
	}
	return nil
}

// Pending returns a reader for each [Unread] sample or notice, oldest first. Under
// ordered access of group scope, taking one unread sample from each in turn gives
// the order in which each publisher wrote them.
func (s *Subscriber) Pending() []AnyReader {
	s.mu.Lock()
	defer s.mu.Unlock()
	guids := s.raw.Pending()
	readers := make([]AnyReader, len(guids))
	for i, guid := range guids {
		readers[i] = s.children[guid].self
	}
	return readers
}

// Close closes the subscriber's readers.
func (s *Subscriber) Close() error {
	s.raw.Close()
	return s.closeAll()
}
