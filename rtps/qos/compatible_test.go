package qos

import (
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

// The "requested versus offered" rules of 2.2.3. The stronger offer serves the
// weaker request, and never the other way round.
func TestAnOfferMustBeAtLeastAsStrongAsTheRequest(t *testing.T) {
	for _, c := range []struct {
		weak, strong Set
		want         Conflict
	}{
		{Set{}, Set{Reliability: ReliabilityReliable}, Conflict{"Reliability", "best-effort", "reliable"}},
		{Set{}, Set{Durability: DurabilityTransientLocal}, Conflict{"Durability", "volatile", "transient-local"}},
		{Set{Durability: DurabilityTransient}, Set{Durability: DurabilityPersistent}, Conflict{"Durability", "transient", "persistent"}},
		{Set{Deadline: Infinite}, Set{Deadline: time.Second}, Conflict{"Deadline", "infinite", "1s"}},
		{Set{LatencyBudget: time.Millisecond}, Set{}, Conflict{"LatencyBudget", "1ms", "0s"}},
		{Set{}, Set{Liveliness: LivelinessManualByTopic}, Conflict{"Liveliness", "automatic, lease 0s", "manual-by-topic, lease 0s"}},
		{Set{LivelinessLease: Infinite}, Set{LivelinessLease: time.Second}, Conflict{"Liveliness", "automatic, lease infinite", "automatic, lease 1s"}},
		{Set{}, Set{DestinationOrder: OrderBySource}, Conflict{"DestinationOrder", "by-reception-timestamp", "by-source-timestamp"}},
		{Set{}, Set{AccessScope: ScopeGroup}, Conflict{"Presentation", "instance scope, coherent false, ordered false", "group scope, coherent false, ordered false"}},
		{Set{}, Set{CoherentAccess: true}, Conflict{"Presentation", "instance scope, coherent false, ordered false", "instance scope, coherent true, ordered false"}},
		{Set{}, Set{OrderedAccess: true}, Conflict{"Presentation", "instance scope, coherent false, ordered false", "instance scope, coherent false, ordered true"}},
	} {
		if got := Conflicts(&c.weak, &c.strong); !slices.Equal(got, []Conflict{c.want}) {
			t.Errorf("got %q, want %q", got, c.want)
		}
		if got := slices.Concat(Conflicts(&c.strong, &c.weak), Conflicts(&c.strong, &c.strong)); len(got) > 0 {
			t.Errorf("the stronger %s is refused: %q", c.want.Policy, got)
		}
	}
}

func TestRulesOfEquality(t *testing.T) {
	encodings := func(r ...Representation) Set { return Set{Representations: r} }
	for _, c := range []struct {
		offered, requested Set
		want               []Conflict
	}{
		{Set{Ownership: OwnershipExclusive}, Set{}, []Conflict{{"Ownership", "exclusive", "shared"}}},
		{Set{}, Set{Ownership: OwnershipExclusive}, []Conflict{{"Ownership", "shared", "exclusive"}}},
		{Set{}, encodings(XCDR2, XCDR1), nil},
		{encodings(XCDR1, XCDR2), Set{}, nil},
		{encodings(XCDR2, XCDR1), Set{}, []Conflict{{"DataRepresentation", "[XCDR2]", "[XCDR1]"}}},
		{encodings(-1), encodings(1, 3), []Conflict{{"DataRepresentation", "[kind -1]", "[XML kind 3]"}}},
		{Set{Ownership: OwnershipExclusive}, Set{Partitions: []string{"a"}}, []Conflict{{"Ownership", "exclusive", "shared"}, {"Partition", `[""]`, `["a"]`}}},
	} {
		if got := Conflicts(&c.offered, &c.requested); !slices.Equal(got, c.want) {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestPartitions(t *testing.T) {
	for _, c := range []struct {
		a, b  []string
		match bool
	}{
		{nil, []string{""}, true},
		{nil, []string{"*"}, true},
		{nil, []string{"?"}, false},
		{[]string{"a", "b"}, []string{"c", "b"}, true},
		{[]string{"a"}, []string{"A"}, false},
		{[]string{"robot/*/arm"}, []string{"robot/1/left/arm"}, true},
		{[]string{"a*"}, []string{"a*"}, false},
		{[]string{"*"}, []string{"a?"}, false},
		// This would not end if every star could backtrack.
		{[]string{strings.Repeat("*a", 100) + "b"}, []string{strings.Repeat("a", 1000)}, false},
	} {
		a, b := Set{Partitions: c.a}, Set{Partitions: c.b}
		if (Conflicts(&a, &b) == nil) != c.match || (Conflicts(&b, &a) == nil) != c.match {
			t.Errorf("%q and %q: want match = %t both ways", c.a, c.b, c.match)
		}
	}
}

func TestGlobAgreesWithPathMatch(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		pattern := rapid.StringMatching(`[ab*?]{0,6}`).Draw(t, "pattern")
		name := rapid.StringMatching(`[ab]{0,6}`).Draw(t, "name")
		if want, _ := path.Match(pattern, name); MatchPattern(pattern, name) != want {
			t.Fatalf("want %t", want)
		}
	})
}
