package dds_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// hooked is a policy that is no more than its hooks.
type hooked policy.Hooks

func (h hooked) Open(context.Context, policy.Settings) (policy.Hooks, error) {
	return policy.Hooks(h), nil
}

func (hooked) Close() error { return nil }

func (w *world) nodeWith(plugins dds.Plugins, config ...string) *node {
	w.t.Helper()
	return w.start(w.NewHost(), dds.WithConfig(config...), dds.WithLogger(slog.New(slog.DiscardHandler)), dds.WithPlugins(plugins))
}

// governed starts a node whose policies are named a, b and so on, and all have the attributes.
func (w *world) governed(attributes string, policies ...hooked) *node {
	w.t.Helper()
	plugins, config := dds.Plugins{Policies: map[string]policy.Policy{}}, "<Plugins>"
	for i, p := range policies {
		name := string(rune('a' + i))
		plugins.Policies[name], config = p, config+`<QosPolicy Name="`+name+`" `+attributes+"/>"
	}
	return w.nodeWith(plugins, config)
}

// admitting judges each message by its number, a round trip away.
func admitting(judge func(n int) policy.Verdict) hooked {
	const numberAt = 8 // after the encapsulation and the key
	return hooked{PayloadBytes: numberAt + 2, Admit: func(_ context.Context, _ policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) error {
		time.Sleep(ms / 10)
		for i, s := range samples {
			verdicts[i] = judge(int(s.Payload[numberAt]) | int(s.Payload[numberAt+1])<<8)
		}
		return nil
	}}
}

func dropping(multiple int) hooked {
	return admitting(func(n int) policy.Verdict { return policy.Verdict{Drop: n%multiple == 0} })
}

func delaying(d time.Duration) hooked {
	return admitting(func(int) policy.Verdict { return policy.Verdict{Delay: d} })
}

// failing passes everything, and is unavailable while down is set.
func failing(down *atomic.Bool) hooked {
	state := func() error {
		if down.Load() {
			return policy.ErrUnavailable
		}
		return nil
	}
	return hooked{
		Resolve: func(context.Context, *policy.Endpoint) error { return state() },
		Match:   func(context.Context, policy.Endpoint, policy.Endpoint) (string, error) { return "", state() },
		Admit:   func(context.Context, policy.Writer, []policy.Sample, []policy.Verdict) error { return state() },
	}
}

func (w *world) matched(n *node, policies ...qos.Policy) (*writer, *reader) {
	w.t.Helper()
	writer, reader := n.writer(policies...), w.node().reader(lossless()...)
	awaitReaders(w.t, writer, 1)
	return writer, reader
}

func TestPoliciesResolveInTheOrderWrittenAndForTheirTopics(t *testing.T) {
	deepen := func(digit int) hooked {
		return hooked{Resolve: func(_ context.Context, e *policy.Endpoint) error {
			e.QoS.History.Depth = 10*e.QoS.History.Depth + digit
			return nil
		}}
	}
	for topics, want := range map[string]int{"other, mess*": 123, "other": 1} {
		simulate(t, lan, func(t *testing.T, w *world) {
			n := w.governed(`Topics="`+topics+`"`, deepen(2), deepen(3))
			same(t, "a writer's depth", n.writer().QoS().History.Depth, want)
			same(t, "a reader's depth", n.reader().QoS().History.Depth, want)
		})
	}
}

func TestAFaultyResolutionFailsTheCreation(t *testing.T) {
	for want, resolve := range map[string]func(*policy.Endpoint) error{
		"not here":   func(*policy.Endpoint) error { return errors.New("not here") },
		"MaxSamples": func(e *policy.Endpoint) error { e.QoS.History.Depth, e.QoS.MaxSamples = 5, 2; return nil },
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			n := w.governed(`OnFailure="pass"`, hooked{Resolve: func(_ context.Context, e *policy.Endpoint) error { return resolve(e) }})
			if _, err := n.topic().NewWriter(); err == nil || !strings.Contains(err.Error(), "QosPolicy a") || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		})
	}
}

func TestLabelsDecideMatches(t *testing.T) {
	at := func(site string) hooked {
		return hooked{
			Resolve: func(_ context.Context, e *policy.Endpoint) error {
				e.Labels = map[string]string{"site": site}
				return nil
			},
			Match: func(_ context.Context, writer, reader policy.Endpoint) (string, error) {
				if writer.Labels["site"] == reader.Labels["site"] {
					return "", nil
				}
				return fmt.Sprint(writer.Labels, reader.Labels), nil
			},
		}
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		writer := w.governed("", at("lab")).writer()
		near, far, plain := w.governed("", at("lab")).reader(), w.governed("", at("field")).reader(), w.node().reader()
		pass(time.Second)
		put(t, writer, 0, 7)
		same(t, "received", fmt.Sprint(numbers(t, near), numbers(t, far), numbers(t, plain)), "[7] [] []")
		same(t, "refusals", writer.Status().IncompatibleQoS.Total, 2)
		if why := fmt.Sprint(far.Status().IncompatibleQoS); !strings.Contains(why, "QosPolicy a") || !strings.Contains(why, "map[site:lab] map[site:field]") {
			t.Errorf("the reader's status says %s", why)
		}
	})
}

func TestAPendingMatchHoldsUpNoOther(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.governed("", hooked{Match: func(_ context.Context, _, reader policy.Endpoint) (string, error) {
			if len(reader.QoS.UserData) > 0 {
				return "", errors.New("no idea")
			}
			return "", nil
		}})
		writer, stuck := n.writer(), w.node().reader(qos.UserData([]byte("odd")))
		pass(time.Second)
		w.node().reader()
		pass(time.Second)
		same(t, "readers", len(writer.Readers()), 1)
		check(t, stuck.Close())
		pass(time.Second)
		asked := len(eventsOf[event.PluginFailed](n))
		pass(time.Second)
		same(t, "failures are reported, and end with the reader", asked > 0 && asked == len(eventsOf[event.PluginFailed](n)), true)
	})
}

func TestDroppedSamplesStallNoReliableReader(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.matched(w.governed("", dropping(2), dropping(3)), lossless()...)
		start := time.Now()
		write(t, writer, 0, 13, 10)
		same(t, "time spent writing", time.Since(start), 0)
		check(t, writer.Dispose(t.Context(), message{}))
		check(t, writer.WaitForAcks(within(t, time.Second)))
		got := taken(t, reader)
		same(t, "received", fmt.Sprint(numbersOf(got)), "[1 5 7 11]")
		same(t, "state", got[len(got)-1].State, dds.Disposed)
		same(t, "lost", reader.Status().SamplesLost, 0)
		same(t, "counters", writer.Stats(), dds.WriterStats{Written: 5, NotAdmitted: 9})
	})
}

func TestAStreamThroughAGateIsWholeUnderLoss(t *testing.T) {
	lossy := lan
	lossy.Loss = 0.05
	simulate(t, lossy, func(t *testing.T, w *world) {
		writer, reader := w.matched(w.governed("", admitting(func(n int) policy.Verdict {
			return policy.Verdict{Delay: time.Duration(n%7) * ms}
		})), lossless()...)
		go write(t, writer, 0, 5000, 2000)
		expect(t, reader, 0, 5000)
	})
}

func TestUndecidedSamplesAreAskedAboutAgain(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		start, seenByFirst := time.Now(), 0
		counting := admitting(func(int) policy.Verdict { seenByFirst++; return policy.Verdict{} })
		hourly := admitting(func(n int) policy.Verdict {
			if time.Since(start) < time.Duration(n)*time.Hour {
				return policy.Verdict{Again: true, Delay: time.Minute}
			}
			return policy.Verdict{}
		})
		writer, reader := w.matched(w.governed("", counting, hourly, dropping(2)), lossless()...)
		write(t, writer, 0, 4, 0)
		pass(90 * time.Minute)
		same(t, "received at first", fmt.Sprint(numbers(t, reader)), "[1]")
		check(t, writer.WaitForAcks(t.Context()))
		same(t, "received in the end", fmt.Sprint(numbers(t, reader)), "[3]")
		same(t, "samples that the first policy saw", seenByFirst, 4)
	})
}

func TestADelayedKeepLastWriterSendsItsNewestValues(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.matched(w.governed("", delaying(time.Second)), qos.KeepLast(1))
		put(t, writer, 0, 0)
		start := time.Now()
		write(t, writer, 1, 5000, 0)
		same(t, "time spent writing", time.Since(start), 0)
		pass(time.Second - 2*ms)
		same(t, "received early", len(numbers(t, reader)), 0)
		pass(2 * time.Second)
		same(t, "received", fmt.Sprint(numbers(t, reader)), "[0 4999]")
	})
}

func TestAKeepLastWriterLosesNoInstanceAtTheGate(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.matched(w.governed("", delaying(0)), qos.KeepLast(1))
		for key := range uint32(5000) {
			check(t, writer.Write(t.Context(), message{Key: key}))
		}
		check(t, writer.WaitForAcks(t.Context()))
		same(t, "received", len(numbers(t, reader)), 5000)
	})
}

func TestOnlyAdmittedSamplesCountAsInstances(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.matched(w.governed("", dropping(2)), qos.MaxInstances(1), qos.AutoDispose(qos.DisposeOnClose))
		send := func(key, n uint32) error { return writer.Write(t.Context(), message{Key: key, N: n}) }
		check(t, errors.Join(send(100, 0), send(101, 0), send(1, 1), writer.Unregister(t.Context(), message{Key: 1}), send(2, 3)))
		same(t, "a second instance is refused", errors.Is(send(3, 5), dds.ErrTooManyInstances), true)
		check(t, writer.Close())
		for _, s := range taken(t, reader) {
			same(t, "the reader knows only admitted keys", s.Data.Key < 3, true)
		}
	})
}

func TestEndpointsOfOneRuntimeAreMatchedWhenTheyExist(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.governed("", hooked{Match: func(context.Context, policy.Endpoint, policy.Endpoint) (string, error) {
			time.Sleep(ms)
			return "", nil
		}})
		reader := n.reader(lossless()...)
		write(t, n.writer(lossless()...), 0, 2, 0)
		expect(t, reader, 0, 2)
	})
}

func TestAVerdictDoesNotCountAsBlocking(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		write(t, w.governed("", delaying(0)).coherentWriter(qos.MaxBlockingTime(0)), 0, 1, 0)
	})
}

func (n *node) coherentWriter(policies ...qos.Policy) *writer {
	n.t.Helper()
	publisher := must(n.participant.NewPublisher(qos.Presentation(qos.ScopeTopic, qos.Coherent)))(n.t)
	return must(n.topic().NewWriterIn(publisher, policies...))(n.t)
}

func TestAFullGateBlocksAKeepAllWriterAndIsReportedAtClose(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, _ := w.matched(w.governed("", delaying(time.Minute)), lossless(qos.MaxBlockingTime(time.Second))...)
		put(t, writer, 0, 0)
		write(t, writer, 0, policy.MaxBatch, 0)
		if err := writer.Write(t.Context(), message{}); !errors.Is(err, dds.ErrTimeout) || !strings.Contains(err.Error(), "QosPolicy a") {
			t.Errorf("got %v", err)
		}
		if err := writer.Close(); err == nil || !strings.Contains(err.Error(), "1025 samples still waited") {
			t.Errorf("got %v", err)
		}
	})
}

func TestClosingAndFlushingWaitForTheGate(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.matched(w.governed("", delaying(100*ms)), lossless(qos.LatencyBudget(0), qos.Batched())...)
		write(t, writer, 0, 3, 0)
		check(t, writer.Flush())
		pass(101 * ms) // less than the batch's own timer
		same(t, "received after a flush", len(numbers(t, reader)), 3)
		write(t, writer, 0, 3, 0)
		check(t, writer.Close())
		same(t, "received after closing", len(numbers(t, reader)), 3)
	})
}

func TestACoherentSetKeepsItsAdmittedSamples(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n, coherent := w.governed("", dropping(2), delaying(ms)), qos.Presentation(qos.ScopeTopic, qos.Coherent)
		publisher := must(n.participant.NewPublisher(coherent))(t)
		writer, reader := must(n.topic().NewWriterIn(publisher, lossless()...))(t), w.node().reader(lossless(coherent)...)
		awaitReaders(t, writer, 1)
		check(t, publisher.BeginCoherentSet(t.Context()))
		write(t, writer, 0, 4, 0)
		pass(time.Second)
		same(t, "received before the end", len(numbers(t, reader)), 0)
		write(t, writer, 4, 6, 0)
		check(t, publisher.EndCoherentSet())
		pass(ms)
		same(t, "received", fmt.Sprint(numbers(t, reader)), "[1 3 5]")
	})
}

func TestOnFailure(t *testing.T) {
	// What has happened while the policy is down, and then once it is back.
	for action, want := range map[string]string{
		"hold": "samples [] readers 1, then samples [1] readers 2 created true",
		"pass": "samples [1] readers 2, then samples [] readers 2 created true",
		"drop": "samples [] readers 1, then samples [] readers 1 created false",
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			var down atomic.Bool
			n := w.governed(`OnFailure="`+action+`"`, failing(&down))
			writer, reader := w.matched(n, lossless()...)
			down.Store(true)
			created := make(chan bool, 1)
			go func() {
				_, err := n.topic().NewWriter(qos.Partition("apart"))
				created <- err == nil
			}()
			put(t, writer, 0, 1)
			w.node().reader()
			state := func() string {
				pass(time.Second)
				return fmt.Sprint("samples ", numbers(t, reader), " readers ", len(writer.Readers()))
			}
			during := state()
			down.Store(false)
			same(t, action, fmt.Sprint(during, ", then ", state(), " created ", <-created), want)
		})
	}
}
