package realnet

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func ok[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// restarts is a log that passes on only that a plugin is back.
type restarts struct {
	slog.Handler
	done chan struct{}
}

func (restarts) Enabled(context.Context, slog.Level) bool { return true }

func (r restarts) Handle(_ context.Context, record slog.Record) error {
	if record.Message == "a plugin is restarted" {
		r.done <- struct{}{}
	}
	return nil
}

// child returns the one child of this process that runs the program.
func child(t *testing.T, program string) int {
	t.Helper()
	for _, list := range ok(filepath.Glob("/proc/self/task/*/children"))(t) {
		pids, _ := os.ReadFile(list) // the thread may have ended
		for pid := range strings.FieldsSeq(string(pids)) {
			if command, _ := os.ReadFile("/proc/" + pid + "/cmdline"); strings.Contains(string(command), filepath.Base(program)) {
				return ok(strconv.Atoi(pid))(t)
			}
		}
	}
	t.Fatalf("no child runs %s", program)
	return 0
}

type tick struct {
	N    uint64
	Body []byte
}

func join(t *testing.T, options ...dds.Option) *dds.Topic[tick] {
	t.Helper()
	rt := ok(dds.Open(t.Context(), options...))(t)
	t.Cleanup(func() { _ = rt.Terminate() }) // the stream is cut short
	return ok(dds.NewTopic[tick](ok(rt.NewParticipant())(t), "ticks", qos.Reliable(), qos.KeepAll(), qos.MaxBlockingTime(qos.Infinite)))(t)
}

func TestAReliableStreamOutlivesItsPlugins(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, element, program, params string
		atReader                       bool
	}{
		{name: "writer's transport", element: "Transport", program: "gyre-transport-udp"},
		{name: "reader's transport", element: "Transport", program: "gyre-transport-udp", atReader: true},
		{name: "discovery", element: "Discovery", program: "gyre-discovery-spdp"},
		{name: "policy", element: "QosPolicy", program: "gyre-qos-ratelimit", params: `<Param Name="SamplesPerSecond">1e12</Param>`},
	} {
		parallel(t, c.name, func(t *testing.T) {
			program := testbed.Binary(t, c.program)
			testbed.Inside(t, func() {
				log := restarts{slog.DiscardHandler, make(chan struct{}, 100)}
				plugged := []dds.Option{dds.WithLogger(slog.New(log)), dds.WithConfig(fmt.Sprintf(
					`<Plugins><%s Name="%s" Command="%s" HealthTimeout="300ms">%s`, c.element, c.program[strings.LastIndex(c.program, "-")+1:], program, c.params))}
				writing, reading := plugged, []dds.Option(nil)
				if c.atReader {
					writing, reading = reading, writing
				}
				s := startStream(t, join(t, writing...), join(t, reading...))
				for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
					var longest time.Duration
					for range 20 {
						longest = max(longest, s.survive(child(t, program), signal, log.done))
					}
					t.Logf("%v: new samples arrived after at most %v", signal, longest)
				}
			})
		})
	}
}

// A tickStream is written a sample a millisecond, and checked as it is read.
type tickStream struct {
	t       *testing.T
	reader  *dds.Reader[tick]
	written atomic.Uint64
	next    uint64
}

func startStream(t *testing.T, from, to *dds.Topic[tick]) *tickStream {
	t.Helper()
	s, writer := &tickStream{t: t, reader: ok(to.NewReader())(t)}, ok(from.NewWriter())(t)
	if err := writer.WaitForReaders(t.Context(), 1); err != nil {
		t.Fatal(err)
	}
	go func() {
		for range time.Tick(time.Millisecond) {
			if writer.Write(t.Context(), tick{s.written.Load(), make([]byte, 2000)}) != nil {
				return
			}
			s.written.Add(1)
		}
	}()
	s.awaitFlow()
	return s
}

// survive signals a plugin, and returns how long new samples took to arrive.
func (s *tickStream) survive(pid int, signal syscall.Signal, restarted <-chan struct{}) time.Duration {
	s.t.Helper()
	start := time.Now()
	if err := syscall.Kill(pid, signal); err != nil {
		s.t.Fatal(err)
	}
	select {
	case <-restarted:
	case <-time.After(testbed.Patience):
		s.t.Fatalf("the plugin is not back after being %v", signal)
	}
	s.awaitFlow()
	return time.Since(start)
}

// awaitFlow reads up to a sample that has yet to be written.
func (s *tickStream) awaitFlow() {
	s.t.Helper()
	ctx, cancel := context.WithTimeout(s.t.Context(), testbed.Patience)
	defer cancel()
	last := s.written.Load() + 1
	for sample, err := range s.reader.Samples(ctx) {
		if err != nil || sample.Data.N != s.next {
			s.t.Fatalf("got sample %d and %v, want sample %d", sample.Data.N, err, s.next)
		}
		if s.next++; s.next > last {
			return
		}
	}
}
