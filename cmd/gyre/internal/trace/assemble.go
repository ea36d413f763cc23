package trace

import (
	"cmp"
	"slices"
)

// assemble orders the spans of one trace, of which there is at least one. A span
// that was read twice appears once.
func assemble(id string, spans []Span) Trace {
	slices.SortStableFunc(spans, func(a, b Span) int {
		return cmp.Or(a.Start.Compare(b.Start), a.End.Compare(b.End))
	})
	tree := tree{
		Trace:    Trace{ID: id, Start: spans[0].Start, Spans: make([]Span, 0, len(spans))},
		children: make(map[string][]*Span),
		placed:   make(map[string]bool),
	}
	known := make(map[string]bool)
	for i := range spans {
		if s := &spans[i]; !known[s.id] {
			known[s.id] = true
			tree.children[s.parent] = append(tree.children[s.parent], s)
		}
	}
	// A parent may be in a file that was not given.
	for i := range spans {
		if !known[spans[i].parent] {
			tree.place(&spans[i])
		}
	}
	// Any that are left descend from a cycle, which a sound file does not have.
	for i := range spans {
		tree.place(&spans[i])
	}
	return tree.Trace
}

type tree struct {
	Trace
	children map[string][]*Span // by the id of their parent
	placed   map[string]bool
}

// place appends root and its descendants. It does not recurse, since a file
// decides the depth.
func (t *tree) place(root *Span) {
	for stack := []*Span{root}; len(stack) > 0; {
		s := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if t.placed[s.id] {
			continue
		}
		t.placed[s.id] = true
		t.Spans = append(t.Spans, *s)
		if s.End.After(t.End) {
			t.End = s.End
		}
		children := t.children[s.id]
		for i, child := range slices.Backward(children) {
			child.depth, child.lastSibling = s.depth+1, i == len(children)-1
			stack = append(stack, child)
		}
	}
}
