package dds_test

import (
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func TestWhatIsOfferedMustMeetWhatIsRequested(t *testing.T) {
	manual, automatic := qos.Liveliness(qos.LivelinessManualByTopic, time.Hour), qos.Liveliness(qos.LivelinessAutomatic, time.Hour)
	for _, c := range []struct {
		policy     string
		less, more qos.Policy
		has, wants string
		needsEqual bool
	}{
		{policy: "Reliability", less: qos.BestEffort(), more: qos.Reliable(), has: "best-effort", wants: "reliable"},
		{policy: "Durability", less: qos.Volatile(), more: qos.TransientLocal(), has: "volatile", wants: "transient-local"},
		{policy: "Durability", less: qos.TransientLocal(), more: qos.Transient(), has: "transient-local", wants: "transient"},
		{policy: "Durability", less: qos.Transient(), more: qos.Persistent(), has: "transient", wants: "persistent"},
		{policy: "Deadline", less: qos.Deadline(qos.Infinite), more: qos.Deadline(100 * ms), has: "infinite", wants: "100ms"},
		{policy: "LatencyBudget", less: qos.LatencyBudget(20 * ms), more: qos.LatencyBudget(10 * ms), has: "20ms", wants: "10ms"},
		{policy: "Liveliness", less: automatic, more: manual, has: "automatic, lease 1h0m0s", wants: "manual-by-topic, lease 1h0m0s"},
		{
			policy: "Liveliness", less: automatic, more: qos.Liveliness(qos.LivelinessAutomatic, 300*ms),
			has: "automatic, lease 1h0m0s", wants: "automatic, lease 300ms",
		},
		{
			policy: "DestinationOrder", less: qos.DestinationOrder(qos.OrderByReception), more: qos.DestinationOrder(qos.OrderBySource),
			has: "by-reception-timestamp", wants: "by-source-timestamp",
		},
		{
			policy: "Presentation", less: qos.Presentation(qos.ScopeTopic), more: qos.Presentation(qos.ScopeGroup),
			has: "topic scope, coherent false, ordered false", wants: "group scope, coherent false, ordered false",
		},
		{
			policy: "Presentation", less: qos.Presentation(qos.ScopeTopic), more: qos.Presentation(qos.ScopeTopic, qos.Coherent, qos.Ordered),
			has: "topic scope, coherent false, ordered false", wants: "topic scope, coherent true, ordered true",
		},
		{policy: "Ownership", less: qos.SharedOwnership(), more: qos.ExclusiveOwnership(), has: "shared", wants: "exclusive", needsEqual: true},
		{
			policy: "DataRepresentation", less: qos.DataRepresentation(qos.XCDR1), more: qos.DataRepresentation(qos.XCDR2),
			has: "[XCDR1]", wants: "[XCDR2]", needsEqual: true,
		},
	} {
		t.Run(c.policy, func(t *testing.T) {
			simulate(t, lan, func(t *testing.T, w *world) {
				a, b := w.node(), w.node()
				writer, reader := a.writer(c.less), b.reader(c.more)
				pass(time.Second)

				want := []qos.Conflict{{Policy: c.policy, Offered: c.has, Requested: c.wants}}
				offered, requested := writer.Status(), reader.Status()
				equal(t, "the writer's conflicts", offered.IncompatibleQoS.Conflicts, want)
				equal(t, "the reader's conflicts", requested.IncompatibleQoS.Conflicts, want)
				same(t, "the refused reader", offered.IncompatibleQoS.Last, reader.GUID())
				same(t, "refusals", offered.IncompatibleQoS.Total+requested.IncompatibleQoS.Total, 2)
				same(t, "matches", offered.Matched.Total+requested.Matched.Total, 0)

				generous, modest := a.writer(c.more), b.reader(c.less)
				pass(time.Second)
				put(t, generous, 0, 7)
				pass(time.Second)
				equal(t, "with equal policies", numbers(t, reader), []int{7})
				same(t, "a reader that asks for less gets data", len(numbers(t, modest)) == 1, !c.needsEqual)
			})
		})
	}
}

func TestRefusalsAreFiledByKind(t *testing.T) {
	type other struct {
		Key uint32 `dds:"key,key"`
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, n := w.node().writer(), w.node()
		stranger := must(must(dds.NewTopic[other](n.participant, "messages"))(t).NewReader())(t)
		elsewhere := n.reader(qos.Partition("lab"))
		pass(time.Second)

		wrongType := []qos.Conflict{{Policy: "TypeName", Offered: "message", Requested: "other"}}
		equal(t, "the writer on types", writer.Status().InconsistentTopic.Conflicts, wrongType)
		equal(t, "the reader on types", stranger.Status().InconsistentTopic.Conflicts, wrongType)
		wrongPlace := []qos.Conflict{{Policy: "Partition", Offered: `[""]`, Requested: `["lab"]`}}
		equal(t, "the writer on partitions", writer.Status().OtherPartition.Conflicts, wrongPlace)
		equal(t, "the reader on partitions", elsewhere.Status().OtherPartition.Conflicts, wrongPlace)
		same(t, "incompatible QoS", writer.Status().IncompatibleQoS.Total, 0)
	})
}

func TestPartitionsMatchByWildcardAndChangeAtRunTime(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, b := w.node(), w.node()
		publisher := must(a.participant.NewPublisher(qos.Partition("hall/1")))(t)
		writer := must(a.topic().NewWriterIn(publisher, lossless()...))(t)
		halls, yard := b.reader(lossless(qos.Partition("hall/?"))...), b.reader(lossless(qos.Partition("dock", "y*"))...)
		awaitReaders(t, writer, 1)
		put(t, writer, 0, 1)

		check(t, publisher.SetQoS(qos.Partition("yard")))
		pass(time.Second)
		put(t, writer, 0, 2)

		check(t, halls.SetQoS(qos.Partition("*")))
		pass(time.Second)
		put(t, writer, 0, 3)

		equal(t, "the halls", numbers(t, halls), []int{1, 3})
		equal(t, "the yard", numbers(t, yard), []int{2, 3})
		same(t, "matches", halls.Status().Matched, dds.Matches{Current: 1, Total: 2, Last: writer.GUID()})
	})
}

func TestChangedDeadlineEndsAndRestoresAMatch(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		writer, reader := w.couple(with(qos.Deadline(time.Hour)), with(qos.Deadline(time.Hour)))

		check(t, reader.SetQoS(qos.Deadline(time.Minute)))
		pass(time.Second)
		same(t, "matches", writer.Status().Matched.Current+reader.Status().Matched.Current, 0)
		same(t, "refusals", writer.Status().IncompatibleQoS.Total, 1)

		check(t, writer.SetQoS(qos.Deadline(time.Minute)))
		awaitReaders(t, writer, 1)
		put(t, writer, 0, 1)
		equal(t, "once restored", numbers(t, reader), []int{1})
	})
}

func TestRefusedChangeChangesNothing(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		writer, reader, soon := n.writer(), n.reader(), qos.Deadline(time.Second)
		wantError(t, "immutable", writer.SetQoS(soon, qos.KeepAll()), qos.ErrImmutable, "History", `"messages"`)
		wantError(t, "too large", writer.SetQoS(soon, qos.UserData(make([]byte, 1<<16))), nil, "limit")
		wantError(t, "contradictory", reader.SetQoS(soon, qos.TimeBasedFilter(time.Minute)), qos.ErrInconsistent, "TimeBasedFilter", "Deadline")
		wantError(t, "a topic", n.topic().SetQoS(qos.Reliable()), qos.ErrImmutable, "Reliability")
		same(t, "the writer's deadline", writer.QoS().Deadline, qos.Infinite)
		same(t, "the reader's deadline", reader.QoS().Deadline, qos.Infinite)
	})
}

func TestEndpointsStayHiddenUntilEnabled(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, reader := w.node(), w.node().reader(lossless(qos.TransientLocal(), qos.DataRepresentation(qos.XCDR2))...)
		check(t, a.participant.SetQoS(qos.AutoEnable(false)))
		publisher := must(a.participant.NewPublisher())(t)
		writer, hidden := must(a.topic().NewWriterIn(publisher))(t), a.reader()
		pass(time.Second)
		same(t, "writers seen", reader.Status().IncompatibleQoS.Total, 0)
		wantError(t, "Write", writer.Write(t.Context(), message{}), dds.ErrNotEnabled)
		wantError(t, "Take", errorOf(hidden.Take(nil)), dds.ErrNotEnabled)

		check(t, writer.SetQoS(qos.TransientLocal(), qos.KeepLast(2), qos.DataRepresentation(qos.XCDR2)))
		check(t, publisher.Enable())
		write(t, writer, 0, 3, 0)
		check(t, hidden.SetQoS(lossless(qos.TransientLocal())...))
		check(t, hidden.Enable())
		pass(time.Second)

		equal(t, "the remote reader", numbers(t, reader), []int{1, 2})
		equal(t, "the local reader", numbers(t, hidden), []int{1, 2})
	})
}

func TestPoliciesAreInherited(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := w.node().participant
		topic := must(dds.NewTopic[message](p, "t", qos.KeepLast(3), qos.Partition("topic's"), qos.Lifespan(time.Hour)))(t)
		publisher := must(p.NewPublisher(qos.Partition("publisher's")))(t)
		first := must(topic.NewWriterIn(publisher, qos.KeepLast(5)))(t)
		check(t, topic.SetQoS(qos.Lifespan(time.Minute)))
		second := must(topic.NewWriter())(t)

		same(t, "its own depth", first.QoS().History.Depth, 5)
		same(t, "the topic's depth", second.QoS().History.Depth, 3)
		equal(t, "in a publisher", first.QoS().Partitions, []string{"publisher's"})
		equal(t, "in none", second.QoS().Partitions, []string{"topic's"})
		equal(t, "lifespans", []time.Duration{first.QoS().Lifespan, second.QoS().Lifespan}, []time.Duration{time.Hour, time.Minute})
	})
}

func TestClosingAParentClosesItsEndpoints(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n, ctx := w.node(), t.Context()
		publisher, subscriber := must(n.participant.NewPublisher())(t), must(n.participant.NewSubscriber())(t)
		topic := n.topic()
		writer, reader, loner := must(topic.NewWriterIn(publisher))(t), must(topic.NewReaderIn(subscriber))(t), must(topic.NewWriter())(t)
		wantError(t, "another's topic", errorOf(n.another().topic().NewWriterIn(publisher)), nil, "another participant")
		waited := make(chan error)
		go func() { waited <- subscriber.Wait(ctx) }()
		pass(ms)

		check(t, publisher.Close())
		check(t, subscriber.Close())
		for call, err := range map[string]error{
			"Write": writer.Write(ctx, message{}), "Reader.Wait": reader.Wait(ctx), "Subscriber.Wait": <-waited,
			"NewWriterIn": errorOf(topic.NewWriterIn(publisher)), "NewReaderIn": errorOf(topic.NewReaderIn(subscriber)),
			"BeginCoherentSet": publisher.BeginCoherentSet(ctx), "EndCoherentSet": publisher.EndCoherentSet(),
			"BeginAccess": subscriber.BeginAccess(), "EndAccess": subscriber.EndAccess(),
			"SetQoS": publisher.SetQoS(), "Enable": subscriber.Enable(), "WaitForAcks": publisher.WaitForAcks(ctx),
		} {
			wantError(t, call, err, dds.ErrClosed)
		}
		check(t, loner.Write(ctx, message{}))

		check(t, topic.Close())
		wantError(t, "Write", loner.Write(ctx, message{}), dds.ErrClosed)
		wantError(t, "NewReader", errorOf(topic.NewReader()), dds.ErrClosed)
	})
}

func TestEndpointsOfOneRuntimeMatchAsTheyAreCreated(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		writer := n.writer(lossless()...)
		readers := []*reader{n.reader(lossless()...), n.reader(qos.KeepAll())}
		write(t, writer, 0, 3, 0)
		for _, r := range readers {
			expect(t, r, 0, 3)
		}
	})
}
