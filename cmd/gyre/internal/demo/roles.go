package demo

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A Role is the part that a child of the demo plays.
type Role string

// The two children.
const (
	Publisher  Role = "publisher"
	Subscriber Role = "subscriber"
)

// spanFile is Telemetry/File, as the role expands it.
func (r Role) spanFile(dir string) string { return filepath.Join(dir, string(r)+".jsonl") }

const (
	topicName   = "readings"
	sampleCount = 500
	period      = 2 * time.Millisecond
)

type reading struct {
	Sensor string  `dds:"sensor,key"`
	Number uint64  `dds:"number"`
	Value  float64 `dds:"value"`
}

// Play plays a role until it is done or lifeline ends, then writes its report.
func Play(ctx context.Context, rt *dds.Runtime, role Role, lifeline io.Reader, report io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		_, _ = io.Copy(io.Discard, lifeline)
		cancel()
	}()

	participant, err := rt.NewParticipant()
	if err != nil {
		return err
	}
	topic, err := dds.NewTopic[reading](participant, topicName, qos.Reliable(), qos.KeepAll())
	if err != nil {
		return err
	}
	var t tally
	switch role {
	case Publisher:
		err = t.publish(ctx, topic)
	case Subscriber:
		err = t.subscribe(ctx, topic)
	default:
		return fmt.Errorf("unknown role %q", role)
	}
	if err != nil && ctx.Err() == nil {
		return err
	}
	return json.NewEncoder(report).Encode(t)
}

func (t *tally) publish(ctx context.Context, topic *dds.Topic[reading]) error {
	w, err := topic.NewWriter()
	if err != nil {
		return err
	}
	defer func() {
		stats := w.Stats()
		t.Sent, t.Resent = stats.Written, stats.Resent
	}()
	if err := w.WaitForReaders(ctx, 1); err != nil {
		return err
	}

	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for n := range uint64(sampleCount) {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := w.Write(ctx, reading{"t1", n, 21 + math.Sin(float64(n)/50)}); err != nil {
			return err
		}
	}
	return w.WaitForAcks(ctx)
}

func (t *tally) subscribe(ctx context.Context, topic *dds.Topic[reading]) error {
	r, err := topic.NewReader()
	if err != nil {
		return err
	}
	for s, err := range r.Samples(ctx) {
		if err != nil && ctx.Err() == nil {
			return err
		}
		t.count(s)
	}

	// The publisher is done once its samples are acknowledged, which may be
	// before the loop has taken them.
	rest := make([]dds.Sample[reading], sampleCount)
	n, err := r.Take(rest)
	for _, s := range rest[:n] {
		t.count(s)
	}
	return err
}

func (t *tally) count(s dds.Sample[reading]) {
	if !s.Valid {
		return
	}
	if t.InOrder == t.Received && s.Data.Number == t.Received {
		t.InOrder++
	}
	t.Received++
}
