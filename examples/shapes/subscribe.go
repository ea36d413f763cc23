package main

import (
	"context"
	"fmt"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

type subscriber struct {
	*options
	group    *dds.Subscriber
	readers  []*dds.Reader[shape]
	monitors map[*dds.Reader[shape]]*monitor
	buffer   []dds.Sample[shape]
}

func subscribe(ctx context.Context, o *options, participant *dds.Participant, topics []*dds.Topic[shape]) error {
	group, err := participant.NewSubscriber(o.groupPolicies()...)
	if err != nil {
		return err
	}
	s := &subscriber{options: o, group: group, monitors: map[*dds.Reader[shape]]*monitor{}, buffer: make([]dds.Sample[shape], 16)}
	for _, topic := range topics {
		r, err := s.newReader(topic)
		if err != nil {
			return err
		}
		s.readers = append(s.readers, r)
		fmt.Println("Create reader for topic:", topic.Name())
	}
	for _, r := range s.readers {
		s.monitors[r] = startMonitor(r.TopicName(), r.Status, r.StatusChanged(), describeReader)
	}
	return repeat(ctx, o.rounds, milliseconds(o.readPeriod), func(round int) error { return s.play(ctx, round) })
}

func (s *subscriber) newReader(topic *dds.Topic[shape]) (*dds.Reader[shape], error) {
	expression, parameters := s.filter, []dds.Parameter{dds.Param(s.color)}
	switch {
	case s.color == "" && s.filter == "":
		return topic.NewReaderIn(s.group, s.readerPolicies()...)
	case s.color == "":
		parameters = nil
	case s.filter == "":
		expression = "color = %0"
	default:
		expression = "(" + s.filter + ") AND color = %0"
	}
	filtered, err := topic.Filter(expression, parameters...)
	if err != nil {
		return nil, err
	}
	return filtered.NewReaderIn(s.group, s.readerPolicies()...)
}

func (s *subscriber) play(ctx context.Context, round int) error {
	if s.coherent {
		fmt.Println("Reading coherent sets, iteration", round)
	}
	if s.ordered {
		fmt.Println("Reading with ordered access, iteration", round)
	}
	if err := s.group.BeginAccess(); err != nil {
		return err
	}
	if err := s.showAll(ctx); err != nil {
		return err
	}
	return s.group.EndAccess()
}

func (s *subscriber) showAll(ctx context.Context) error {
	if s.together && s.ordered && s.scope == qos.ScopeGroup {
		return s.showAcrossTopics()
	}
	for _, r := range s.readers {
		if s.together {
			if err := s.drain(ctx, r); err != nil {
				return err
			}
			continue
		}
		for _, instance := range r.Instances() {
			if err := s.drain(ctx, r, instance); err != nil {
				return err
			}
		}
	}
	return nil
}

// showAcrossTopics follows the order of writing from reader to reader.
func (s *subscriber) showAcrossTopics() error {
	for _, pending := range s.group.Pending() {
		r, fetch := pending.(*dds.Reader[shape]), (*dds.Reader[shape]).Take
		if s.read {
			fetch = (*dds.Reader[shape]).Read
		}
		n, err := fetch(r, s.buffer[:1], dds.Unread)
		if err != nil {
			return err
		}
		s.show(r, s.buffer[:n])
	}
	return nil
}

// drain shows all that the selectors fit. The buffer grows until one call is enough.
func (s *subscriber) drain(ctx context.Context, r *dds.Reader[shape], selectors ...dds.Selector) error {
	fetch := r.Take
	if s.read {
		fetch = r.Read
	}
	for ctx.Err() == nil {
		n, err := fetch(s.buffer, selectors...)
		complete := n < len(s.buffer)
		if complete || !s.read { // the next read starts over
			s.show(r, s.buffer[:n])
		}
		if complete {
			return err
		}
		s.buffer = make([]dds.Sample[shape], 2*n)
	}
	return ctx.Err()
}

func (s *subscriber) show(r *dds.Reader[shape], samples []dds.Sample[shape]) {
	s.monitors[r].report()
	for _, sample := range samples {
		switch {
		case sample.Valid:
			sample.Data.print(r.TopicName())
		case sample.State == dds.Disposed:
			fmt.Printf("%-10s %-10s NOT_ALIVE_DISPOSED_INSTANCE_STATE\n", r.TopicName(), sample.Data.Color)
		case sample.State == dds.NoWriters:
			fmt.Printf("%-10s %-10s NOT_ALIVE_NO_WRITERS_INSTANCE_STATE\n", r.TopicName(), sample.Data.Color)
		}
	}
}
