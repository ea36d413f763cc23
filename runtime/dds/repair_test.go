package dds_test

import (
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

func TestLossIsRepairedAtTheSpeedOfThePath(t *testing.T) {
	for name, c := range map[string]struct {
		lost []rtps.SequenceNumber
		want time.Duration
	}{
		"a hole is asked for at once":                {[]rtps.SequenceNumber{2}, 3 * lan.Delay},
		"a lost repair is asked for again":           {[]rtps.SequenceNumber{2, 2}, 9 * lan.Delay},
		"a tail is probed for after two round trips": {[]rtps.SequenceNumber{3}, 7 * lan.Delay},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				p := w.pair()
				loseSamples(w, c.lost...)

				start := time.Now()
				write(t, p.writer, 0, 3, 0)
				expect(t, p.reader, 0, 3)

				if took := time.Since(start); took > c.want {
					t.Errorf("took %v, want at most %v", took, c.want)
				}
			})
		})
	}
}

func TestOnlyMissingFragmentsAreResent(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p, tap := w.pair("<General><FragmentSize>1000B</></>"), w.tap()
		for _, number := range []uint32{1, 300, 999} {
			lose(w, 1, func(s sighting[wire.DataFrag]) bool { return s.Message.First == number })
		}

		write(t, p.writer, 0, 1, 1_000_000)
		expect(t, p.reader, 0, 1)

		count(t, "fragments sent", seen[wire.DataFrag](tap), 1001+3)
	})
}

func TestDatagramsFitThePathAndTheCeilings(t *testing.T) {
	for config, want := range map[string]struct{ first, repair int }{
		"<MaxMessageSize>65500B</><FragmentSize>64000B</>":   {1472, 1472},
		"<MaxMessageSize>600B</>":                            {600, 600},
		"<FragmentSize>100B</><MaxRexmitMessageSize>400B</>": {1472, 400},
		"<MaxRexmitMessageSize>300B</>":                      {1472, 300},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p, tap := w.pair("<General>"+config+"</>"), w.tap()
			lose(w, 3, always[wire.DataFrag])

			write(t, p.writer, 0, 1, 20_000)
			expect(t, p.reader, 0, 1)

			var first, repair int
			for _, s := range seen[wire.DataFrag](tap) {
				if s.After == 0 {
					first = max(first, len(s.Data))
				} else {
					repair = max(repair, len(s.Data))
				}
			}
			if first > want.first || first < want.first-200 || repair > want.repair || repair < want.repair-200 {
				t.Errorf("with %s the largest datagram had %d bytes and the largest repair %d, want just under %+v", config, first, repair, want)
			}
		})
	}
}

func TestHolesAndRepairsAreMerged(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p, tap := w.pair(), w.tap()
		loseSamples(w, 1, 2, 3, 4, 5)

		write(t, p.writer, 0, 6, 0)
		expect(t, p.reader, 0, 6)

		count(t, "requests", requests(tap), 1)
		repairs := seen[wire.Data](tap)[6:]
		count(t, "repairs", repairs, 5)
		count(t, "repairs in the first of their datagrams", submessages[wire.Data](repairs[0].Packet, wire.IsWriter), 5)
	})
}

func TestRepeatedRequestsKeepTheirDelays(t *testing.T) {
	for name, c := range map[string]struct {
		config string
		want   []time.Duration
	}{
		"each heartbeat brings one": {
			"<HeartbeatInterval>20ms</>", milliseconds(0.5, 20.5, 40.5, 60.5, 80.5, 100.5),
		},
		"NackDelay holds back all but the first": {
			"<HeartbeatInterval>20ms</><NackDelay>55ms</>", milliseconds(0.5, 55.5, 110.5),
		},
		"AutoReschedNackDelay needs no heartbeat": {
			"<HeartbeatInterval>1s</><AutoReschedNackDelay>35ms</>", milliseconds(0.5, 35.5, 70.5, 105.5),
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				p, tap := w.pair("<Internal>"+c.config+"</>"), w.tap()
				loseSamples(w, 1)
				lose(w, forever, always[wire.AckNack])

				write(t, p.writer, 0, 2, 0)
				pass(115 * ms)

				equal(t, "requests", times(requests(tap)), c.want)
			})
		})
	}
}

func TestRepairLimits(t *testing.T) {
	const size = 1000
	for config, want := range map[string]int{
		"":                                  20,
		"<MaxQueuedRexmitMessages>3</>":     3,
		"<MaxQueuedRexmitBytes>5500B</>":    5,
		"<BurstSize><MaxRexmit>7000B</></>": 7,
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p, tap := w.pair("<Internal>"+config+"</>"), w.tap()
			lose(w, 20, always[wire.Data])

			write(t, p.writer, 0, 21, size)
			expect(t, p.reader, 0, 21)

			firstRound := slices.DeleteFunc(seen[wire.Data](tap), func(s sighting[wire.Data]) bool { return s.After != 2*lan.Delay })
			count(t, "repairs for the first request with "+config, firstRound, want)
		})
	}
}

func TestBurstSizeLimitsTheFragmentsOfASample(t *testing.T) {
	// The sample has 61 fragments, and the reader's buffer 4 MiB.
	for name, c := range map[string]struct {
		config string
		lost   int
		at     time.Duration
		want   int
	}{
		"unset, the first transmission is whole":   {"", 0, 0, 61},
		"MaxInitTransmit is a share of the buffer": {"<MaxInitTransmit>1</>", 0, 0, 41},
		"unset, a lost sample is resent whole":     {"", 61, 3 * ms, 61},
		"MaxFragsRexmitSample caps that":           {"<MaxFragsRexmitSample>2</>", 61, 3 * ms, 2},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				p, tap := w.pair("<General><FragmentSize>1000B</></><Internal><BurstSize>"+c.config+"</></>"), w.tap()
				lose(w, c.lost, always[wire.DataFrag])

				write(t, p.writer, 0, 1, 60_500)
				expect(t, p.reader, 0, 1)

				burst := slices.DeleteFunc(seen[wire.DataFrag](tap), func(s sighting[wire.DataFrag]) bool { return s.After != c.at })
				count(t, "fragments in the burst", burst, c.want)
			})
		})
	}
}

// audience matches a lossless writer with n readers, each on a host of its own.
func audience(t *testing.T, w *world, n int, config ...string) (*writer, []*reader) {
	writer, readers := w.node(config...).writer(lossless()...), make([]*reader, n)
	for i := range readers {
		readers[i] = w.node(config...).reader(lossless()...)
	}
	awaitReaders(t, writer, n)
	pass(2 * time.Second)
	return writer, readers
}

func TestRetransmitMerging(t *testing.T) {
	for mode, want := range map[string]struct {
		repairs   int
		multicast bool
	}{"never": {3, false}, "adaptive": {1, true}, "always": {1, true}} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer, readers := audience(t, w, 3, "<Internal><RetransmitMerging>"+mode+"</></>")
			tap := w.tap()
			loseSamples(w, 1)

			write(t, writer, 0, 2, 0)
			for _, r := range readers {
				expect(t, r, 0, 2)
			}

			repairs := seen[wire.Data](tap)[2:]
			count(t, "repairs under "+mode, repairs, want.repairs)
			if multicast := repairs[0].Address.Addr().IsMulticast(); multicast != want.multicast {
				t.Errorf("under %s the repair went to %v", mode, repairs[0].Address)
			}
		})
	}
}

func TestAdaptiveMergingLeavesOutAReaderThatIsCatchingUp(t *testing.T) {
	for mode, want := range map[string]int{"adaptive": 2, "always": 1} {
		simulate(t, lan, func(t *testing.T, w *world) {
			writer := w.node("<Internal><RetransmitMerging>" + mode + "</></>").writer(lossless(qos.TransientLocal())...)
			write(t, writer, 0, 1, 0)
			lose(w, forever, isSample(1)) // so the late joiner never has its history
			w.node().reader(lossless(qos.TransientLocal())...)
			live := w.node().reader(lossless()...)
			pass(2 * time.Second)
			tap := w.tap()
			loseSamples(w, 2)

			write(t, writer, 1, 3, 0)
			expect(t, live, 1, 3)
			pass(time.Second)

			copies := slices.DeleteFunc(seen[wire.Data](tap), func(s sighting[wire.Data]) bool { return s.Message.Seq != 2 })
			count(t, "repairs under "+mode, copies[1:], want)
		})
	}
}

func TestRetransmitMergingPeriod(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p, tap := w.pair("<Internal><RetransmitMerging>always</><RetransmitMergingPeriod>200ms</></>"), w.tap()
		lose(w, 2, isSample(1))

		write(t, p.writer, 0, 2, 0)
		expect(t, p.reader, 0, 2)

		if repairs := times(seen[wire.Data](tap)[2:]); len(repairs) != 2 || repairs[1]-repairs[0] < 200*ms {
			t.Errorf("repairs at %v, want two that are 200ms apart", repairs)
		}
	})
}

func TestDataIsMulticastToSeveralReaders(t *testing.T) {
	for name, c := range map[string]struct {
		readers   int
		config    string
		datagrams int
		multicast bool
	}{
		"one reader":          {1, "", 1, false},
		"three readers":       {3, "", 1, true},
		"AllowMulticast spdp": {3, "<General><AllowMulticast>spdp</></>", 3, false},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				writer, readers := audience(t, w, c.readers, c.config)
				tap := w.tap()

				write(t, writer, 0, 1, 0)
				for _, r := range readers {
					expect(t, r, 0, 1)
				}

				sent := seen[wire.Data](tap)
				if len(sent) != c.datagrams || sent[0].Address.Addr().IsMulticast() != c.multicast {
					t.Errorf("%d datagrams, the first to %v", len(sent), sent[0].Address)
				}
			})
		})
	}
}

func TestLastDatagramLostAndWriterClosedAtOnce(t *testing.T) {
	for name, closer := range map[string]func(pair) error{
		"writer":      func(p pair) error { return p.writer.Close() },
		"participant": func(p pair) error { return p.a.participant.Close() },
		"runtime":     func(p pair) error { return p.a.Close() },
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				p := w.pair()
				lose(w, 3, isSample(10))

				write(t, p.writer, 0, 10, 100)
				check(t, closer(p))

				expect(t, p.reader, 0, 10)
			})
		})
	}
}

// The link carries 2.5 MB a second, so a sample takes 2.5 s at best.
func TestLargeSamplesKeepArrivingOverASlowLossyLink(t *testing.T) {
	const size, seconds = 6_000_000, 20
	link := simnet.Conditions{Delay: 2 * ms, Loss: 0.02, BitsPerSecond: 20e6, Queue: 50 * ms}
	simulate(t, link, func(t *testing.T, w *world) {
		writer := w.node().writer(qos.Reliable(), qos.KeepLast(1))
		reader := w.node().reader(qos.Reliable(), qos.KeepLast(1))
		awaitReaders(t, writer, 1)

		image, buf, arrived := numbered(0, size), make([]dds.Sample[message], 1), 0
		for n := range 10 * seconds {
			image.N = uint32(n)
			check(t, writer.Write(t.Context(), image))
			pass(100 * ms)
			if must(reader.Take(buf))(t) == 0 {
				continue
			}
			arrived++
			if age := n - int(buf[0].Data.N); age > 30 || string(buf[0].Data.Body) != string(image.Body) {
				t.Errorf("a sample arrived damaged, or %d writes old", age)
			}
		}

		if arrived < 7 {
			t.Errorf("%d samples arrived in %d s, and the link allows 7", arrived, seconds)
		}
	})
}
