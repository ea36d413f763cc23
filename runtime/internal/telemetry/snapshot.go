package telemetry

import (
	"maps"
	"time"

	"go.opentelemetry.io/otel/attribute"

	"github.com/gyredds/gyre/internal/event"
)

// A snapshot is what one collection reads its metrics from.
type snapshot struct {
	event.Census // with labels for topics
	telemetry    *Telemetry
	topics       map[string]*event.Meter
	topicless    *event.Meter
	refused      map[refusal]int
	plugins      map[event.Plugin]pluginHealth
}

type observe func(value float64, attributes ...attribute.KeyValue)

func (t *Telemetry) snapshot() *snapshot {
	m, s := t.metrics, &snapshot{telemetry: t}
	if census := m.census.Load(); census != nil {
		s.Census = (*census)() // before the lock, which the engine takes under its own
	}
	m.mu.RLock()
	defer m.mu.RUnlock()
	s.topics, s.topicless, s.refused, s.plugins = maps.Clone(m.topics), m.topics[""], maps.Clone(m.refusals), maps.Clone(m.plugins)
	delete(s.topics, "")
	for i := range s.Endpoints {
		s.Endpoints[i].Topic = m.label(clean(s.Endpoints[i].Topic))
	}
	return s
}

func perTopic(c event.Counter, more ...attribute.KeyValue) func(*snapshot, observe) {
	return func(s *snapshot, observe observe) {
		for topic, meter := range s.topics {
			observe(float64(meter.Count(c)), append([]attribute.KeyValue{topicKey.String(topic)}, more...)...)
		}
	}
}

func bothWays(sent, received event.Counter) func(*snapshot, observe) {
	return func(s *snapshot, observe observe) {
		perTopic(sent, directionKey.String("sent"))(s, observe)
		perTopic(received, directionKey.String("received"))(s, observe)
	}
}

func (s *snapshot) throttledTime(observe observe) {
	perTopic(event.NanosecondsThrottled)(s, func(ns float64, attributes ...attribute.KeyValue) {
		observe(time.Duration(ns).Seconds(), attributes...)
	})
}

// drops leaves out the reasons that a topic has never had.
func (s *snapshot) drops(observe observe) {
	for why := range event.DropReasons {
		if n := s.topicless.Dropped(why); n > 0 || why == event.Malformed || why == event.SendFailed {
			observe(float64(n), word(reasonKey, why))
		}
		for topic, meter := range s.topics {
			if n := meter.Dropped(why); n > 0 {
				observe(float64(n), topicKey.String(topic), word(reasonKey, why))
			}
		}
	}
}

func perTransport(value func(event.Volume) int64) func(*snapshot, observe) {
	return func(s *snapshot, observe observe) {
		for _, t := range s.Traffic {
			observe(float64(value(t.Sent)), transport(t.Kind), directionKey.String("sent"))
			observe(float64(value(t.Received)), transport(t.Kind), directionKey.String("received"))
		}
	}
}

func perRole(value func(event.EndpointState) int) func(*snapshot, observe) {
	type group struct{ topic, role string }
	return func(s *snapshot, observe observe) {
		sums := map[group]int{}
		for _, e := range s.Endpoints {
			role := "reader"
			if e.IsWriter {
				role = "writer"
			}
			sums[group{e.Topic, role}] += value(e)
		}
		for g, sum := range sums {
			observe(float64(sum), topicKey.String(g.topic), roleKey.String(g.role))
		}
	}
}

func ofFullestWriter(value func(event.EndpointState) int) func(*snapshot, observe) {
	return func(s *snapshot, observe observe) {
		fullest := map[string]event.EndpointState{}
		for _, e := range s.Endpoints {
			if f, ok := fullest[e.Topic]; e.IsWriter && (!ok || e.High-e.Unacknowledged < f.High-f.Unacknowledged) {
				fullest[e.Topic] = e
			}
		}
		for topic, e := range fullest {
			observe(float64(value(e)), topicKey.String(topic))
		}
	}
}

func (s *snapshot) lostPeers(observe observe) {
	for cause := event.Left; cause < event.LossCauses; cause++ {
		observe(float64(s.telemetry.metrics.lostPeers[cause].Load()), word(causeKey, cause))
	}
}

func (s *snapshot) refusals(observe observe) {
	for r, n := range s.refused {
		observe(float64(n), topicKey.String(r.topic), fieldKey.String(clean(r.field)))
	}
}

func perPlugin(value func(pluginHealth) int) func(*snapshot, observe) {
	return func(s *snapshot, observe observe) {
		for plugin, health := range s.plugins {
			observe(float64(value(health)), aboutPlugin(plugin)...)
		}
	}
}

func (s *snapshot) leftOut(observe observe) {
	t, dropped := s.telemetry, s.telemetry.steps.dropped.count.Load()
	for _, q := range t.queues {
		dropped += q.dropped.count.Load()
	}
	observe(float64(dropped), reasonKey.String("queue_full"))
	observe(float64(t.limits.samples.refused.count.Load()), reasonKey.String("samples"))
	observe(float64(t.limits.repairs.refused.count.Load()), reasonKey.String("repairs"))
	observe(float64(t.limits.discovery.refused.count.Load()), reasonKey.String("discovery"))
	for kind := event.WasResent; kind < event.Troubles; kind++ {
		observe(float64(t.limits.trouble[kind].refused.count.Load()), word(reasonKey, kind))
	}
}

func (s *snapshot) exportFailures(observe observe) {
	var failures int64
	for _, o := range s.telemetry.outlets {
		failures += o.failures.count.Load()
	}
	observe(float64(failures))
}
