package telemetry

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/otlptranslator"
	"go.opentelemetry.io/otel/attribute"

	"github.com/gyredds/gyre/internal/event"
)

var update = flag.Bool("update", false, "rewrite the page that is generated from the catalogue")

func TestGeneratedFilesAreCurrent(t *testing.T) {
	const page = "../../../docs/telemetry-reference.md"
	want := reference(t)
	if *update {
		if err := os.WriteFile(page, []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got, err := os.ReadFile(page); err != nil || string(got) != want {
		t.Errorf("%s is not current (%v); run make generate", page, err)
	}
}

func reference(t *testing.T) string {
	var page strings.Builder
	row := func(cells ...string) { fmt.Fprintf(&page, "| %s |\n", strings.Join(cells, " | ")) }
	table := func(title string, headings ...string) {
		fmt.Fprintf(&page, "\n## %s\n\n", title)
		row(headings...)
		row(slices.Repeat([]string{"---"}, len(headings))...)
	}
	meanings := declaredAttributes()
	list := func(attributes keys) string {
		var names []string
		for _, key := range attributes {
			if meanings[key] == "" {
				t.Errorf("the attribute %s is not declared", key)
			}
			names = append(names, shortName(key))
		}
		return strings.Join(names, ", ")
	}

	page.WriteString(`<!-- Generated from runtime/internal/telemetry/catalogue.go by make generate. Do not edit. -->

# Spans and metrics

[Telemetry](telemetry.md) says how to get these. They follow the OpenTelemetry semantic conventions 1.44.0. Every span has ` +
		"`messaging.system=dds`, and one with error status has `error.type`. " +
		"Names in the tables leave out the prefix `messaging.dds.`, except for Prometheus. An attribute is left out where it is not known.\n")
	for kind, d := range declaredSpans() {
		if title := map[spanKind]string{sendSpan: "a sample", participantSpan: "a peer", configSpan: "the runtime"}[spanKind(kind)]; title != "" {
			table("Spans of "+title, "Span", "Is", "Attributes")
		}
		if d.operation.Valid() {
			d.name += " TOPIC"
		}
		row("`"+d.name+"`", d.help, list(d.attributes))
	}

	table("Metrics", "Metric, and in Prometheus", "Form", "Is", "Attributes")
	namer := otlptranslator.NewMetricNamer("", otlptranslator.UnderscoreEscapingWithSuffixes)
	for _, d := range declaredMetrics() {
		form := map[metricForm]otlptranslator.MetricType{
			counter: otlptranslator.MetricTypeMonotonicCounter, gauge: otlptranslator.MetricTypeGauge, histogram: otlptranslator.MetricTypeHistogram,
		}[d.form]
		scraped, err := namer.Build(otlptranslator.Metric{Name: d.name, Unit: d.unit, Type: form})
		if err != nil {
			t.Error(err)
		}
		row(shortName(attribute.Key(d.name))+"<br>`"+scraped+"`", string(d.form), d.help, list(d.attributes))
	}
	page.WriteString("\nIn Prometheus an attribute has its full name, with underscores for dots. " +
		"The histograms' buckets run from 1 µs to 10 s in steps of 1, 2 and 5, and their exemplars are traced samples.\n")

	table("Attributes", "Attribute", "Is")
	for _, key := range slices.Sorted(maps.Keys(meanings)) {
		row(shortName(key), meanings[key])
	}
	table("Reasons for a drop, a gap or a loss", "Reason", "Means")
	for why := event.Malformed; why < event.DropReasons; why++ {
		if declaredReasons()[why] == "" {
			t.Errorf("the reason %q is not declared", why)
		}
		row("`"+word(reasonKey, why).Value.AsString()+"`", declaredReasons()[why])
	}
	return page.String()
}

func shortName(key attribute.Key) string {
	return "`" + strings.TrimPrefix(string(key), "messaging.dds.") + "`"
}

// wantDeclared holds every span that a test records to the catalogue.
func wantDeclared(t testing.TB, all spans) {
	t.Helper()
	declared := declaredSpans()
	everywhere := keys{"messaging.system", "messaging.operation.name", "messaging.operation.type", "error.type"}
	for _, s := range all {
		name, _, _ := strings.Cut(s.Name, " ")
		kind := slices.IndexFunc(declared[:], func(d spanDeclaration) bool { return d.name == name })
		for _, a := range s.Attributes {
			if key := attribute.Key(a.Key); !slices.Contains(everywhere, key) && !slices.Contains(declared[kind].attributes, key) {
				t.Fatalf("%s has the attribute %s, which is not declared for it", s.Name, key)
			}
		}
	}
}

func declaredAttributes() map[attribute.Key]string {
	return map[attribute.Key]string{
		topicKey:     "The topic. In metrics, those past the first 500 are `_OTHER`, and names that start with `DCPS` are discovery's own.",
		sizeKey:      "The serialized size of the sample, in bytes.",
		messageIDKey: "The writer and the sequence number.",

		writerKey:    "The writer's GUID.",
		readerKey:    "The reader's GUID.",
		sequenceKey:  "The sample's number at its writer.",
		fragmentsKey: "How many the sample has, or were asked for or resent. 0 for a sample that has none.",
		unaskedKey:   "The writer repeated a repair without a new request.",
		transportKey: "`udp`, `tcp`, `quic`, `nats`, `local` within a runtime, or the number of a plugin's own kind of locator.",
		reasonKey:    "Why. Those for drops are listed below. For `telemetry.left_out` it is the limit: `queue_full`, `samples`, `repairs`, `discovery`, or a kind of trouble.",
		troubleKey:   "`resent`, `throttled` or `lost`, on the span that shows it, and on the root of a trace that exists because of it.",
		leftOutKey:   "How many traces of that kind of trouble the rate limit has left out since the last one.",

		countKey:    "The submessage's count, as a packet capture shows it.",
		firstKey:    "The first sequence number that it covers. For an ACKNACK, the first that is not acknowledged.",
		lastKey:     "The last one.",
		missingKey:  "How many samples it asks for.",
		answeredKey: "An answer came before the writer asked again.",
		samplesKey:  "How many traced samples it serves, or how many samples a policy dropped together.",

		unacknowledgedBytesKey:   "What that reader had yet to acknowledge, as the wait began.",
		unacknowledgedSamplesKey: "What was never acknowledged.",
		lowWatermarkKey:          "In bytes, as the wait began.",
		highWatermarkKey:         "In bytes, as the wait began.",

		peerKey:      "The remote participant's GUID prefix.",
		productKey:   "Its DDS implementation.",
		locatorKey:   "Its address.",
		causeKey:     "`left`, `expired` or `unresponsive`.",
		leaseKey:     "The length of its lease.",
		multicastKey: "The announcement came by multicast.",
		typeKey:      "The name of the endpoint's type.",
		fieldKey:     "What the two disagree on: a QoS policy, `TypeName`, `Keyed`, or `QosPolicy` with a plugin's name.",
		offeredKey:   "The writer's value, or a plugin's reason.",
		requestedKey: "The reader's value.",

		pluginKey:     "The plugin's name.",
		pluginKindKey: "`transport`, `discovery` or `qos`.",
		directionKey:  "`sent` or `received`.",
		roleKey:       "`writer` or `reader`.",
	}
}

func declaredReasons() [event.DropReasons]string {
	return [...]string{
		event.Malformed:     "A datagram or an announcement does not parse.",
		event.Undecodable:   "The sample does not fit the reader's type.",
		event.OverLimit:     "It would pass a limit, such as a best-effort reader's `MaxSamples`.",
		event.SendFailed:    "The transport refused a batch of datagrams.",
		event.Duplicate:     "The reader has it already. Nothing is lost.",
		event.TooFarAhead:   "There is no room for it to wait behind a missing one. The reader will ask for it again.",
		event.Overwritten:   "The reader is KEEP_LAST, and newer samples came before the application read this one.",
		event.Outlived:      "Its `Lifespan` ended before the application read it.",
		event.TooSoon:       "The reader's `TimeBasedFilter`.",
		event.Filtered:      "The reader's content filter.",
		event.Outranked:     "A stronger writer owns the instance, or under `DestinationOrder` a later sample has come.",
		event.ByPolicy:      "A QoS policy plugin dropped it at the writer.",
		event.Superseded:    "The writer let it go, by KEEP_LAST or `Lifespan`.",
		event.BestEffort:    "It did not arrive, and the pair is not reliable.",
		event.Unavailable:   "The writer no longer has it, or is gone.",
		event.IncompleteSet: "The rest of its coherent set is missing.",
	}
}
