package perf

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A node is a participant with the endpoints that ddsperf expects of a peer in
// every mode. It answers pings until it is closed.
type node struct {
	participant *dds.Participant
	pongTopic   *dds.Topic[keyedSeq]
	dataWriter  *dds.Writer[keyedSeq]
	dataReader  *dds.Reader[keyedSeq] // nil unless the node subscribes
	pingWriter  *dds.Writer[keyedSeq]
	pingReader  *dds.Reader[keyedSeq]
	pongReader  *dds.Reader[keyedSeq]

	// pongWriters has a writer for each peer. The map is replaced, never changed.
	pongWriters atomic.Pointer[map[rtps.Prefix]*dds.Writer[keyedSeq]]
}

// A mode is the work that a node does besides answering pings.
type mode struct {
	subscribes bool
	run        func(context.Context, *node) error
	// answered, if not nil, is told of each ping answered.
	answered func()
}

// join runs a node until the mode returns or a part of the node fails.
func join(ctx context.Context, rt *dds.Runtime, opts Options, m mode) (err error) {
	participant, err := rt.NewParticipant(qos.UserData(userData(m.subscribes)))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, leave(participant)) }()
	n := &node{participant: participant}
	n.pongWriters.Store(new(map[rtps.Prefix]*dds.Writer[keyedSeq]))
	if err := n.createEndpoints(opts.BestEffort, m.subscribes); err != nil {
		return err
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	parts := []func() error{
		func() error { return n.followPeers(ctx, rt) },
		func() error { return n.answerPings(ctx, m.answered) },
		func() error { return m.run(ctx, n) },
	}
	errs := make([]error, len(parts))
	var running sync.WaitGroup
	for i, part := range parts {
		running.Go(func() {
			errs[i] = part()
			cancel()
		})
	}
	running.Wait()
	return errors.Join(errs...)
}

// leave does not mind what stays unacknowledged. That is a last ping or pong to a
// peer that is leaving too, or the data of a Pub that was interrupted.
func leave(p *dds.Participant) error {
	err := p.Close()
	if _, ok := errors.AsType[*dds.UnacknowledgedError](err); ok {
		return nil
	}
	return err
}

func (n *node) createEndpoints(bestEffort, subscribes bool) error {
	data, dataErr := newTopic(n.participant, "Data", bestEffort)
	ping, pingErr := newTopic(n.participant, "Ping", bestEffort)
	pong, pongErr := newTopic(n.participant, "Pong", bestEffort)
	if err := errors.Join(dataErr, pingErr, pongErr); err != nil {
		return err
	}
	n.pongTopic = pong

	// All pings share a key, so a shallow history would let one pinger's
	// replace another's.
	const pingDepth = 64
	var errs [5]error
	n.pingReader, errs[0] = ping.NewReader(qos.KeepLast(pingDepth))
	n.pingWriter, errs[1] = ping.NewWriter(qos.KeepLast(1))
	n.pongReader, errs[2] = pong.NewReader(qos.KeepAll(), qos.MaxSamples(maxSamples), pongPartition(n.participant.GUID()))
	n.dataWriter, errs[3] = data.NewWriter(qos.KeepAll(), qos.MaxSamples(maxSamples), qos.Batched())
	if subscribes {
		n.dataReader, errs[4] = data.NewReader(qos.KeepAll(), qos.MaxSamples(maxSamples))
	}
	return errors.Join(errs[:]...)
}

// followPeers keeps one pong writer for each peer.
func (n *node) followPeers(ctx context.Context, rt *dds.Runtime) error {
	for peers := range rt.Peers(ctx) {
		old := *n.pongWriters.Load()
		current := make(map[rtps.Prefix]*dds.Writer[keyedSeq])
		for _, peer := range peers {
			if !takesPart(peer) {
				continue
			}
			w := old[peer.GUID.Prefix]
			if w == nil {
				var err error
				if w, err = n.pongTopic.NewWriter(qos.KeepLast(1), pongPartition(peer.GUID)); err != nil {
					return fmt.Errorf("answer %s: %w", peer.GUID, err)
				}
			}
			current[peer.GUID.Prefix] = w
		}
		n.pongWriters.Store(&current)
		for prefix, w := range old {
			if current[prefix] == nil {
				_ = w.Close() // What a peer left unacknowledged no longer matters.
			}
		}
	}
	return nil
}

func (n *node) peerCount() int { return len(*n.pongWriters.Load()) }

func (n *node) answerPings(ctx context.Context, answered func()) error {
	pings := make([]dds.Sample[keyedSeq], 1)
	for {
		taken, err := take(ctx, n.pingReader, pings)
		if err != nil {
			return unlessEnded(ctx, err)
		}
		for i := range taken {
			sent, err := n.answer(ctx, &taken[i], withPingBit(taken[i].SourceTime))
			if err != nil {
				return unlessEnded(ctx, err)
			}
			if sent && answered != nil {
				answered()
			}
		}
	}
}

// answer echoes the sample, if it is a peer's and the peer is still there.
func (n *node) answer(ctx context.Context, s *dds.Sample[keyedSeq], stamp time.Time) (sent bool, err error) {
	w := (*n.pongWriters.Load())[s.Writer.Prefix]
	if w == nil || !s.Valid {
		return false, nil
	}
	if err = w.WriteAt(ctx, s.Data, stamp); errors.Is(err, dds.ErrClosed) {
		return false, nil
	}
	return err == nil, err
}

// take waits for samples, and returns those that it took into buf.
func take(ctx context.Context, r *dds.Reader[keyedSeq], buf []dds.Sample[keyedSeq]) ([]dds.Sample[keyedSeq], error) {
	// A reader that is never empty never waits, so would never see the end.
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if err := r.Wait(ctx); err != nil {
		return nil, err
	}
	count, err := r.Take(buf)
	return buf[:count], err
}
