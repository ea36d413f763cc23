package protocol

import (
	"bytes"
	"strings"
	"testing"

	tracepb "go.opentelemetry.io/proto/otlp/trace/v1"
	"google.golang.org/protobuf/proto"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

func TestNewsIsChecked(t *testing.T) {
	type news = pluginv1.DiscoveryServiceWatchResponse
	found := func(a *pluginv1.Announcement) *news {
		return &news{News: &pluginv1.DiscoveryServiceWatchResponse_Found{Found: a}}
	}
	at := func(m *pluginv1.Addresses) *news {
		return &news{News: &pluginv1.DiscoveryServiceWatchResponse_Addresses{Addresses: m}}
	}
	for fault, m := range map[string]*news{
		"prefix has 0 bytes":  found(nil),
		"65537 bytes exceed":  found(&pluginv1.Announcement{Participant: make([]byte, 12), Message: make([]byte, 64<<10+1)}),
		"prefix has 13 bytes": {News: &pluginv1.DiscoveryServiceWatchResponse_Withdrawn{Withdrawn: make([]byte, 13)}},
		"0 bytes, not 16":     at(&pluginv1.Addresses{Addresses: []*pluginv1.Address{{}}}),
		"kind is 0":           at(EncodeAddresses([]strategy.Address{{}})),
		"delay is negative":   at(EncodeAddresses([]strategy.Address{{Locator: rtps.Locator{Kind: 99}, PruneDelay: -1}})),
	} {
		if err := DeliverNews(m, nil); err == nil || !strings.Contains(err.Error(), fault) {
			t.Errorf("got %v, want %q", err, fault)
		}
	}
	if err := DeliverNews(&news{}, nil); err != nil {
		t.Errorf("news of a newer kind gave %v", err)
	}
}

func TestSpansAreChecked(t *testing.T) {
	decode := func(allowed int, spans ...*tracepb.Span) (int, uint32, error) {
		otlp, _ := proto.Marshal(&tracepb.TracesData{ResourceSpans: []*tracepb.ResourceSpans{{ScopeSpans: []*tracepb.ScopeSpans{{Spans: spans}}}}})
		taken, leftOut, err := DecodeSpans(otlp, "test", func() bool { allowed--; return allowed >= 0 })
		return len(taken), leftOut, err
	}
	id := bytes.Repeat([]byte{1}, 16)
	good := &tracepb.Span{TraceId: id, SpanId: id[:8]}
	long, busy := proto.CloneOf(good), proto.CloneOf(good)
	long.Name, busy.Events = strings.Repeat("x", maxSpanBytes), make([]*tracepb.Span_Event, maxSpanItems+1)
	if taken, leftOut, err := decode(2, long, busy, good, good, good); taken != 2 || leftOut != 3 || err != nil {
		t.Errorf("took %d and left out %d, %v", taken, leftOut, err)
	}
	if _, _, err := decode(1, &tracepb.Span{TraceId: id, SpanId: id}); err == nil {
		t.Error("a span id of 16 bytes is accepted")
	}
}
