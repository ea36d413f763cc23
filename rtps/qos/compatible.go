package qos

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// A Conflict is a policy on which a writer and a reader disagree.
type Conflict struct {
	Policy             string
	Offered, Requested string
}

func (c Conflict) String() string {
	return fmt.Sprintf("%s: the writer has %s, the reader %s", c.Policy, c.Offered, c.Requested)
}

// Conflicts returns what keeps a writer with the offered QoS from serving a
// reader with the requested one (2.2.3). They match if there is nothing.
func Conflicts(offered, requested *Set) []Conflict {
	var found []Conflict
	o, r := offered, requested
	if o.Reliability < r.Reliability {
		found = append(found, conflict("Reliability", o.Reliability, r.Reliability))
	}
	if o.Durability < r.Durability {
		found = append(found, conflict("Durability", o.Durability, r.Durability))
	}
	if o.Deadline > r.Deadline {
		found = append(found, conflict("Deadline", period(o.Deadline), period(r.Deadline)))
	}
	if o.LatencyBudget > r.LatencyBudget {
		found = append(found, conflict("LatencyBudget", period(o.LatencyBudget), period(r.LatencyBudget)))
	}
	if o.Liveliness < r.Liveliness || o.LivelinessLease > r.LivelinessLease {
		found = append(found, conflict("Liveliness", o.liveliness(), r.liveliness()))
	}
	if o.Ownership != r.Ownership {
		found = append(found, conflict("Ownership", o.Ownership, r.Ownership))
	}
	if o.DestinationOrder < r.DestinationOrder {
		found = append(found, conflict("DestinationOrder", o.DestinationOrder, r.DestinationOrder))
	}
	if o.AccessScope < r.AccessScope || r.CoherentAccess && !o.CoherentAccess || r.OrderedAccess && !o.OrderedAccess {
		found = append(found, conflict("Presentation", o.presentation(), r.presentation()))
	}
	if used := o.representations()[:1]; !slices.Contains(r.representations(), used[0]) {
		found = append(found, conflict("DataRepresentation", used, r.representations()))
	}
	if !sharePartition(o.partitions(), r.partitions()) {
		found = append(found, conflict("Partition", fmt.Sprintf("%q", o.partitions()), fmt.Sprintf("%q", r.partitions())))
	}
	return found
}

func conflict[V any](policy string, offered, requested V) Conflict {
	return Conflict{policy, fmt.Sprint(offered), fmt.Sprint(requested)}
}

func period(d time.Duration) string {
	if d == Infinite {
		return "infinite"
	}
	return d.String()
}

func (s *Set) liveliness() string {
	return fmt.Sprintf("%s, lease %s", s.Liveliness, period(s.LivelinessLease))
}

func (s *Set) presentation() string {
	return fmt.Sprintf("%s scope, coherent %t, ordered %t", s.AccessScope, s.CoherentAccess, s.OrderedAccess)
}

func (s *Set) representations() []Representation {
	if len(s.Representations) == 0 {
		return []Representation{XCDR1}
	}
	return s.Representations
}

func (s *Set) partitions() []string {
	if len(s.Partitions) == 0 {
		return []string{""}
	}
	return s.Partitions
}

// sharePartition follows 2.2.3.13, under which two patterns never match.
func sharePartition(ours, theirs []string) bool {
	isPattern := func(name string) bool { return strings.ContainsAny(name, "*?") }
	for _, a := range ours {
		for _, b := range theirs {
			if !isPattern(b) && MatchPattern(a, b) || !isPattern(a) && MatchPattern(b, a) {
				return true
			}
		}
	}
	return false
}

// MatchPattern reports whether name matches a partition's pattern of * and ?. It
// returns only to the latest star, so no pattern takes exponential time.
func MatchPattern(pattern, name string) bool {
	p, n, star, starMatched := 0, 0, -1, 0
	for n < len(name) {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			star, starMatched = p, n
			p++
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == name[n]):
			p++
			n++
		case star >= 0:
			starMatched++
			p, n = star+1, starMatched
		default:
			return false
		}
	}
	return strings.Trim(pattern[p:], "*") == ""
}
