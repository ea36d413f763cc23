package dds_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// wantError checks that err matches target, unless that is nil, and mentions each phrase.
func wantError(t *testing.T, what string, err, target error, phrases ...string) {
	t.Helper()
	unsaid := func(phrase string) bool { return !strings.Contains(err.Error(), phrase) }
	if err == nil || target != nil && !errors.Is(err, target) || slices.ContainsFunc(phrases, unsaid) {
		t.Errorf("%s: got %v, want an error that matches %v and says %q", what, err, target, phrases)
	}
}

func errorOf[T any](_ T, err error) error { return err }

func samplesError(ctx context.Context, r *reader) error {
	for _, err := range r.Samples(ctx) {
		if err != nil {
			return err
		}
	}
	return nil
}

func TestDeliveryWithinARuntimeNeedsNoNetwork(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		w.Filter(func(simnet.Packet) bool { return false })
		n := w.node()
		writer, readers := n.writer(lossless()...), []*reader{n.reader(lossless()...), n.another().reader(lossless()...)}
		awaitReaders(t, writer, len(readers))
		write(t, writer, 0, 5, 10)
		write(t, writer, 5, 10, 100_000)
		for _, r := range readers {
			expect(t, r, 0, 10)
			if !slices.Equal(r.Writers(), []rtps.GUID{writer.GUID()}) || !slices.Contains(writer.Readers(), r.GUID()) {
				t.Errorf("the reader has %v, and the writer %v", r.Writers(), writer.Readers())
			}
		}
	})
}

func TestClosedEntitiesReturnErrClosed(t *testing.T) {
	for name, shut := range map[string]func(*node, *writer, *reader) error{
		"endpoints":   func(_ *node, w *writer, r *reader) error { return errors.Join(w.Close(), r.Close()) },
		"participant": func(n *node, _ *writer, _ *reader) error { return n.participant.Close() },
		"runtime":     func(n *node, _ *writer, _ *reader) error { return n.Close() },
		"terminated":  func(n *node, _ *writer, _ *reader) error { return n.Terminate() },
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				n, ctx := w.node(), within(t, time.Minute)
				topic, writer, reader := n.topic(), n.writer(), n.reader()
				waits := map[string]func() error{
					"WaitForReaders": func() error { return writer.WaitForReaders(ctx, 2) },
					"WaitForWriters": func() error { return reader.WaitForWriters(ctx, 2) },
					"Wait":           func() error { return reader.Wait(ctx) },
					"Samples":        func() error { return samplesError(ctx, reader) },
					"Writer.Listen":  func() error { return writer.Listen(ctx, dds.WriterListener{}) },
					"Reader.Listen":  func() error { return reader.Listen(ctx, dds.ReaderListener[message]{}) },
				}
				var waiting sync.WaitGroup
				for call, wait := range waits {
					waiting.Go(func() { wantError(t, call+" under way", wait(), dds.ErrClosed) })
				}
				pass(time.Second)
				check(t, shut(n, writer, reader))
				check(t, shut(n, writer, reader))
				waiting.Wait()

				calls := map[string]error{
					"Write":            writer.Write(ctx, message{}),
					"WriteAt":          writer.WriteAt(ctx, message{}, time.Now()),
					"Dispose":          writer.Dispose(ctx, message{}),
					"Unregister":       writer.Unregister(ctx, message{}),
					"Flush":            writer.Flush(),
					"WaitForAcks":      writer.WaitForAcks(ctx),
					"Take":             errorOf(reader.Take(make([]dds.Sample[message], 1))),
					"Read":             errorOf(reader.Read(make([]dds.Sample[message], 1))),
					"Register":         errorOf(writer.Register(message{})),
					"AssertLiveliness": writer.AssertLiveliness(),
					"WaitForHistory":   reader.WaitForHistory(ctx),
					"Writer.SetQoS":    writer.SetQoS(qos.Deadline(time.Second)),
					"Reader.SetQoS":    reader.SetQoS(qos.Deadline(time.Second)),
					"Writer.Enable":    writer.Enable(),
					"Reader.Enable":    reader.Enable(),
				}
				for call, wait := range waits {
					calls[call] = wait()
				}
				if name != "endpoints" {
					calls["NewTopic"] = errorOf(dds.NewTopic[message](n.participant, "t"))
					calls["NewWriter"], calls["NewReader"] = errorOf(topic.NewWriter()), errorOf(topic.NewReader())
					calls["NewPublisher"] = errorOf(n.participant.NewPublisher())
					calls["NewSubscriber"] = errorOf(n.participant.NewSubscriber())
					calls["NewTopicsReader"] = errorOf(n.participant.NewTopicsReader())
					calls["Topic.SetQoS"], calls["Participant.SetQoS"] = topic.SetQoS(), n.participant.SetQoS()
					calls["Participant.AssertLiveliness"] = n.participant.AssertLiveliness()
				}
				// Each of these would block if it were not closed.
				<-reader.Ready()
				for range writer.StatusChanged() {
					same(t, "readers", writer.Status().Matched.Total, 1)
				}
				if name == "runtime" || name == "terminated" {
					calls["NewParticipant"] = errorOf(n.NewParticipant())
				}
				wantClosed(t, calls)
				count(t, "matches", slices.Concat(writer.Readers(), reader.Writers()), 0)
			})
		})
	}
}

func wantClosed(t *testing.T, calls map[string]error) {
	t.Helper()
	for call, err := range calls {
		wantError(t, call, err, dds.ErrClosed)
	}
}

func TestWaitsEndWithTheirContext(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		w.SetUsual(simnet.Conditions{Cut: true})
		write(t, p.writer, 0, 1, 10)
		for call, err := range map[string]error{
			"WaitForAcks":    p.writer.WaitForAcks(within(t, ms)),
			"WaitForReaders": p.writer.WaitForReaders(within(t, ms), 2),
			"WaitForWriters": p.reader.WaitForWriters(within(t, ms), 2),
			"Wait":           p.reader.Wait(within(t, ms)),
			"Samples":        samplesError(within(t, ms), p.reader),
		} {
			wantError(t, call, err, context.DeadlineExceeded)
		}
	})
}

func TestBadPoliciesNamesAndTypes(t *testing.T) {
	type counted struct{ Inner struct{ Count int } }
	type bounded struct {
		Name string `dds:"name,bound=2"`
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		p, topic, tooLong := n.participant, n.topic(), qos.UserData(make([]byte, 1<<16))
		wantError(t, "participant", errorOf(n.NewParticipant(qos.Reliable())), qos.ErrInconsistent, "Reliable", "participant")
		wantError(t, "topic", errorOf(dds.NewTopic[message](p, "t", qos.KeepLast(0))), qos.ErrInconsistent, `"t"`, "KeepLast")
		wantError(t, "writer", errorOf(topic.NewWriter(qos.Policy{})), qos.ErrInconsistent, `"messages"`)
		wantError(t, "reader", errorOf(topic.NewReader(qos.Batched())), qos.ErrInconsistent, `"messages"`, "Batched")
		wantError(t, "a participant's user data", errorOf(n.NewParticipant(tooLong)), nil, "limit")
		wantError(t, "a writer's user data", errorOf(topic.NewWriter(tooLong)), nil, "limit")

		wantError(t, "no name", errorOf(dds.NewTopic[message](p, "")), nil, "empty")
		wantError(t, "a NUL", errorOf(dds.NewTopic[message](p, "a\x00b")), nil, "NUL")
		wantError(t, "an int", errorOf(dds.NewTopic[counted](p, "t")), nil, "counted.Inner.Count")
		wantError(t, "a string", errorOf(dds.NewTopic[string](p, "t")), nil, "struct")
		wantError(t, "a pointer", errorOf(dds.NewTopic[*message](p, "t")), nil, "struct")
		wantError(t, "an interface", errorOf(dds.NewTopic[any](p, "t")), nil, "struct")

		writer := must(must(dds.NewTopic[bounded](p, "t"))(t).NewWriter())(t)
		wantError(t, "a value past its bound", writer.Write(t.Context(), bounded{"abc"}), nil, `"t"`, "name")
		check(t, writer.Write(t.Context(), bounded{"ab"}))
	})
}

func TestOpenSaysWhereTheConfigurationIsWrong(t *testing.T) {
	for name, c := range map[string]struct {
		element, position string
		phrases           []string
	}{
		"syntax":           {"<General><AllowMulticast>false</General>", "3:", []string{"General"}},
		"a value":          {"<General><MaxMessageSize>big</MaxMessageSize></General>", "3:12:", []string{"MaxMessageSize", "big"}},
		"an element":       {"<General><Nonsense/></General>", "3:12:", []string{"Nonsense"}},
		"a missing plugin": {`<Plugins><Transport Name="pigeon"/></Plugins>`, "3:12:", []string{`"pigeon"`, "gyre-transport-pigeon"}},
	} {
		file := filepath.Join(t.TempDir(), "robot.xml")
		check(t, os.WriteFile(file, []byte("<CycloneDDS>\n <Domain>\n  "+c.element+"\n </Domain>\n</CycloneDDS>"), 0o600))
		wantError(t, name, errorOf(dds.Open(t.Context(), dds.WithConfig(alone, file))), nil, append(c.phrases, file+":"+c.position)...)
	}
	missing := filepath.Join(t.TempDir(), "robot.xml")
	wantError(t, "a missing file", errorOf(dds.Open(t.Context(), dds.WithConfig(alone, missing))), nil, missing)
}

func TestMaxSampleSize(t *testing.T) {
	const limit, framing = 4096, 16 // the encapsulation, Key, N and the length of Body
	limited := fmt.Sprintf("<Internal><MaxSampleSize>%d B</></>", limit)
	simulate(t, lan, func(t *testing.T, w *world) {
		receiver := w.node(limited)
		reader, strict, lax := receiver.reader(lossless()...), w.node(limited).writer(lossless()...), w.node().writer(lossless()...)
		awaitReaders(t, strict, 1)
		awaitReaders(t, lax, 1)

		wantError(t, "Write", strict.Write(t.Context(), numbered(0, limit-framing+1)), dds.ErrTooLarge, "MaxSampleSize", "4096")
		write(t, strict, 1, 2, limit-framing)
		expect(t, reader, 1, 2)

		write(t, lax, 2, 3, limit)
		write(t, lax, 3, 4, 10)
		expect(t, reader, 3, 4)
		check(t, lax.WaitForAcks(within(t, time.Second)))
		if drops := eventsOf[event.Dropped](receiver); len(drops) != 1 || drops[0].Reason != event.OverLimit || drops[0].Writer != lax.GUID() {
			t.Errorf("the reader reported %+v, want one sample over the limit", drops)
		}
	})
}

func TestMalformedDatagramsAreCountedAndHarmNoStream(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p, stranger := w.pair(), w.NewHost()
		samples := make(chan simnet.Packet, 1)
		w.Filter(func(packet simnet.Packet) bool {
			if packet.From == p.a.host && len(packet.Data) > 200 && len(samples) == 0 {
				samples <- packet
			}
			return true
		})
		write(t, p.writer, 0, 1, 200)
		genuine := <-samples
		header := string(genuine.Data[:20])
		malformed := []string{"", "not RTPS, but as long as its header", header[:19], header + "\x15\x05\xff\xff", string(genuine.Data[:150])}

		for i, datagram := range malformed {
			stranger.Send(netip.AddrPortFrom(p.b.host.Address(), genuine.Address.Port()), []byte(datagram))
			write(t, p.writer, i+1, i+2, 200)
		}
		expect(t, p.reader, 0, len(malformed)+1)
		if counted, reported := p.b.Stats().Malformed, len(eventsOf[event.Dropped](p.b)); int(counted) != len(malformed) || reported != len(malformed) {
			t.Errorf("%d counted and %d reported, want %d", counted, reported, len(malformed))
		}
	})
}

func TestASampleOfAnotherShapeIsDroppedAlone(t *testing.T) {
	type lookalike struct {
		_         struct{} `dds:"message"`
		Key       uint32   `dds:"key,key"`
		N, Length uint32
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		reader, writer := n.reader(lossless()...), must(must(dds.NewTopic[lookalike](w.node().participant, "messages"))(t).NewWriter(lossless()...))(t)
		check(t, writer.WaitForReaders(within(t, time.Minute), 1))
		for _, value := range []lookalike{{N: 1}, {N: 2, Length: 1 << 30}, {N: 3}} {
			check(t, writer.Write(t.Context(), value))
		}
		pass(time.Second)
		if got, drops := numbers(t, reader), eventsOf[event.Dropped](n); !slices.Equal(got, []int{1, 3}) || len(drops) != 1 || drops[0].Reason != event.Undecodable {
			t.Errorf("took %v and reported %+v", got, drops)
		}
	})
}

func TestSourceTimes(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		want := []time.Time{time.Now(), time.Unix(0, 0), time.Unix(1e9, 1), time.Date(2100, 1, 1, 0, 0, 0, 999_999_999, time.UTC)}
		write(t, p.writer, 0, 1, 0)
		for _, at := range want[1:] {
			check(t, p.writer.WriteAt(t.Context(), numbered(0, 5000), at))
		}
		for _, at := range []time.Time{{}, time.Unix(-1, 0), time.Unix(1<<32, 0)} {
			wantError(t, at.String(), p.writer.WriteAt(t.Context(), message{}, at), nil, "1970")
		}
		pass(time.Second)
		if got := taken(t, p.reader); !slices.EqualFunc(got, want, func(s dds.Sample[message], at time.Time) bool { return s.SourceTime.Equal(at) }) {
			t.Errorf("got %v, want the times %v", got, want)
		}
	})
}

func TestABatchGoesOnFlushOnItsTimerOrOnClose(t *testing.T) {
	for name, c := range map[string]struct {
		config   []string
		policies []qos.Policy
	}{
		"by policy":        {nil, lossless(qos.Batched())},
		"by configuration": {[]string{"<Internal><WriteBatch>true</></>"}, lossless()},
	} {
		t.Run(name, func(t *testing.T) {
			const delay = 10 * time.Microsecond
			simulate(t, simnet.Conditions{Delay: delay}, func(t *testing.T, w *world) {
				writer, reader := w.node(c.config...).writer(c.policies...), w.node().reader(lossless()...)
				awaitReaders(t, writer, 1)
				for trigger, send := range []func(){
					func() { check(t, writer.Flush()) }, func() { pass(ms) }, func() { check(t, writer.Close()) },
				} {
					pass(time.Second)
					write(t, writer, 0, 3, 10)
					pass(ms / 2)
					early := numbers(t, reader)
					send()
					pass(delay)
					if got := numbers(t, reader); len(early) > 0 || !slices.Equal(got, []int{0, 1, 2}) {
						t.Errorf("got %v before trigger %d, and %v after", early, trigger, got)
					}
				}
			})
		})
	}
}

func TestTakeReusesTheCallersSlices(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		write(t, p.writer, 0, 400, 100)
		check(t, p.writer.Dispose(t.Context(), message{}))
		pass(time.Second)

		buf := make([]dds.Sample[message], 300)
		if none, all := must(p.reader.Take(nil))(t), must(p.reader.Take(buf))(t); none != 0 || all != len(buf) {
			t.Fatalf("took %d into nothing, and %d into room for %d", none, all, len(buf))
		}
		body := &buf[0].Data.Body[0]
		if n := must(p.reader.Take(buf))(t); n != 101 || buf[0].Data.N != 300 || &buf[0].Data.Body[0] != body {
			t.Errorf("took %d from message %d, or into a new slice", n, buf[0].Data.N)
		}
		if s := buf[100]; s.Valid || s.State != dds.Disposed || s.Data.N != 0 || len(s.Data.Body) > 0 {
			t.Errorf("the notice keeps part of the value that was in its place: %+v", s)
		}
	})
}

func TestWrittenAndYieldedValuesAreTheCallersOwn(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		writer, body := n.writer(lossless(qos.TransientLocal())...), make([]byte, 1)
		for _, letter := range []byte("abc") {
			body[0] = letter
			check(t, writer.Write(t.Context(), message{Body: body}))
		}
		reader := n.reader(lossless(qos.TransientLocal())...)
		var kept [][]byte
		for s, err := range reader.Samples(within(t, time.Second)) {
			if kept = append(kept, s.Data.Body); err != nil || len(kept) == 2 {
				break
			}
		}
		if rest := taken(t, reader); string(slices.Concat(kept...)) != "ab" || len(rest) != 1 {
			t.Errorf("kept %q, and breaking off left %d samples, not 1", kept, len(rest))
		}
	})
}

func TestConcurrentWritesAndTakesDeliverEachSampleOnce(t *testing.T) {
	const goroutines, each = 4, 200
	simulate(t, lan, func(t *testing.T, w *world) {
		p, arrived := w.pair(), make(chan int, goroutines*each)
		var writing, taking sync.WaitGroup
		for g := range goroutines {
			writing.Go(func() { write(t, p.writer, g*each, (g+1)*each, 500) })
			taking.Go(func() {
				for s, err := range p.reader.Samples(t.Context()) {
					if err == nil {
						arrived <- int(s.Data.N)
					}
				}
			})
		}
		writing.Wait()
		pass(time.Second)
		check(t, p.reader.Close())
		taking.Wait()

		times := make([]int, goroutines*each)
		for len(arrived) > 0 {
			times[<-arrived]++
		}
		if n := slices.IndexFunc(times, func(count int) bool { return count != 1 }); n >= 0 {
			t.Errorf("message %d arrived %d times", n, times[n])
		}
	})
}

// This one runs on real sockets and real time, with a telemetry exporter.
func TestCloseInTheMidstOfUseLeavesNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	spans := "<Telemetry><SampleRatio>0.01</><File>" + filepath.Join(t.TempDir(), "spans.jsonl") + "</></>"
	ctx := within(t, time.Minute)
	rt := must(dds.Open(ctx, dds.WithConfig(alone, spans), dds.WithLogger(slog.New(slog.DiscardHandler))))(t)

	var users, busy sync.WaitGroup
	for range 4 {
		busy.Add(1)
		users.Go(func() {
			err := useBriefly(ctx, rt)
			for busy.Done(); err == nil; {
				err = useBriefly(ctx, rt)
			}
			wantError(t, "use", err, dds.ErrClosed)
		})
	}
	busy.Wait()
	if err := rt.Close(); err != nil {
		if _, ok := errors.AsType[*dds.UnacknowledgedError](err); !ok { // readers close as their writers do
			t.Error(err)
		}
	}
	users.Wait()
}

// useBriefly takes a participant through its life.
func useBriefly(ctx context.Context, rt *dds.Runtime) error {
	p, err := rt.NewParticipant()
	if err != nil {
		return err
	}
	defer p.Close()
	topic, err := dds.NewTopic[message](p, "messages", qos.Reliable(), qos.TransientLocal())
	if err != nil {
		return err
	}
	writer, writerErr := topic.NewWriter()
	reader, readerErr := topic.NewReader()
	if err := errors.Join(writerErr, readerErr); err != nil {
		return err
	}
	return errors.Join(writer.Write(ctx, numbered(0, 3000)), reader.Wait(ctx), errorOf(reader.Take(make([]dds.Sample[message], 4))))
}
