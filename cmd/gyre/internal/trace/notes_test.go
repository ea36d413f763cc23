package trace

import (
	"strings"
	"testing"
)

func TestLabels(t *testing.T) {
	for _, c := range []struct{ name, attributes, want string }{
		{"rtps.heartbeat", "count=3 range.first=1 range.last=2 answered=false samples=2 transport=udp", "count=3 first=1 last=2 unanswered"},
		{"rtps.heartbeat", "count=4 answered=true", "count=4"},
		{"rtps.acknack", "missing=0 fragments=2 peer.locator=udp/10.0.0.1:7410", "fragments=2"},
		{"rtps.retransmit", "sequence_number=7 transport=quic unasked=true", "via=quic unasked"},
		{"rtps.drop", "reason=not_admitted samples=5 trouble=lost left_out=0", "reason=not_admitted samples=5 trouble=lost"},
	} {
		s := Span{Name: c.name, depth: 1}
		for field := range strings.FieldsSeq(c.attributes) {
			key, value, _ := strings.Cut(field, "=")
			s.attributes = append(s.attributes, attribute{"messaging.dds." + key, value})
		}
		if got := strings.Join(keyAttributes(s), " "); got != c.want {
			t.Errorf("%s with %s: got %q, want %q", c.name, c.attributes, got, c.want)
		}
	}
}
