package dds_test

import (
	"context"
	"math/rand/v2"
	"sync"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// A stage is entities that many goroutines share, any of which may be closed.
type stage struct {
	participant *dds.Participant
	topic       *dds.Topic[message]
	publisher   *dds.Publisher
	subscriber  *dds.Subscriber
	listing     *dds.Reader[dds.EndpointInfo]

	mu      sync.Mutex
	writers [3]*writer
	readers [3]*reader
}

func (n *node) stage(presentation qos.Policy) *stage {
	s := &stage{
		participant: n.participant, topic: n.topic(), listing: must(n.participant.NewPublicationsReader())(n.t),
		publisher: must(n.participant.NewPublisher(presentation))(n.t), subscriber: must(n.participant.NewSubscriber(presentation))(n.t),
	}
	for i := range s.writers {
		s.writers[i], s.readers[i] = must(s.topic.NewWriterIn(s.publisher))(n.t), must(s.topic.NewReaderIn(s.subscriber))(n.t)
	}
	return s
}

func pick[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

func anyPolicies(random *rand.Rand) []qos.Policy {
	return with(
		pick(random, qos.Reliable(), qos.Reliable(), qos.BestEffort()), pick(random, qos.KeepAll(), qos.KeepLast(2)),
		pick(random, qos.Volatile(), qos.TransientLocal()), pick(random, qos.MaxSamples(4), qos.MaxInstances(3), qos.AutoEnable(false)),
		pick(random, qos.Deadline(2*ms), qos.Liveliness(qos.LivelinessManualByTopic, 2*ms), qos.DestinationOrder(qos.OrderBySource), qos.SharedOwnership()),
	)
}

// improvise makes one call of the API. Most may rightly fail.
func (s *stage) improvise(ctx context.Context, random *rand.Rand) {
	slot, m, buf := random.IntN(len(s.writers)), message{Key: random.Uint32N(5), N: random.Uint32N(9)}, make([]dds.Sample[message], 3)
	s.mu.Lock()
	w, r := s.writers[slot], s.readers[slot]
	s.mu.Unlock()
	partition := qos.Partition(pick(random, "", "", "*", "a"))
	_ = pick(random,
		func() error { return w.Write(ctx, m) }, func() error { return w.Write(ctx, m) }, func() error { return w.Write(ctx, m) },
		func() error { return w.Dispose(ctx, m) }, func() error { return w.Unregister(ctx, m) }, func() error { return errorOf(w.Register(m)) },
		w.AssertLiveliness, w.Enable, w.Flush, r.Enable, s.participant.AssertLiveliness,
		func() error { return w.WaitForAcks(ctx) }, func() error { return w.Listen(ctx, dds.WriterListener{}) },
		func() error { return w.SetQoS(qos.Lifespan(3*ms), qos.OwnershipStrength(int32(m.N))) },
		func() error { return errorOf(r.Take(buf)) }, func() error { return errorOf(r.Read(buf, dds.NewInstance)) },
		func() error { instance, _ := r.Lookup(m); return errorOf(r.Take(buf, instance)) },
		func() error { return r.SetQoS(qos.TimeBasedFilter(ms), qos.AutoPurgeDisposed(ms)) },
		func() error { return r.SetFilterParameters(dds.Param(m.N)) }, func() error { return r.WaitForHistory(ctx) },
		func() error {
			return r.Listen(ctx, dds.ReaderListener[message]{Sample: func(dds.Sample[message]) { r.Status() }})
		},
		func() error { return s.publisher.BeginCoherentSet(ctx) }, s.publisher.EndCoherentSet, s.publisher.EndCoherentSet,
		s.subscriber.BeginAccess, s.subscriber.EndAccess, s.subscriber.EndAccess,
		func() error { s.subscriber.Pending(); return s.subscriber.Wait(ctx) },
		func() error { return s.publisher.SetQoS(partition) }, func() error { return s.subscriber.SetQoS(partition) },
		func() error { return s.topic.SetQoS(qos.TopicData([]byte{byte(m.N)})) },
		func() error { return errorOf(s.listing.Take(make([]dds.Sample[dds.EndpointInfo], 3))) },
		func() error { return s.replaceWriter(random, slot) }, func() error { return s.replaceReader(random, slot) },
	)()
}

func (s *stage) replaceWriter(random *rand.Rand, slot int) error {
	w, err := s.topic.NewWriterIn(pick(random, s.publisher, s.publisher, nil), anyPolicies(random)...)
	if err != nil {
		return err
	}
	s.mu.Lock()
	w, s.writers[slot] = s.writers[slot], w
	s.mu.Unlock()
	return w.Close()
}

func (s *stage) replaceReader(random *rand.Rand, slot int) error {
	sql, err := s.topic.Filter("N > %0", dds.Param(3))
	if err != nil {
		return err
	}
	source := pick(random, sql, s.topic.FilterFunc(nil), s.topic.FilterFunc(func(m message) bool { return m.N != 1 }))
	r, err := source.NewReaderIn(pick(random, s.subscriber, s.subscriber, nil), anyPolicies(random)...)
	if err != nil {
		return err
	}
	s.mu.Lock()
	r, s.readers[slot] = s.readers[slot], r
	s.mu.Unlock()
	return r.Close()
}

// A panic, a deadlock, a race or a leaked goroutine fails this too.
func TestRuntimesStillWorkAfterAnyMixOfConcurrentCalls(t *testing.T) {
	for seed := range uint64(24) {
		simulateSeed(t, seed, simnet.Conditions{Delay: ms / 2, Loss: 0.05}, func(t *testing.T, w *world) {
			presentation := []qos.Policy{
				qos.Presentation(qos.ScopeInstance), qos.Presentation(qos.ScopeTopic, qos.Coherent),
				qos.Presentation(qos.ScopeGroup, qos.Ordered), qos.Presentation(qos.ScopeGroup, qos.Coherent, qos.Ordered),
			}[seed%4]
			const brief = "<Internal><WriterLingerDuration>5 ms</></>"
			nodes := []*node{w.node(brief), w.node(brief)}
			stages := []*stage{nodes[0].stage(presentation), nodes[1].stage(presentation)}
			var actors sync.WaitGroup
			for actor := range uint64(8) {
				actors.Go(func() {
					random, s := rand.New(rand.NewPCG(seed, actor)), stages[actor%2]
					for step := range 150 {
						ctx, cancel := context.WithTimeout(t.Context(), 2*ms)
						s.improvise(ctx, random)
						cancel()
						if time.Sleep(time.Duration(random.IntN(2)) * ms); step == 120 && actor == 0 {
							_ = s.subscriber.Close()
						}
					}
				})
			}
			actors.Wait()

			for _, s := range stages {
				_ = s.topic.Close() // it may well have samples unacknowledged
			}
			writer, reader := nodes[0].writer(lossless()...), nodes[1].reader(lossless()...)
			awaitReaders(t, writer, 1)
			write(t, writer, 0, 10, 0)
			expect(t, reader, 0, 10)
		})
	}
}
