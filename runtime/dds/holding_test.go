package dds_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// resentSamples counts the samples of which any part went twice.
func resentSamples(tap *tap) int {
	type part struct {
		seq      rtps.SequenceNumber
		fragment uint32
	}
	sent, resent := map[part]bool{}, map[rtps.SequenceNumber]bool{}
	note := func(p part) {
		if sent[p] {
			resent[p.seq] = true
		}
		sent[p] = true
	}
	for _, s := range seen[wire.Data](tap) {
		note(part{seq: s.Message.Seq})
	}
	for _, s := range seen[wire.DataFrag](tap) {
		note(part{s.Message.Seq, s.Message.First})
	}
	return len(resent)
}

func TestReorderLimits(t *testing.T) {
	const primary, secondary = "<Internal><PrimaryReorderMaxSamples>4", "<Internal><SecondaryReorderMaxSamples>4"
	for _, c := range []struct {
		config string
		late   bool // the reader joins after the samples are written
		resent int
	}{{"", false, 1}, {primary, false, 6}, {secondary, false, 1}, {primary, true, 1}, {secondary, true, 6}} {
		simulate(t, lan, func(t *testing.T, w *world) {
			policies := lossless(qos.TransientLocal())
			writer, tap := w.node().writer(policies...), w.tap()
			loseSamples(w, 1)
			if c.late {
				write(t, writer, 0, 10, 1000)
			}
			reader := w.node(c.config).reader(policies...)
			if !c.late {
				awaitReaders(t, writer, 1)
				write(t, writer, 0, 10, 1000)
			}
			expect(t, reader, 0, 10)
			same(t, fmt.Sprint("resent with ", c), resentSamples(tap), c.resent)
		})
	}
}

func TestDefragReliableMaxSamples(t *testing.T) {
	for limit, want := range map[string]int{"1": 2, "2": 1} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p := w.pair("<Internal><DefragReliableMaxSamples>" + limit)
			tap := w.tap()
			lose(w, 1, always[wire.DataFrag])
			write(t, p.writer, 0, 2, 3000)
			expect(t, p.reader, 0, 2)
			same(t, "resent with a limit of "+limit, resentSamples(tap), want)
		})
	}
}

func TestDefragUnreliableMaxSamples(t *testing.T) {
	for limit, want := range map[string]string{"1": "[]", "2": "[0]"} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer, reader := w.node().writer(qos.BestEffort()), w.node("<Internal><DefragUnreliableMaxSamples>"+limit).reader(qos.BestEffort())
			awaitReaders(t, writer, 1)
			var late []simnet.Packet
			w.Filter(func(p simnet.Packet) bool {
				fragments := submessages[wire.DataFrag](p, wire.IsWriter)
				if len(fragments) == 0 || fragments[0].Message.First == 1 || len(late) == 2 {
					return true
				}
				late = append(late, p)
				return false
			})
			write(t, writer, 0, 2, 2000)
			pass(ms)
			late[0].From.Send(late[0].Address, late[0].Data)
			pass(ms)
			same(t, "received with a limit of "+limit, fmt.Sprint(numbers(t, reader)), want)
		})
	}
}

func TestRetryOnRejectBestEffort(t *testing.T) {
	for retry, want := range map[string]string{"false": "[0 1]", "true": "[0 1 2 3 4]"} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer := w.node().writer(qos.BestEffort())
			reader := w.node("<Internal><RetryOnRejectBestEffort>"+retry).reader(qos.BestEffort(), qos.KeepAll(), qos.MaxSamples(2))
			awaitReaders(t, writer, 1)
			write(t, writer, 0, 5, 10)
			var got []int
			for range 3 {
				pass(time.Second)
				got = append(got, numbers(t, reader)...)
			}
			same(t, "received", fmt.Sprint(got), want)
		})
	}
}
