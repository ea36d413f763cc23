package trace

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// spanOf is like span, in the trace of that number and with links to pairs of
// a trace and a span.
func spanOf(trace, id, parent int, name string, links ...[2]int) string {
	encoded := make([]string, len(links))
	for i, link := range links {
		encoded[i] = fmt.Sprintf(`{"traceId":"%032X","spanId":"%016X"}`, link[0], link[1])
	}
	text := strings.Replace(span(id, parent, name), traceID, fmt.Sprintf("%032x", trace), 1)
	return strings.TrimSuffix(text, "}") + `,"links":[` + strings.Join(encoded, ",") + "]}"
}

func TestSharedSpansAreDrawnWithEachSample(t *testing.T) {
	first, second := spanOf(1, 1, 0, "send a"), spanOf(0xb, 2, 0, "send b")
	heartbeat := spanOf(1, 0xc, 1, "rtps.heartbeat", [2]int{0xb, 2})
	repair := spanOf(0xb, 0xd, 2, "rtps.retransmit", [2]int{1, 0xc})
	for name, c := range map[string]struct{ content, want string }{
		"linked forward": {
			batch(first, second, heartbeat),
			"send a|└─ rtps.heartbeat links=1|send b|└─ rtps.heartbeat shared",
		},
		"linked back": {
			batch(first, second, spanOf(1, 0xc, 1, "rtps.acknack"), repair),
			"send a|└─ rtps.acknack|send b|├─ rtps.acknack shared|└─ rtps.retransmit",
		},
		"linked both ways, and read twice": {
			strings.Repeat(batch(first, second, heartbeat, repair), 2),
			"send a|└─ rtps.heartbeat links=1|send b|├─ rtps.heartbeat shared|└─ rtps.retransmit",
		},
		"linked to a sibling": {
			batch(first, spanOf(1, 2, 1, "rtps.acknack"), spanOf(1, 3, 1, "rtps.retransmit", [2]int{1, 2})),
			"send a|├─ rtps.acknack|└─ rtps.retransmit",
		},
		"within a trace": {
			batch(first, spanOf(1, 2, 0, "send b"), spanOf(1, 3, 1, "rtps.gap", [2]int{1, 2})),
			"send a|└─ rtps.gap links=1|send b|└─ rtps.gap shared",
		},
		"with a sample that was not read": {batch(first, heartbeat), "send a|└─ rtps.heartbeat links=1"},
		"but no other span is": {
			batch(first, spanOf(2, 2, 0, "discovery.lost", [2]int{1, 1})),
			"send a|discovery.lost link=00000000000000000000000000000001",
		},
		"and many links are counted": {batch(spanOf(1, 1, 0, "a", [2]int{2, 1}, [2]int{3, 1}, [2]int{4, 1})), "a links=3"},
	} {
		traces, err := read(t, c.content)
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		var lines []string
		for _, trace := range traces {
			for i, name := range treeNames(trace.Spans) {
				lines = append(lines, strings.Join(slices.Insert(outcome(trace.Spans[i]), 0, name), " "))
			}
		}
		if got := strings.Join(lines, "|"); got != c.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, c.want)
		}
	}
}

func TestAReadersHalfOfARepairIsRepaired(t *testing.T) {
	for trouble, want := range map[string]bool{"resent": true, "lost": false} {
		half := Trace{Spans: []Span{{Name: "receive a", attributes: []attribute{{"messaging.dds.trouble", trouble}}}}}
		if got := half.Repaired(); got != want {
			t.Errorf("trouble=%s: got %v, want %v", trouble, got, want)
		}
	}
}
