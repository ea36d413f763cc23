package trace

import (
	"strings"
	"time"
)

// A Filter selects the traces that meet all its conditions. The zero Filter has none.
type Filter struct {
	IDPrefix    string
	SpanPrefix  string
	MinDuration time.Duration
	Repaired    bool
	Failed      bool
}

// Select returns the traces that f lets through, in their order.
func (f Filter) Select(traces []Trace) []Trace {
	var selected []Trace
	for _, t := range traces {
		if strings.HasPrefix(t.ID, strings.ToLower(f.IDPrefix)) && t.Has(f.SpanPrefix) && t.Duration() >= f.MinDuration &&
			(!f.Repaired || t.Repaired()) && (!f.Failed || t.Failed()) {
			selected = append(selected, t)
		}
	}
	return selected
}
