//go:build unix

package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	otelcodes "go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/transports"
)

var _ policy.Policy = (*Policy)(nil)

// A judge takes the names of topics as commands.
type judge struct{}

func (judge) Params() []transports.Param { return []transports.Param{{Name: "Mood"}} }

func (judge) Close() error {
	_, span := otel.Tracer("judge").Start(context.Background(), "close")
	span.End()
	return nil
}

func (j judge) Open(ctx context.Context, settings policy.Settings) (policy.Hooks, error) {
	_, span := otel.Tracer("judge").Start(ctx, "open \xff", trace.WithAttributes(attribute.StringSlice("words", []string{"a", "b"})))
	span.AddEvent("sworn in", trace.WithAttributes(attribute.Int("domain", int(settings.Domain))))
	span.SetStatus(otelcodes.Error, "late")
	span.End()
	switch mood := settings.Params["Mood"]; {
	case mood == "picky":
		return policy.Hooks{}, errPicky
	case exists(mood):
		return policy.Hooks{Match: j.match}, nil
	}
	return policy.Hooks{Resolve: j.resolve, Match: j.match, Admit: j.admit, PayloadBytes: 2}, nil
}

func (judge) resolve(_ context.Context, e *policy.Endpoint) error {
	e.Labels["topic"], e.QoS.Durability, e.Type = e.Topic, qos.DurabilityTransient, "changed"
	switch e.Topic {
	case "refuse":
		return status.Error(codes.Unavailable, "the court is \xff closed")
	case "kind":
		e.QoS.Liveliness = 9
	case "labels":
		e.Labels["long"] = strings.Repeat("x", policy.MaxLabelBytes)
	case "size":
		e.QoS.UserData = make([]byte, 3<<20)
	}
	return nil
}

func (judge) match(ctx context.Context, writer, reader policy.Endpoint) (string, error) {
	switch writer.Topic {
	case "hang":
		fmt.Println("hanging")
		select {}
	case "flood":
		for range 20000 {
			_, span := otel.Tracer("judge").Start(ctx, "flood")
			span.End()
		}
	}
	return reader.Labels["refusal"], nil
}

func (judge) admit(ctx context.Context, writer policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) error {
	if writer.Topic == "pass" {
		return nil
	}
	_, span := otel.Tracer("judge").Start(ctx, "admit")
	defer span.End()
	for i, sample := range samples {
		verdicts[i] = policy.Verdict{Drop: string(sample.Payload) == "no", Delay: time.Duration(sample.Size)}
	}
	return nil
}

func appoint(t testing.TB, plugin Plugin) (*Policy, policy.Hooks, *inbox) {
	p, in := NewPolicy(plugin), newInbox()
	hooks, err := p.Open(t.Context(), policy.Settings{Domain: 7, Logger: in.logger()})
	check(t, err)
	t.Cleanup(func() { _ = p.Close() })
	return p, hooks, in
}

func on(topic string) policy.Endpoint {
	return policy.Endpoint{GUID: rtps.GUID{Entity: 2}, Topic: topic, Type: "T", QoS: qos.Default(qos.WriterEntity)}
}

func TestHooksThroughThePlugin(t *testing.T) {
	plugin := playing(t, "judge")
	w := watched(&plugin)
	p, hooks, _ := appoint(t, plugin)

	got, want := on("\xff"), on("\xff")
	got.QoS.Partitions, want.QoS.Partitions = []string{"\xfe"}, []string{"\xfe"}
	want.Labels, want.QoS.Durability = map[string]string{"topic": "\xff"}, qos.DurabilityTransient
	if err := hooks.Resolve(t.Context(), &got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("resolved to %+v, %v", got, err)
	}
	got.Labels["refusal"] = "no \xff"
	if refusal, err := hooks.Match(t.Context(), want, got); refusal != "no \uFFFD" || err != nil {
		t.Errorf("Match returned %q, %v", refusal, err)
	}
	verdicts := make([]policy.Verdict, 3)
	err := hooks.Admit(t.Context(), policy.Writer{Topic: "\xff"}, []policy.Sample{{}, {Payload: []byte("nope")}, {Size: 5}}, verdicts)
	if err != nil || !slices.Equal(verdicts, []policy.Verdict{{}, {Drop: true}, {Delay: 5}}) {
		t.Errorf("Admit gave %v, %v", verdicts, err)
	}

	got.QoS.UserData = make([]byte, 3<<20)
	_, tooLarge := hooks.Match(t.Context(), want, got)
	for cause, err := range map[string]error{"court is": hooks.Resolve(t.Context(), new(on("refuse"))), "exceeds the limit": tooLarge} {
		if wantText(t, err, `QoS policy plugin "test"`, cause); errors.Is(err, policy.ErrUnavailable) {
			t.Errorf("%v is no failure of the plugin", err)
		}
	}
	if err := p.Close(); err != nil || len(w.failures) > 0 {
		t.Errorf("Close returned %v, after %d failures", err, len(w.failures))
	}
}

func wantUnavailable(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, policy.ErrUnavailable) {
		t.Errorf("got %v, want ErrUnavailable", err)
	}
}

func TestNonsenseFromAHookEndsThePlugin(t *testing.T) {
	plugin := playing(t, "judge")
	w := watched(&plugin)
	_, hooks, _ := appoint(t, plugin)
	for topic, cause := range map[string]string{"kind": "liveliness is", "labels": "invalid labels", "size": "larger than max"} {
		endpoint := on(topic)
		wantUnavailable(t, hooks.Resolve(t.Context(), &endpoint))
		if !reflect.DeepEqual(endpoint, on(topic)) {
			t.Errorf("the endpoint became %+v", endpoint)
		}
		w.awaitRecovery(t, cause)
	}
}

func TestACallThatHangsEndsThePlugin(t *testing.T) {
	plugin := playing(t, "judge")
	w := watched(&plugin)
	_, hooks, _ := appoint(t, plugin)
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	_, err := hooks.Match(ctx, on("hang"), on(""))
	wantUnavailable(t, err)
	_, err = hooks.Match(t.Context(), on(""), on("")) // an impatient caller proves nothing
	check(t, err)
	_, err = hooks.Match(t.Context(), on("hang"), on(""))
	wantUnavailable(t, err)
	w.awaitRecovery(t, "did not answer", "after 5s")
}

func TestAPolicyMustComeBackWithItsHooks(t *testing.T) {
	plugin, flag := playing(t, "judge"), t.TempDir()+"/only-match"
	plugin.Params = map[string]string{"Mood": flag}
	w := watched(&plugin)
	p, hooks, in := appoint(t, plugin)
	inFlight := make(chan error)
	go func() {
		_, err := hooks.Match(t.Context(), on("hang"), on(""))
		inFlight <- err
	}()
	in.awaitRecord(t, "hanging")
	check(t, os.WriteFile(flag, nil, 0o600))
	p.current.Load().signal(t, syscall.SIGKILL)
	wantUnavailable(t, await(t, inFlight))
	wantText(t, await(t, w.restarts), "its hooks have changed")
	wantUnavailable(t, hooks.Resolve(t.Context(), new(on(""))))

	if _, fewer, _ := appoint(t, Plugin{Command: plugin.Command, Params: plugin.Params}); fewer.Match == nil || fewer.Resolve != nil || fewer.Admit != nil {
		t.Errorf("a policy that only matches has the hooks %+v", fewer)
	}
	check(t, os.Remove(flag))
	w.awaitReturn(t)
	check(t, hooks.Resolve(t.Context(), new(on(""))))
}

func TestSpansJoinTheHostsTrace(t *testing.T) {
	plugin := playing(t, "judge")
	w := watched(&plugin)
	parent := trace.NewSpanContext(trace.SpanContextConfig{TraceID: trace.TraceID{1}, SpanID: trace.SpanID{2}, TraceFlags: trace.FlagsSampled})
	ctx, p := trace.ContextWithSpanContext(t.Context(), parent), NewPolicy(plugin)
	hooks, err := p.Open(ctx, policy.Settings{Domain: 7})
	check(t, err)
	check(t, errors.Join(hooks.Admit(ctx, policy.Writer{}, nil, nil), p.Close()))

	opened, admitted, closed := await(t, w.spans), await(t, w.spans), await(t, w.spans)
	if remote := parent.WithRemote(true); !opened.Parent().Equal(remote) || !admitted.Parent().Equal(remote) || closed.Parent().IsValid() {
		t.Errorf("the parents are %v, %v and %v", opened.Parent(), admitted.Parent(), closed.Parent())
	}
	service, _ := opened.Resource().Set().Value("service.name")
	got := fmt.Sprintln(service.AsString(), opened.InstrumentationScope().Name, opened.Name(), opened.Attributes()[0].Value.AsStringSlice(),
		opened.Events()[0].Name, opened.Events()[0].Attributes[0].Value.AsInt64(), opened.Status(), admitted.Name(), closed.Name())
	wantText(t, got, "plugin judge open \uFFFD [a b] sworn in 7 {Error late} admit close")
}

func TestAFloodOfSpansIsCounted(t *testing.T) {
	plugin := playing(t, "judge")
	watched(&plugin)
	_, hooks, in := appoint(t, plugin)
	_, err := hooks.Match(t.Context(), on("flood"), on(""))
	check(t, err)
	wantText(t, in.awaitRecord(t, "left out"), "spans=")
}

func TestAdmitAllocatesNothingForASample(t *testing.T) {
	_, hooks, _ := appoint(t, playing(t, "judge"))
	samples, verdicts := slices.Repeat([]policy.Sample{{Payload: []byte("yes")}}, policy.MaxBatch), make([]policy.Verdict, policy.MaxBatch)
	admit := func() { check(t, hooks.Admit(t.Context(), policy.Writer{Topic: "pass"}, samples, verdicts)) }
	if count := testing.AllocsPerRun(20, admit); count > policy.MaxBatch/4 {
		t.Errorf("%v allocations for %d samples", count, len(samples))
	}
}

func BenchmarkAdmit(b *testing.B) {
	_, hooks, _ := appoint(b, playing(b, "judge"))
	for _, size := range []int{1, 64, policy.MaxBatch} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			samples, verdicts := make([]policy.Sample, size), make([]policy.Verdict, size)
			b.ReportAllocs()
			for b.Loop() {
				check(b, hooks.Admit(b.Context(), policy.Writer{Topic: "pass"}, samples, verdicts))
			}
			b.ReportMetric(float64(b.N*size)/b.Elapsed().Seconds(), "samples/s")
		})
	}
}
