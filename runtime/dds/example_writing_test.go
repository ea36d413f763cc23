package dds_test

import (
	"context"
	"errors"
	"fmt"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func ExampleTopic_NewWriter_inconsistentPolicies() {
	rt, topic := openReadings(qos.KeepLast(10))
	defer rt.Close()

	if _, err := topic.NewWriter(qos.MaxSamples(5)); errors.Is(err, qos.ErrInconsistent) {
		fmt.Println(err)
	}
	// Output: new writer of "readings": inconsistent QoS: KeepLast(10) exceeds MaxSamples(5)
}

// A standby takes over when the stronger writer goes.
func ExampleTopic_NewWriter_exclusiveOwnership() {
	ctx := context.Background()
	rt, topic := openReadings(qos.Reliable(), qos.KeepAll(), qos.ExclusiveOwnership())
	defer rt.Close()
	reader, err := topic.NewReader()
	exitOn(err)
	primary, err := topic.NewWriter(qos.OwnershipStrength(10))
	exitOn(err)
	standby, err := topic.NewWriter(qos.OwnershipStrength(1))
	exitOn(err)
	send := func(writer *dds.Writer[Reading], value float64) {
		exitOn(writer.WaitForReaders(ctx, 1))
		exitOn(writer.Write(ctx, Reading{"boiler", value}))
		exitOn(writer.WaitForAcks(ctx))
	}

	send(primary, 70)
	send(standby, 71)
	exitOn(primary.Close())
	send(standby, 72)

	for sample, err := range reader.Samples(ctx) {
		exitOn(err)
		if fmt.Println(sample.Data); sample.Writer == standby.GUID() {
			break
		}
	}
	// Output:
	// {boiler 70}
	// {boiler 72}
}

func ExampleWriter_SetQoS() {
	rt, topic := openReadings()
	defer rt.Close()
	_, err := topic.NewReader(qos.Partition("plant/*"))
	exitOn(err)
	writer, err := topic.NewWriter(qos.Partition("lab"))
	exitOn(err)
	fmt.Println(writer.Status().OtherPartition.Conflicts)

	exitOn(writer.SetQoS(qos.Partition("plant/north")))
	exitOn(writer.WaitForReaders(context.Background(), 1))
	fmt.Println("readers:", writer.Status().Matched.Current)

	fmt.Println(writer.SetQoS(qos.BestEffort()))
	// Output:
	// [Partition: the writer has ["lab"], the reader ["plant/*"]]
	// readers: 1
	// set the QoS of a writer of "readings": immutable QoS: Reliability cannot be changed
}

// A subscriber sees both halves of a transfer or neither, in the order of writing.
func ExamplePublisher_BeginCoherentSet() {
	type Entry struct {
		Account string `dds:"account,key"`
		Cents   int64  `dds:"cents"`
	}
	ctx := context.Background()
	rt, participant := openParticipant()
	defer rt.Close()
	together := qos.Presentation(qos.ScopeGroup, qos.Coherent, qos.Ordered)
	publisher, err := participant.NewPublisher(together)
	exitOn(err)
	subscriber, err := participant.NewSubscriber(together)
	exitOn(err)
	open := func(name string) *dds.Writer[Entry] {
		topic, err := dds.NewTopic[Entry](participant, name, qos.Reliable(), qos.KeepAll())
		exitOn(err)
		_, err = topic.NewReaderIn(subscriber)
		exitOn(err)
		writer, err := topic.NewWriterIn(publisher)
		exitOn(err)
		exitOn(writer.WaitForReaders(ctx, 1))
		return writer
	}
	credits, debits := open("credits"), open("debits")

	exitOn(publisher.BeginCoherentSet(ctx))
	exitOn(debits.Write(ctx, Entry{"cash", 250}))
	exitOn(credits.Write(ctx, Entry{"sales", 250}))
	exitOn(publisher.EndCoherentSet())

	exitOn(subscriber.Wait(ctx))
	exitOn(subscriber.BeginAccess())
	one := make([]dds.Sample[Entry], 1)
	for _, next := range subscriber.Pending() {
		if reader, ok := next.(*dds.Reader[Entry]); ok {
			_, err := reader.Take(one)
			exitOn(err)
			fmt.Println(reader.TopicName(), one[0].Data)
		}
	}
	exitOn(subscriber.EndAccess())
	// Output:
	// debits {cash 250}
	// credits {sales 250}
}
