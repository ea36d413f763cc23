package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
)

// A spanRef names a span of any trace.
type spanRef struct{ trace, span string }

// servesMany reports whether s is for a message about many samples. Such a span
// is the child of one sample's send span, and only linked to the others.
func (s *Span) servesMany() bool {
	return s.Name == "rtps.heartbeat" || s.Name == "rtps.acknack" || s.Name == "rtps.gap"
}

// share copies each span that serves many samples to all of them, so that every
// waterfall tells its whole story.
func (r *reader) share() error {
	index := make(map[spanRef]*Span, r.spans)
	for id, spans := range r.byTrace {
		for i := range slices.Backward(spans) { // of a span read twice, the first is drawn
			index[spanRef{id, spans[i].id}] = &spans[i]
		}
	}

	// A span has a limited number of links, so either direction may be missing.
	type sharing struct {
		span   *Span
		parent spanRef
	}
	sharings := make(map[sharing]bool)
	for ref, s := range index {
		s.links = slices.DeleteFunc(s.links, func(link spanRef) bool {
			switch target := index[link]; {
			case target == nil:
			case s.servesMany() && !target.servesMany():
				sharings[sharing{s, link}] = true
			case target.servesMany() && !s.servesMany():
				if parent := (spanRef{ref.trace, s.parent}); parent != (spanRef{link.trace, target.parent}) {
					sharings[sharing{target, parent}] = true
				}
				return true // the copy stands for the link
			}
			return false
		})
	}
	if r.spans+len(sharings) > maxSpans {
		return fmt.Errorf("more than %d spans, with those that samples share: read fewer lines at a time", maxSpans)
	}

	byID := func(a, b sharing) int {
		return cmp.Or(cmp.Compare(a.span.id, b.span.id), cmp.Compare(a.parent.span, b.parent.span))
	}
	for _, s := range slices.SortedFunc(maps.Keys(sharings), byID) {
		duplicate := *s.span
		// One trace can hold several of the samples.
		duplicate.id += "/" + s.parent.span
		duplicate.parent, duplicate.links, duplicate.shared = s.parent.span, nil, true
		r.byTrace[s.parent.trace] = append(r.byTrace[s.parent.trace], duplicate)
	}
	return nil
}
