package presentation

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
)

func groupScene(t failer) *scene { return newScene(t, qos.ScopeGroup, qos.Coherent, qos.Ordered) }

func TestBelowGroupScopeEachWritersShareStandsAlone(t *testing.T) {
	for _, scope := range []qos.AccessScope{qos.ScopeInstance, qos.ScopeTopic} {
		sc := newScene(t, scope, qos.Coherent)
		a, b := sc.reliable(), sc.reliable()
		sc.set("1234", a, b)
		b.deliver(2)
		sc.want("", 0)
		b.deliverAll()
		sc.want("24", 0)
		a.deliverAll()
		sc.want("2413", 0)
	}
}

// RTPS 2.5, 8.7.6.
func TestTheWaysToEndASet(t *testing.T) {
	for want, end := range map[string]func(*link){
		"12":  func(l *link) { l.send(wire.Sequencing{}) },
		"12x": func(l *link) { l.send(wire.Sequencing{}, 'x') },
		"12y": func(l *link) {
			l.send(wire.Sequencing{Set: 3}, 'y')
			l.send(wire.Sequencing{Set: 4}, 'z')
		},
	} {
		sc := newScene(t, qos.ScopeTopic, qos.Coherent)
		a := sc.reliable()
		a.send(wire.Sequencing{Set: 1}, '1')
		a.send(wire.Sequencing{Set: 1}, '2')
		end(a)
		a.deliverAll()
		sc.want(want, 0)
	}
}

func TestADigestOnDataEndsNoSet(t *testing.T) {
	for _, scope := range []qos.AccessScope{qos.ScopeTopic, qos.ScopeGroup} {
		sc := newScene(t, scope, qos.Coherent)
		a := sc.reliable()
		sc.set("12", a)
		a.flight[0].Inline.Order.Writers = wire.DigestOf(sc.roster)
		a.deliver(2)
		sc.want("", 0)
		a.deliverAll()
		sc.want("12", 0)
	}
}

func TestAFilteredSampleSpoilsNoSet(t *testing.T) {
	sc := groupScene(t)
	a := sc.reliable()
	sc.set("123", a)
	a.flight[1].Payload = nil
	a.deliverAll()
	sc.want("13", 0)
}

func TestASampleWaitsForWritersThatMayHaveAnEarlierOne(t *testing.T) {
	sc := newScene(t, qos.ScopeGroup, qos.Ordered)
	a, b := sc.reliable(), sc.reliable()
	a.write('1')
	b.write('2')
	a.deliverAll()
	b.deliverAll()
	sc.want("12", 0)

	sc.seq++ // for a topic that is not read here
	a.write('3')
	a.deliverAll()
	for range 3 {
		sc.now = sc.Present(sc.now)
	}
	if sc.want("12", 0); a.probes != 0 || b.probes != 3 {
		t.Errorf("the writers were probed %d and %d times", a.probes, b.probes)
	}
	b.heartbeat()
	sc.want("123", 0)
}

func TestOrderHoldsAcrossTwoReadersOfOneWriter(t *testing.T) {
	sc := newScene(t, qos.ScopeGroup, qos.Ordered)
	a, b := sc.reliable(), sc.reliable()
	twin := sc.match(a.writer, true)
	twin.send(a.write('1').Inline.Order, '1')
	b.write('2')
	a.deliverAll()
	b.deliverAll()
	twin.deliverAll()
	sc.want("112", 0)
}

func TestBestEffortOrderWaitsBrieflyAndDropsWhatIsLate(t *testing.T) {
	sc := newScene(t, qos.ScopeGroup, qos.Ordered)
	a, b := sc.bestEffort(), sc.bestEffort()
	a.write('1')
	b.write('2')
	b.deliverAll()
	sc.want("", 0)
	sc.pass(bestEffortPatience)
	sc.want("2", 0)
	a.deliverAll()
	sc.want("2", 1)
}

func TestASetWaitsForAWriterToBeDiscovered(t *testing.T) {
	for _, discovered := range []bool{true, false} {
		sc := groupScene(t)
		a := sc.reliable()
		sc.enrol()
		sc.set("1", a)
		a.deliverAll()
		if sc.want("", 0); discovered {
			sc.SetRoster(publisherGUID, sc.roster)
			sc.want("1", 0)
		} else {
			sc.pass(strangerPatience)
			sc.want("", 1)
		}
	}
}

func TestASetIsLostWithAWriter(t *testing.T) {
	for arrived := range 3 { // of the lost writer's two samples and end
		for _, otherFirst := range []bool{true, false} {
			sc := groupScene(t)
			a, b := sc.reliable(), sc.reliable()
			sc.set("1234", a, b)
			if b.deliver(arrived); otherFirst {
				a.deliverAll()
			}
			b.Close()
			sc.links, sc.roster = sc.links[:1], sc.roster[:1]
			sc.SetRoster(publisherGUID, sc.roster)
			sc.Present(sc.now)
			sc.set("5", a)
			a.deliverAll()
			if sc.want("5", 2+arrived); !b.isDrained {
				t.Error("the lost writer's stream is not drained")
			}
		}
	}
}

func TestAWholeShareOutlivesItsWriter(t *testing.T) {
	sc := groupScene(t)
	a, b := sc.reliable(), sc.reliable()
	sc.set("12", a, b)
	b.deliverAll()
	b.Close()
	if sc.want("", 0); b.isDrained {
		t.Error("drained while it holds a sample")
	}
	a.deliverAll()
	sc.want("12", 0)
}

func TestAWriterThatNoLongerMatchesSpoilsNoLaterSet(t *testing.T) {
	sc := groupScene(t)
	a, b := sc.reliable(), sc.reliable()
	b.Close()
	sc.want("", 0)
	sc.set("12", a, b)
	a.deliverAll()
	sc.want("1", 0)
}

func TestAClosedReaderCostsTheOthersNothing(t *testing.T) {
	sc := groupScene(t)
	a, b := sc.reliable(), sc.reliable()
	sc.set("12", a, b)
	a.deliverAll()
	b.Abandon(sc.now)
	sc.want("1", 0)
}

func TestAReaderThatJoinsInsideASetGetsNoneOfIt(t *testing.T) {
	sc := groupScene(t)
	a, b := sc.reliable(), sc.reliable()
	sc.begin()
	a.write('1')
	a.lose(1)
	a.heartbeat()
	b.heartbeat()
	b.write('2')
	sc.end()
	sc.set("34", a, b)
	a.deliverAll()
	b.deliverAll()
	sc.want("34", 1)
}

func TestWhatWasSupersededBeforeTheMatchSpoilsNoSet(t *testing.T) {
	sc := groupScene(t)
	a, b := sc.reliable(), sc.reliable()
	sc.set("1", b)
	sc.set("2345", a, b)
	for _, l := range sc.links {
		l.Durable, l.HistoryEnd = true, l.seq
	}
	a.flight = slices.Delete(a.flight, 1, 2)
	if a.deliverAll(); !a.HoldsHistory() {
		t.Error("history waits behind an empty share, and is not reported")
	}
	b.deliverAll()
	if sc.want("1345", 0); a.HoldsHistory() {
		t.Error("history is reported after it was presented")
	}
}

func TestAFullReaderHoldsBackTheSetAndThenTheWriter(t *testing.T) {
	sc := groupScene(t)
	a, b := sc.reliable(), sc.reliable()
	b.full = true
	sc.set("12", a, b)
	b.write('3')
	if a.deliverAll(); b.deliverAll() {
		t.Error("the stream of a full reader takes more")
	}
	sc.want("", 0)
	b.full = false
	b.deliverAll()
	sc.want("123", 0)
}

// inflate makes a sample count as large. Its memory is barely touched.
func inflate(l *link, index, size int) {
	s := l.flight[index]
	s.Payload = append(make([]byte, 0, size), s.Payload...)
}

func TestAPausedPresenterHoldsItsWritersBack(t *testing.T) {
	sc := groupScene(t)
	a := sc.reliable()
	sc.Paused = true
	a.write('1')
	a.write('2')
	if inflate(a, 0, maxWaitingBytes); a.deliverAll() {
		t.Error("the stream grows past its limit")
	}
	sc.want("", 0)
	sc.Paused = false
	sc.want("1", 0)
}

func TestASetThatIsTooLargeIsGivenUpAtOnce(t *testing.T) {
	sc := newScene(t, qos.ScopeTopic, qos.Coherent)
	a, b := sc.reliable(), sc.reliable()
	sc.set("12", a)
	inflate(a, 0, maxPresenterBytes)
	a.deliver(1)
	b.write('3')
	b.deliverAll()
	sc.want("3", 0)

	a.deliver(1)
	sc.set("4", b)
	b.deliverAll()
	sc.want("34", 0)
	a.deliverAll()
	sc.want("34", 2)
}

// drawWrites returns the values of each set or single sample, which count from 1.
func drawWrites(t *rapid.T, sc *scene) (units [][]byte) {
	var value byte
	for range rapid.IntRange(1, 12).Draw(t, "units") {
		size, values := rapid.IntRange(0, 5).Draw(t, "set"), []byte(nil)
		sc.inSet = size > 0
		for range max(size, 1) {
			value++
			values = append(values, value)
			sc.links[rapid.IntRange(0, len(sc.links)-1).Draw(t, "writer")].write(value)
		}
		sc.end()
		units = append(units, values)
	}
	return units
}

func TestSetsStayWholeAndInOrderHoweverTheWritersInterleave(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		access := rapid.SliceOfNDistinct(rapid.SampledFrom([]qos.Access{qos.Coherent, qos.Ordered}), 1, 2, rapid.ID).Draw(t, "access")
		sc, reliable, lossy := newScene(t, qos.ScopeGroup, access...), rapid.Bool().Draw(t, "reliable"), rapid.Bool().Draw(t, "lossy")
		for range rapid.IntRange(1, 3).Draw(t, "writers") {
			sc.match(sc.enrol(), reliable)
		}
		units, delivered := drawWrites(t, sc), 0
		for busy := slices.Clone(sc.links); len(busy) > 0; {
			i := rapid.IntRange(0, len(busy)-1).Draw(t, "link")
			switch l := busy[i]; {
			case len(l.flight) == 0:
				if busy = slices.Delete(busy, i, i+1); reliable {
					l.heartbeat()
				}
			case lossy && rapid.IntRange(0, 7).Draw(t, "loss") == 7:
				l.lose(1)
				sc.pass(bestEffortPatience / 2)
			default:
				delivered += len(l.flight[0].Payload)
				l.deliver(1)
			}
			sc.Present(sc.now)
			checkSeen(t, sc, units)
		}
		if all := len(slices.Concat(units...)); reliable && !lossy && len(sc.seen) != all {
			t.Fatalf("saw %v of %v", sc.seen, units)
		}
		for _, l := range sc.links {
			l.Close()
		}
		sc.pass(time.Minute)
		sc.Present(sc.now)
		if checkSeen(t, sc, units); len(sc.seen)+sc.lost != delivered || !lossy && sc.lost > 0 || sc.bytes != 0 || len(sc.publishers) > 0 {
			t.Fatalf("of %d samples, saw %v, lost %d and kept %d bytes", delivered, sc.seen, sc.lost, sc.bytes)
		}
	})
}

func checkSeen(t *rapid.T, sc *scene, units [][]byte) {
	if sc.ordered && !slices.IsSorted(sc.seen) {
		t.Fatalf("saw %v, which is out of order", sc.seen)
	}
	for _, values := range units {
		if sc.coherent && bytes.ContainsAny(sc.seen, string(values)) && !bytes.Contains(sc.seen, values) {
			t.Fatalf("saw %v, which has part of %v", sc.seen, values)
		}
	}
}
