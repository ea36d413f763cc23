package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gyredds/gyre/runtime/dds"
)

// A finalState is what becomes of the instances when the publisher stops.
type finalState int

const (
	untouched finalState = iota
	unregistered
	disposed
)

// farewell bounds the wait for readers once the program is interrupted.
const farewell = time.Second

type publisher struct {
	*options
	group    *dds.Publisher
	writers  []*dds.Writer[shape]
	monitors []*monitor

	shape shape
	x, y  axis
	inSet bool
}

func publish(ctx context.Context, o *options, participant *dds.Participant, topics []*dds.Topic[shape]) error {
	group, err := participant.NewPublisher(o.groupPolicies()...)
	if err != nil {
		return err
	}
	p := &publisher{
		options: o, group: group, x: newAxis(maxX), y: newAxis(maxY),
		shape: shape{Size: int32(o.size), Payload: bytes.Repeat([]byte{255}, o.payload)},
	}
	for _, topic := range topics {
		w, err := topic.NewWriterIn(group, o.writerPolicies()...)
		if err != nil {
			return err
		}
		p.writers = append(p.writers, w)
		fmt.Printf("Create writer for topic: %s color: %s\n", topic.Name(), o.color)
	}
	for _, w := range p.writers {
		p.monitors = append(p.monitors, startMonitor(w.TopicName(), w.Status, w.StatusChanged(), describeWriter))
	}

	err = repeat(ctx, o.rounds, milliseconds(o.writePeriod), func(round int) error { return p.play(ctx, round) })
	if err == nil {
		err = p.finish(ctx)
	}
	if errors.Is(err, context.Canceled) && o.finalState != untouched {
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), farewell)
		defer cancel()
		if err := p.finish(last); !errors.Is(err, context.DeadlineExceeded) {
			return err
		}
	}
	return err
}

func (p *publisher) play(ctx context.Context, round int) error {
	for _, m := range p.monitors {
		m.report()
	}
	p.shape.X, p.shape.Y = p.x.step(), p.y.step()
	if p.size == 0 {
		p.shape.Size = int32(round%cmp.Or(p.sizeModulo, math.MaxInt32)) + 1
	}
	if p.coherent && !p.inSet {
		if err := p.group.BeginCoherentSet(ctx); err != nil {
			return err
		}
		p.inSet = true
		fmt.Println("Started Coherent Set")
	}
	err := p.eachInstance(func(w *dds.Writer[shape]) error {
		// Printing first means that a sample shown after a match was written after it.
		if p.echo {
			p.shape.print(w.TopicName())
		}
		return w.Write(ctx, p.shape)
	})
	if err == nil && (round+1)%p.roundsPerSet == 0 {
		err = p.endSet()
	}
	return err
}

// eachInstance gives the shape each of its colors, for each writer.
func (p *publisher) eachInstance(do func(*dds.Writer[shape]) error) error {
	for _, w := range p.writers {
		for i := range p.instances {
			p.shape.Color = numbered(p.color, i)
			if err := do(w); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *publisher) endSet() error {
	if !p.inSet {
		return nil
	}
	if err := p.group.EndCoherentSet(); err != nil {
		return err
	}
	p.inSet = false
	fmt.Println("Finished Coherent Set")
	return nil
}

// finish gives the instances their final state, and waits until readers have all.
func (p *publisher) finish(ctx context.Context) error {
	if err := p.endSet(); err != nil {
		return err
	}
	// In a short history, the notice would displace a sample that is still owed.
	if err := p.group.WaitForAcks(ctx); err != nil || p.finalState == untouched {
		return err
	}
	err := p.eachInstance(func(w *dds.Writer[shape]) error {
		if p.finalState == disposed {
			return w.Dispose(ctx, p.shape)
		}
		return w.Unregister(ctx, p.shape)
	})
	if err != nil {
		return err
	}
	return p.group.WaitForAcks(ctx)
}
