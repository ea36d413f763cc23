package observe

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

func TestJaegerShowsARepair(t *testing.T) {
	t.Parallel()
	for ratio, trouble := range map[float64]string{1: "", 0: "resent"} {
		t.Run(fmt.Sprint("SampleRatio=", ratio), func(t *testing.T) {
			t.Parallel()
			s := newSite(t)
			j := startJaeger(t, s.monitor)
			writer, reader := s.startPair(t, j.overHTTP(ratio), j.overGRPC(ratio), 300)
			lose(s.a, s.b)
			writer.proceed()
			finish(writer, reader)

			j.await("writer", "rtps.retransmit", func(got trace) error {
				send, err1 := got.find("writer", "send "+topicName, tags{"writer": writer.guid, "trouble": trouble})
				heartbeat, err2 := got.find("writer", "rtps.heartbeat", tags{"reader": reader.guid})
				number := send.tag("sequence_number")
				ackNack, err3 := got.find("writer", "rtps.acknack", tags{"reader": reader.guid, "range.first": number, "missing": "1"})
				resend, err4 := got.find("writer", "rtps.retransmit", tags{"reader": reader.guid, "sequence_number": number, "transport": "udp"})
				process, err5 := got.find("reader", "process "+topicName, tags{"writer": writer.guid, "sequence_number": number})
				if err := errors.Join(err1, err2, err3, err4, err5); err != nil {
					return err
				}
				return inOrderUnder(send, heartbeat, ackNack, resend, process)
			})
		})
	}
}

// inOrderUnder checks that the steps are the root's children, and start in their order.
func inOrderUnder(root span, steps ...span) error {
	previous := root
	for _, step := range steps {
		if !step.isChildOf(root) {
			return fmt.Errorf("%s is no child of %s", step.OperationName, root.OperationName)
		}
		if step.StartTime < previous.StartTime {
			return fmt.Errorf("%s starts before %s", step.OperationName, previous.OperationName)
		}
		previous = step
	}
	return nil
}

func TestJaegerShowsADiscoveryAndItsLeaseExpiring(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	j := startJaeger(t, s.monitor)
	writer, reader := s.startPair(t, j.overGRPC(0), "<Discovery><LeaseDuration>2s</LeaseDuration></Discovery>", 0)
	reader.Signal(os.Kill)

	var participant span
	j.await("writer", "discovery.participant", func(got trace) error {
		var err1 error
		participant, err1 = got.find("writer", "discovery.participant", nil)
		spdp, err2 := got.find("writer", "discovery.spdp", nil)
		sedp, err3 := got.find("writer", "discovery.sedp", tags{"reader": reader.guid, "type_name": "Numbered"})
		match, err4 := got.find("writer", "discovery.match", tags{"writer": writer.guid, "reader": reader.guid, "error": ""})
		if err := errors.Join(err1, err2, err3, err4); err != nil {
			return err
		}
		if from := spdp.tag("peer.locator"); !strings.Contains(from, s.b.Addr().String()) {
			return fmt.Errorf("the peer is at %s, want %s", from, s.b.Addr())
		}
		return inOrderUnder(participant, spdp, sedp, match)
	})
	j.await("writer", "discovery.lost", func(got trace) error {
		lost, err := got.find("writer", "discovery.lost",
			tags{"peer.prefix": participant.tag("peer.prefix"), "peer.loss_cause": "expired", "error": "true"})
		if err == nil && !slices.Contains(lost.References, reference{"FOLLOWS_FROM", participant.SpanID}) {
			return fmt.Errorf("the loss is linked to %v, not to the discovery", lost.References)
		}
		return err
	})
}

func TestJaegerShowsARefusedMatchOnBothSides(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	j := startJaeger(t, s.monitor)
	writer, reader := startApp(t, s.a, j.overHTTP(0), "writer", "-best-effort"), startApp(t, s.b, j.overGRPC(0), "reader")
	for _, service := range []string{"writer", "reader"} {
		j.await(service, "discovery.match", func(got trace) error {
			_, err := got.find(service, "discovery.match", tags{
				"writer": writer.guid, "reader": reader.guid, "error": "true",
				"match.field": "Reliability", "match.offered": "best-effort", "match.requested": "reliable",
			})
			return err
		})
	}
}

func TestJaegerShowsAThrottledWrite(t *testing.T) {
	t.Parallel()
	const marks = "<Internal><Watermarks><WhcLow>100 B</WhcLow><WhcHighInit>1000 B</WhcHighInit><WhcHigh>1000 B</WhcHigh></Watermarks></Internal>"
	s := newSite(t)
	j := startJaeger(t, s.monitor)
	writer, reader := s.startPair(t, j.overHTTP(0)+","+marks, "", 20)

	answers := s.a.Drop("ip protocol udp")
	writer.proceed()
	writer.AwaitLine("^blocked")
	answers.Remove()
	finish(writer, reader)

	j.await("writer", "rtps.throttle", func(got trace) error {
		send, err1 := got.find("writer", "send "+topicName, tags{"trouble": "throttled"})
		throttle, err2 := got.find("writer", "rtps.throttle", tags{"reader": reader.guid, "watermark.low": "100", "watermark.high": "1000"})
		if err := errors.Join(err1, err2); err != nil {
			return err
		}
		return inOrderUnder(send, throttle)
	})
}
