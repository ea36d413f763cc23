package history

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps/qos"
)

var epoch = time.Unix(1000, 0)

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// A bench is a reader on a clock. Its samples are words such as "a1", whose first
// letter is the key. Notices are "a!" for disposed and "a?" for no writers.
type bench struct {
	*Reader
	t       failer
	now     time.Time
	age     time.Duration // of the samples as they arrive
	writers sources
	misses  Misses
}

func newBench(t failer, policies ...qos.Policy) *bench {
	set, err := qos.Resolve(qos.ReaderEntity, []qos.Policy{qos.KeepAll()}, policies)
	if err != nil {
		t.Fatalf("%v", err)
	}
	return &bench{Reader: NewReader(&set, firstByte{}, new(Pool)), t: t, now: epoch, writers: sources{}}
}

func (b *bench) sample(writer uint32, word string) *Sample {
	s := change{key: word[0], writer: writer, status: map[byte]wire.Status{'!': wire.Disposed, '?': wire.Unregistered}[word[1]]}.sample(b.pool)
	s.Payload, s.At, s.Timestamp = append(s.Payload, word[1:]...), b.now, wire.TimeOf(b.now.Add(-b.age))
	return s
}

func (b *bench) offer(writer uint32, word string) error {
	return b.Add(b.sample(writer, word), b.writers.of(writer))
}

func (b *bench) add(writer uint32, words string) {
	b.t.Helper()
	for word := range strings.FieldsSeq(words) {
		if err := b.offer(writer, word); err != nil {
			b.t.Fatalf("adding %s: %v", word, err)
		}
	}
}

// pass ticks only when the history asks for it.
func (b *bench) pass(d time.Duration) {
	end := b.now.Add(d)
	for due := b.Deadline(); !due.IsZero() && !due.After(end); due = b.Deadline() {
		if due.After(b.now) {
			b.now = due
		}
		b.Tick(b.now, &b.misses)
	}
	b.now = end
}

func (b *bench) change(policy qos.Policy) {
	set, err := qos.Update(qos.ReaderEntity, *b.policies, nil, []qos.Policy{policy})
	if err != nil {
		b.t.Fatalf("%v", err)
	}
	*b.policies = set
	b.Retune(b.now)
}

func (b *bench) get(how func([]*Sample, *Query) int, q Query) (words string, infos []Info) {
	into := make([]*Sample, b.Len())
	for _, s := range into[:how(into, &q)] {
		words += " " + string(s.Payload) + map[wire.Status]string{wire.Disposed: "!", wire.Unregistered: "?"}[s.Inline.Status]
		infos = append(infos, s.Info)
	}
	return strings.TrimSpace(words), infos
}

func (b *bench) want(words string) {
	b.t.Helper()
	if got, _ := b.get(b.Take, Query{}); got != words {
		b.t.Fatalf("took %q, want %q", got, words)
	}
}

// DDS 1.4, 2.2.2.5.1.
func TestSampleViewAndInstanceStates(t *testing.T) {
	b := newBench(t)
	for _, step := range []struct {
		add  string
		want []Info
	}{
		{"a1", []Info{{}}},
		{"a2", []Info{{Read: true, Viewed: true}, {Viewed: true}}},
		{"a!", []Info{{true, true, Disposed, 0}, {true, true, Disposed, 0}, {false, true, Disposed, 0}}},
		{"a3", []Info{{Read: true}, {Read: true}, {Read: true, State: Disposed}, {Generation: 1}}},
	} {
		if b.add(1, step.add); b.Unread() != 1 {
			t.Errorf("after %s, %d are unread", step.add, b.Unread())
		}
		if _, got := b.get(b.Read, Query{}); !slices.Equal(got, step.want) {
			t.Errorf("after %s: got %+v, want %+v", step.add, got, step.want)
		}
	}
}

func TestQueries(t *testing.T) {
	for want, q := range map[string]Query{
		"a1":          {Read: 1 << 1},
		"b1 c1 b! c?": {Viewed: 1 << 0},
		"b1 b!":       {States: 1 << Disposed},
		"a2 c1 c?":    {Read: 1 << 0, States: 1<<Alive | 1<<NoWriters},
		"a1 a2":       {Instances: []wire.KeyHash{{'a'}}},
		"a1 a2 c1 c?": {Instances: []wire.KeyHash{{'c'}, {'a'}}},
		"":            {Instances: []wire.KeyHash{{'z'}}},
	} {
		b := newBench(t)
		b.add(1, "a1")
		b.get(b.Read, Query{})
		b.add(1, "b1 a2 c1 b! c?")
		if got := b.Instances(); !slices.Equal(got, []wire.KeyHash{{'a'}, {'b'}, {'c'}}) {
			t.Fatalf("the instances are %v", got)
		}
		if got, _ := b.get(b.Take, q); got != want || b.Len() != 6-len(strings.Fields(want)) {
			t.Errorf("%+v took %q and left %d, want %q", q, got, b.Len(), want)
		}
	}
}

// 2.2.3.9.2.
func TestTheWaysToLoseOwnership(t *testing.T) {
	for name, yield := range map[string]func(*bench){
		"unregistering":     func(b *bench) { b.add(2, "a?") },
		"losing liveliness": func(b *bench) { b.RemoveWriter(b.now, b.writers.of(2)) },
		"a missed deadline": func(b *bench) { b.pass(time.Second) },
		"less strength":     func(b *bench) { b.writers.of(2).Strength = -1 },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, qos.ExclusiveOwnership(), qos.Deadline(time.Second))
			b.writers.of(2).Strength = 5
			b.add(1, "a1")
			b.add(2, "a2")
			b.add(1, "a3 a! b1")
			b.want("a1 a2 b1")
			yield(b)
			b.add(1, "a4")
			b.want("a4")
		})
	}
}

func TestAnOwnerKeepsWhatItHasDisposed(t *testing.T) {
	b := newBench(t, qos.ExclusiveOwnership())
	b.add(1, "a1 a!")
	b.want("a1 a!")
	b.add(2, "a2")
	b.want("")
}

// Readers that get the same samples in any order end with the same (2.2.3.9.2, 2.2.3.17).
func TestReadersAgreeOnTheLastValue(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ranks, exclusive := rapid.SliceOfN(rapid.Int32Range(0, 2), 1, 5).Draw(t, "ranks"), rapid.Bool().Draw(t, "exclusive")
		policy := qos.DestinationOrder(qos.OrderBySource)
		if exclusive {
			policy = qos.ExclusiveOwnership()
		}
		b, writers := newBench(t, qos.KeepLast(1), policy), []uint32{0, 1, 2, 3, 4}[:len(ranks)]
		for _, w := range rapid.Permutation(writers).Draw(t, "order") {
			b.writers.of(w).Strength, b.age = ranks[w], time.Duration(2-ranks[w])*time.Second
			b.add(w, "a"+"01234"[w:w+1])
		}
		best := slices.Index(ranks, slices.Max(ranks))
		b.want("a" + "01234"[best:best+1])
	})
}

func TestSourceOrderAppliesToEachInstanceAndToDisposal(t *testing.T) {
	b := newBench(t, qos.DestinationOrder(qos.OrderBySource))
	b.add(1, "a1 a2 c!")
	b.age = time.Second
	b.add(2, "a3 a! b1 c1")
	b.add(1, "a?")
	b.want("a1 a2 c! b1")
}

func TestTheTimeFilter(t *testing.T) {
	for want, reliability := range map[string]qos.Policy{"a3": qos.Reliable(), "": qos.BestEffort()} {
		b := newBench(t, qos.TimeBasedFilter(time.Second), reliability)
		b.add(1, "a1 a2 b1 a3")
		b.pass(time.Second - 1)
		b.want("a1 b1")
		b.pass(1)
		b.want(want)
		b.pass(time.Second)
		b.add(1, "a4")
		b.want("a4")
	}
}

func TestTheLastValuePrecedesTheEndOfItsInstance(t *testing.T) {
	b := newBench(t, qos.TimeBasedFilter(time.Second), qos.Reliable())
	b.add(1, "a1 a2 a! a3")
	b.want("a1 a2 a! a3")
}

func TestRemovingTheTimeFilterReordersNothing(t *testing.T) {
	b := newBench(t, qos.TimeBasedFilter(time.Second), qos.Reliable())
	b.add(1, "a1 a2 b1 b2 c1 c2")
	b.change(qos.TimeBasedFilter(0))
	b.add(1, "a3 b!")
	b.pass(time.Minute)
	b.want("a1 b1 c1 a3 b2 b! c2")
}

func TestAHeldSampleWaitsForRoom(t *testing.T) {
	b := newBench(t, qos.TimeBasedFilter(time.Second), qos.Reliable(), qos.MaxSamples(2))
	b.add(1, "a1 a2 b1")
	b.pass(time.Minute)
	b.want("a1 b1")
	b.pass(time.Second)
	b.want("a2")
}

func TestLifespanCountsFromTheSourceTime(t *testing.T) {
	b := newBench(t)
	b.writers.of(1).Lifespan = 2 * time.Second
	for word, age := range map[string]time.Duration{"a1": 2 * time.Second, "b1": time.Second, "c1": 0, "d1": -time.Hour} {
		b.age = age
		b.add(1, word)
	}
	for _, want := range []int{3, 2, 0} {
		if b.Len() != want || b.Unread() != want {
			t.Errorf("after %v it holds %d, want %d", b.now.Sub(epoch), b.Len(), want)
		}
		b.pass(time.Second)
	}
}

func TestDeadlinesOfAReader(t *testing.T) {
	b := newBench(t, qos.Deadline(2*time.Second))
	want := func(d time.Duration, total int, last byte) {
		t.Helper()
		if b.pass(d); b.misses != (Misses{total, wire.KeyHash{last}}) {
			t.Fatalf("after %v: %+v, want %d with the last of %c", b.now.Sub(epoch), b.misses, total, last)
		}
	}
	b.add(1, "a1 b1 c1 c!")
	want(time.Second, 0, 0)
	b.add(1, "a2")
	b.change(qos.UserData([]byte("no reason to start again")))
	want(time.Second, 1, 'b')
	b.add(1, "b?")
	want(5*time.Second, 4, 'a')
	b.change(qos.Deadline(time.Minute))
	want(time.Minute-1, 4, 'a')
	want(1, 5, 'a')
	b.change(qos.Deadline(qos.Infinite))
	want(time.Hour, 5, 'a')
}

func TestAutomaticPurges(t *testing.T) {
	b := newBench(t, qos.AutoPurgeDisposed(time.Second), qos.AutoPurgeNoWriters(2*time.Second))
	b.add(1, "a1 a! b1 b? c! c1")
	if b.pass(time.Second); b.Key(wire.KeyHash{'a'}) != nil || b.Key(wire.KeyHash{'b'}) == nil {
		t.Errorf("the instances left are %v", b.Instances())
	}
	b.pass(time.Second)
	b.want("c! c1")
}

func TestResourceLimits(t *testing.T) {
	for _, c := range []struct {
		policy       qos.Policy
		held, passes string
		want         FullError
	}{
		{qos.MaxSamples(2), "a1 a! b1", "c1", FullError{SamplesLimit, wire.KeyHash{'c'}, false}},
		{qos.MaxSamplesPerInstance(2), "a1 a2 b1", "a3", FullError{SamplesPerInstanceLimit, wire.KeyHash{'a'}, false}},
		{qos.MaxInstances(2), "a1 b1 b?", "c1", FullError{InstancesLimit, wire.KeyHash{'c'}, false}},
		{qos.MaxInstances(2), "a1 b1", "c1", FullError{InstancesLimit, wire.KeyHash{'c'}, true}},
	} {
		b := newBench(t, c.policy)
		b.add(1, c.held)
		if got, ok := errors.AsType[*FullError](b.offer(1, c.passes)); !ok || *got != c.want {
			t.Errorf("%s after %s: got %v, want %+v", c.passes, c.held, got, c.want)
		}
		b.want(c.held)
		if err := b.offer(1, c.passes); (err != nil) != c.want.Final {
			t.Errorf("%s after taking %s: got %v", c.passes, c.held, err)
		}
	}
}

func TestACoherentSetPassesTheLimitOnSamples(t *testing.T) {
	b := newBench(t, qos.MaxSamples(1))
	for _, word := range []string{"a1", "a2"} {
		if err := b.AddToSet(b.sample(1, word), b.writers.of(1)); err != nil || !b.Full() {
			t.Errorf("%s: got %v, and Full() = %t", word, err, b.Full())
		}
	}
	b.want("a1 a2")
}

func TestNoMixOfPoliciesLeaksOrReorders(t *testing.T) {
	some := rapid.SampledFrom([]qos.Policy{
		qos.Reliable(), qos.KeepLast(1), qos.KeepLast(2), qos.MaxSamples(3), qos.MaxInstances(2), qos.MaxSamplesPerInstance(2),
		qos.ExclusiveOwnership(), qos.DestinationOrder(qos.OrderBySource),
	})
	timing := rapid.SampledFrom([]qos.Policy{
		qos.TimeBasedFilter(0), qos.TimeBasedFilter(2 * time.Second), qos.Deadline(3 * time.Second), qos.Deadline(qos.Infinite),
		qos.AutoPurgeDisposed(0), qos.AutoPurgeDisposed(qos.Infinite), qos.AutoPurgeNoWriters(time.Second),
	})
	rapid.Check(t, func(t *rapid.T) {
		b := newBench(t, append(rapid.SliceOf(some).Draw(t, "policies"), timing.Draw(t, "timing"))...)
		b.writers.of(0).Lifespan = 2 * time.Second
		anyWriter, anyKey := rapid.Uint32Range(0, 2), rapid.SampledFrom([]string{"a", "b", "c"})
		written, taken := 0, map[byte]string{}
		offer := func(t *rapid.T, value string) {
			b.age = time.Duration(rapid.IntRange(0, 2).Draw(t, "age")) * time.Second
			if err := b.offer(anyWriter.Draw(t, "writer"), anyKey.Draw(t, "key")+value); err != nil && limitOf(err) == 0 {
				t.Fatal(err)
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"write":  func(t *rapid.T) { written++; offer(t, string(rune(0x100+written))) },
			"end":    func(t *rapid.T) { offer(t, rapid.SampledFrom([]string{"!", "?"}).Draw(t, "how")) },
			"lose":   func(t *rapid.T) { b.RemoveWriter(b.now, b.writers.of(anyWriter.Draw(t, "writer"))) },
			"wait":   func(*rapid.T) { b.pass(time.Second) },
			"change": func(t *rapid.T) { b.change(timing.Draw(t, "timing")) },
			"read":   func(*rapid.T) { b.get(b.Read, Query{}) },
			"take": func(t *rapid.T) {
				if s := takeOne(b.Reader); s != nil && s.HasData() {
					if value := string(s.Payload); value <= taken[value[0]] {
						t.Fatalf("%q follows %q", value, taken[value[0]])
					}
					taken[s.Payload[0]] = string(s.Payload)
				}
			},
		})
		if b.Clear(); b.Len()|b.Unread()|b.bytes|b.notices|b.keyBytes|b.orphans|len(b.instances)|len(b.alarms) != 0 {
			t.Fatalf("left %+v", *b.Reader)
		}
	})
}
