package dds_test

import (
	"errors"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func TestParticipantKeepsItsUserData(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		p := must(w.node().NewParticipant(qos.UserData([]byte("enclave=/"))))(t)
		topic := must(dds.NewTopic[message](p, "own"))(t)
		same(t, "the writer's", string(must(topic.NewWriter())(t).QoS().UserData), "")
		same(t, "the reader's", string(must(topic.NewReader())(t).QoS().UserData), "")
	})
}

func TestNearestPartitionWinsAChange(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node()
		topic, publisher := n.topic(), must(n.participant.NewPublisher(qos.Partition("publisher")))(t)
		plain, moved := must(topic.NewWriter())(t), must(topic.NewWriter())(t)
		member, own := must(topic.NewWriterIn(publisher))(t), must(topic.NewWriterIn(publisher, qos.Partition("own")))(t)
		check(t, moved.SetQoS(qos.Partition("moved")))
		partitions := func() (all []string) {
			for _, writer := range []*writer{plain, moved, member, own} {
				all = append(all, writer.QoS().Partitions...)
			}
			return all
		}

		check(t, topic.SetQoS(qos.Partition("topic")))
		equal(t, "after the topic's change", partitions(), []string{"topic", "moved", "publisher", "own"})
		check(t, publisher.SetQoS(qos.Partition()))
		equal(t, "after the publisher's", partitions(), []string{"topic", "moved", "own"})
	})
}

func TestWriterOfABatchedTopicCanOptOut(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		topic := must(dds.NewTopic[message](w.node().participant, "batched", qos.Batched()))(t)
		writer, reader := must(topic.NewWriter(qos.Unbatched()))(t), must(topic.NewReader())(t)
		awaitReaders(t, writer, 1)
		check(t, writer.Write(t.Context(), message{}))
		check(t, reader.Wait(within(t, ms/2)))
	})
}

func TestBestEffortReaderCannotWaitForHistory(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		err := w.node().reader(qos.TransientLocal()).WaitForHistory(within(t, time.Second))
		if !errors.Is(err, qos.ErrInconsistent) {
			t.Errorf("got %v", err)
		}
	})
}
