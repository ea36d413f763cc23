package dds_test

import (
	"context"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A journal is the callbacks of a listener, by name.
type journal chan string

func note[S any](j journal, name string) func(S) { return func(S) { j <- name } }

func (j journal) expect(t *testing.T, want ...string) {
	t.Helper()
	pass(ms)
	var got []string
	for len(j) > 0 {
		got = append(got, <-j)
	}
	slices.Sort(got)
	equal(t, "callbacks", slices.Compact(got), want)
}

func TestWriterListener(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n, j := w.node(), make(journal, 100)
		writer := n.writer(qos.Deadline(time.Minute), qos.Liveliness(qos.LivelinessManualByTopic, time.Minute))
		n.reader()
		ctx, stop := context.WithCancel(t.Context())
		ended := make(chan error)
		go func() {
			ended <- writer.Listen(ctx, dds.WriterListener{
				Matched: note[dds.Matches](j, "matched"), IncompatibleQoS: note[dds.Refusals](j, "incompatible"),
				InconsistentTopic: note[dds.Refusals](j, "inconsistent"), OtherPartition: note[dds.Refusals](j, "partition"),
				DeadlineMissed: note[dds.DeadlineMisses](j, "deadline"), LivelinessLost: note[int](j, "lease"),
			})
		}()
		j.expect(t, "matched")

		n.reader(qos.TransientLocal())
		j.expect(t, "incompatible")
		n.reader(qos.Partition("lab"))
		j.expect(t, "partition")
		check(t, newReaderOf[Reading](n))
		j.expect(t, "inconsistent")
		put(t, writer, 0, 0)
		pass(time.Minute)
		j.expect(t, "deadline", "lease")

		stop()
		wantError(t, "Listen", <-ended, context.Canceled)
	})
}

func TestReaderListener(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n, j, deadline := w.node(), make(journal, 100), qos.Deadline(time.Minute)
		writer, reader := n.writer(deadline), w.node().reader(deadline, qos.MaxInstances(1))
		awaitReaders(t, writer, 1)
		ended := make(chan error)
		go func() {
			ended <- reader.Listen(t.Context(), dds.ReaderListener[message]{
				Sample:  func(s dds.Sample[message]) { j <- fmt.Sprint("sample ", s.Data.N) },
				Notice:  func(s dds.Sample[message]) { j <- s.State.String() },
				Matched: note[dds.Matches](j, "matched"), IncompatibleQoS: note[dds.Refusals](j, "incompatible"),
				DeadlineMissed: note[dds.DeadlineMisses](j, "deadline"), Liveliness: note[dds.Liveliness](j, "liveliness"),
				SamplesLost: note[int](j, "lost"), SamplesRejected: note[dds.Rejections](j, "rejected"),
			})
		}()
		j.expect(t, "liveliness", "matched")

		put(t, writer, 0, 1)
		j.expect(t, "sample 1")
		loseSamples(w, 2)
		put(t, writer, 0, 2)
		put(t, writer, 1, 3)
		j.expect(t, "lost", "rejected")
		n.writer()
		pass(time.Minute)
		j.expect(t, "deadline", "incompatible")
		check(t, writer.Close())
		j.expect(t, "liveliness", "matched", "no writers")

		check(t, reader.Close())
		wantError(t, "Listen", <-ended, dds.ErrClosed)
	})
}

func TestBlockedCallbackHoldsUpNothingAndMayCloseItsReader(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p, release, ended := w.pair(), make(chan struct{}), make(chan error)
		go func() {
			ended <- p.reader.Listen(t.Context(), dds.ReaderListener[message]{Sample: func(dds.Sample[message]) {
				<-release
				_ = p.reader.Close() // Listen reports it
			}})
		}()
		write(t, p.writer, 0, 100, 1000)
		check(t, p.writer.WaitForAcks(within(t, time.Second)))
		pass(time.Hour)
		count(t, "readers an hour later", p.writer.Readers(), 1)

		close(release)
		wantError(t, "Listen", <-ended, dds.ErrClosed)
	})
}

func TestSelectOnSeveralReadersAndAStatus(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, b := w.node(), w.node()
		writer := a.writer(qos.Partition("right"))
		left, right := b.reader(qos.Partition("left")), b.reader(qos.Partition("right"))
		next := func() string {
			select {
			case <-left.Ready():
				return "left"
			case <-right.Ready():
				return "right"
			case <-writer.StatusChanged():
				return "status"
			case <-time.After(time.Second):
				return "nothing"
			}
		}
		pass(time.Second)
		equal(t, "after discovery", []string{next(), next()}, []string{"status", "nothing"})
		put(t, writer, 0, 0)
		equal(t, "until the sample is taken", []string{next(), next()}, []string{"right", "right"})
		taken(t, right)
		same(t, "afterwards", next(), "nothing")
	})
}
