package dds_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

const (
	shortLease = "<Discovery><LeaseDuration>10s</></>"
	longLease  = "<Discovery><LeaseDuration>60s</></>"
)

func TestReaderThatFillsWhileARepairIsLostAsksAgain(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.node().writer(lossless()...), w.node().reader(lossless(qos.MaxSamples(4))...)
		awaitReaders(t, writer, 1)
		loseSamples(w, 3)
		lose(w, 2, isSample(7))

		write(t, writer, 0, 10, 1000)
		pass(time.Second)

		expect(t, reader, 0, 10)
	})
}

func TestWithdrawalDuringAOneSidedExpiryArrives(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.node(shortLease).writer(lossless()...), w.node(longLease).reader(lossless()...)
		awaitReaders(t, writer, 1)

		w.SetUsual(simnet.Conditions{Cut: true})
		pass(20 * time.Second)
		check(t, reader.Close())
		pass(10 * time.Second)
		w.SetUsual(lan)
		pass(10 * time.Second)

		count(t, "readers", writer.Readers(), 0)
	})
}

func TestVolatileReaderThatLostTheMatchGetsNothingTwice(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.node(shortLease).writer(lossless()...), w.node(longLease).reader(lossless()...)
		awaitReaders(t, writer, 1)
		lose(w, 1, always[wire.AckNack])
		write(t, writer, 0, 1, 0)
		expect(t, reader, 0, 1)

		w.SetUsual(simnet.Conditions{Cut: true})
		write(t, writer, 1, 5, 0)
		pass(30 * time.Second)
		count(t, "writers", reader.Writers(), 0)
		w.SetUsual(lan)

		expect(t, reader, 1, 5)
	})
}

func TestDataIsNotMulticastToPeersThatCannotHearIt(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a := w.node()
		writer, readers := a.writer(qos.BestEffort()), make([]*reader, 2)
		for i := range readers {
			host := w.NewHost()
			w.Set(a.host, host, simnet.Conditions{Delay: ms, NoMulticast: true})
			readers[i] = w.nodeOn(host).reader()
		}
		pass(time.Minute)

		write(t, writer, 0, 1, 0)
		for _, r := range readers {
			expect(t, r, 0, 1)
		}
	})
}

func TestWriterGoesAtHalfThePaceOfALateJoinerThatIsFarBehind(t *testing.T) {
	const size, history, allowance = 1 << 20, 20, 64
	simulate(t, lan, func(t *testing.T, w *world) {
		writer := w.node().writer(lossless(qos.TransientLocal())...)
		write(t, writer, 0, history, size)
		late := w.node().reader(lossless(qos.TransientLocal(), qos.MaxSamples(1))...)
		awaitReaders(t, writer, 1)
		go write(t, writer, history, history+allowance+6, size)
		pass(time.Second)
		stalledAt := writer.Stats().Written

		for n := range 8 {
			expect(t, late, n, n+1)
			pass(time.Second)
		}

		if gained := writer.Stats().Written - stalledAt; gained != 4 {
			t.Errorf("%d samples were written while the reader took 8 of the history, want 4", gained)
		}
		expect(t, late, 8, history+allowance+6)
	})
}

func TestWaitForAcksFailsIfTheWriterGivesUp(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.pair()
		w.SetUsual(simnet.Conditions{Cut: true})
		write(t, p.writer, 0, 1, 0)
		go p.writer.Close()

		wantError(t, "WaitForAcks", p.writer.WaitForAcks(t.Context()), dds.ErrClosed)
	})
}

func TestLocalBestEffortReaderGetsWhatIsWrittenJustBeforeClose(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		writer, reader := n.writer(qos.BestEffort()), n.reader(qos.KeepAll())

		write(t, writer, 0, 100, 0)
		check(t, writer.Close())

		count(t, "samples", numbers(t, reader), 100)
	})
}

func TestPeerCannotAnnounceALocalEndpoint(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		victim, other := w.node(), w.node()
		pass(time.Second)
		ours, theirs := victim.participant.GUID().Prefix, other.participant.GUID().Prefix
		w.Filter(func(p simnet.Packet) bool {
			for _, s := range submessages[wire.Data](p, isPublications) {
				forged := bytes.ReplaceAll(s.Message.Payload, theirs[:], ours[:])
				copy(s.Message.Payload, forged)
			}
			return true
		})
		other.writer() // its entity id is that of the victim's next writer
		pass(time.Second)

		own := victim.writer()
		check(t, other.Close())
		pass(time.Second)

		check(t, own.Close())
		count(t, "announcements dropped", eventsOf[event.Dropped](victim), 1)
	})
}

func isPublications(id rtps.EntityID) bool { return id == wire.PublicationsWriter }
