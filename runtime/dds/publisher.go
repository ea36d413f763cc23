package dds

import (
	"context"
	"fmt"
	"sync"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/engine"
)

var errNotCoherent = fmt.Errorf("%w: the publisher's Presentation is not Coherent", qos.ErrInconsistent)

// A Publisher is a group of writers that share partitions, group data and
// Presentation. It is needed only for coherent sets, for order across writers,
// or to change the partitions of many writers at once.
type Publisher struct {
	parent
	raw   *engine.Publisher
	close func() error
}

// NewPublisher creates a publisher. [Topic.NewWriterIn] gives it writers.
func (p *Participant) NewPublisher(policies ...qos.Policy) (*Publisher, error) {
	pub := &Publisher{}
	err := pub.init(qos.PublisherEntity, p.bequest(), policies)
	if err == nil {
		pub.raw, err = p.raw.NewPublisher()
	}
	if err != nil {
		return nil, fmt.Errorf("new publisher: %w", err)
	}
	pub.owner, pub.close = p.raw, sync.OnceValue(pub.closeAll)
	return pub, nil
}

// SetQoS changes the publisher's policies. A change of Partition or GroupData
// reaches each of its writers.
func (p *Publisher) SetQoS(policies ...qos.Policy) error { return p.change(policies, nil) }

// Enable enables each of the publisher's writers.
func (p *Publisher) Enable() error { return p.enableAll() }

// BeginCoherentSet starts a set of samples that readers with [qos.Coherent] access
// see whole or not at all. Calls may nest. It waits, as [Writer.Write] does, until
// the writers have room for the end of the set.
func (p *Publisher) BeginCoherentSet(ctx context.Context) error {
	err := p.checkOpen()
	if err == nil && !p.QoS().CoherentAccess {
		err = errNotCoherent
	}
	if err == nil {
		err = p.raw.BeginSet(ctx)
	}
	if err != nil {
		return fmt.Errorf("begin a coherent set: %w", err)
	}
	return nil
}

// EndCoherentSet ends what [Publisher.BeginCoherentSet] began. Readers drop a set
// that is never ended.
func (p *Publisher) EndCoherentSet() error {
	err := p.checkOpen()
	if err == nil {
		err = p.raw.EndSet()
	}
	if err != nil {
		return fmt.Errorf("end a coherent set: %w", err)
	}
	return nil
}

// WaitForAcks is [Writer.WaitForAcks] for each of the publisher's writers.
func (p *Publisher) WaitForAcks(ctx context.Context) error {
	if err := p.raw.WaitForAcks(ctx); err != nil {
		return err
	}
	return p.checkOpen()
}

// Close closes the publisher's writers, as [Writer.Close] does. Further calls
// return the same result.
func (p *Publisher) Close() error { return p.close() }
