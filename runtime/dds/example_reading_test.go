package dds_test

import (
	"context"
	"fmt"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// publish writes the readings, and returns once the reader has them.
func publish(topic *dds.Topic[Reading], readings ...Reading) *dds.Writer[Reading] {
	ctx := context.Background()
	writer, err := topic.NewWriter()
	exitOn(err)
	exitOn(writer.WaitForReaders(ctx, 1))
	for _, reading := range readings {
		exitOn(writer.Write(ctx, reading))
	}
	exitOn(writer.WaitForAcks(ctx))
	return writer
}

// Selectors narrow a read or take to an instance, or to states.
func ExampleReader_Read() {
	rt, topic := openReadings(qos.Reliable(), qos.KeepLast(10))
	defer rt.Close()
	reader, err := topic.NewReader()
	exitOn(err)
	publish(topic, Reading{"boiler", 70}, Reading{"porch", 4}, Reading{"boiler", 71.5})

	buf := make([]dds.Sample[Reading], 16)
	boiler, _ := reader.Lookup(Reading{Sensor: "boiler"})
	n, err := reader.Read(buf, boiler)
	exitOn(err)
	for _, sample := range buf[:n] {
		fmt.Println("of the boiler:", sample.Data.Value)
	}

	n, err = reader.Read(buf, dds.Unread, dds.Alive)
	exitOn(err)
	for _, sample := range buf[:n] {
		fmt.Println("still unread:", sample.Data)
	}
	// Output:
	// of the boiler: 70
	// of the boiler: 71.5
	// still unread: {porch 4}
}

// One goroutine serves readers of different types.
func ExampleReader_Ready() {
	type Alarm struct{ Text string }
	ctx := context.Background()
	rt, participant := openParticipant()
	defer rt.Close()
	readingsTopic, err := dds.NewTopic[Reading](participant, "readings", qos.Reliable())
	exitOn(err)
	alarmsTopic, err := dds.NewTopic[Alarm](participant, "alarms", qos.Reliable())
	exitOn(err)
	readings, err := readingsTopic.NewReader()
	exitOn(err)
	alarms, err := alarmsTopic.NewReader()
	exitOn(err)
	siren, err := alarmsTopic.NewWriter()
	exitOn(err)
	exitOn(siren.WaitForReaders(ctx, 1))
	publish(readingsTopic, Reading{"boiler", 120})

	reading, alarm := make([]dds.Sample[Reading], 1), make([]dds.Sample[Alarm], 1)
	for {
		select {
		case <-readings.Ready():
			if n, _ := readings.Take(reading); n > 0 && reading[0].Data.Value > 100 {
				exitOn(siren.Write(ctx, Alarm{reading[0].Data.Sensor + " is too hot"}))
			}
		case <-alarms.Ready():
			if n, _ := alarms.Take(alarm); n > 0 {
				fmt.Println(alarm[0].Data.Text)
				return
			}
		case <-ctx.Done():
			return
		}
	}
	// Output: boiler is too hot
}

func ExampleReader_Listen() {
	rt, topic := openReadings(qos.Reliable(), qos.KeepAll())
	defer rt.Close()
	reader, err := topic.NewReader()
	exitOn(err)
	writer := publish(topic, Reading{"boiler", 71.5})

	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	err = reader.Listen(ctx, dds.ReaderListener[Reading]{
		Sample: func(sample dds.Sample[Reading]) {
			fmt.Println(sample.Data)
			exitOn(writer.Close())
		},
		Notice: func(notice dds.Sample[Reading]) {
			fmt.Printf("%s: %s\n", notice.Data.Sensor, notice.State)
			stop()
		},
	})
	fmt.Println(err)
	// Output:
	// {boiler 71.5}
	// boiler: no writers
	// context canceled
}

// The status says why a writer's samples do not arrive.
func ExampleReader_Status() {
	rt, topic := openReadings()
	defer rt.Close()
	_, err := topic.NewWriter(qos.BestEffort())
	exitOn(err)
	reader, err := topic.NewReader(qos.Reliable(), qos.TransientLocal())
	exitOn(err)

	<-reader.StatusChanged()
	for _, conflict := range reader.Status().IncompatibleQoS.Conflicts {
		fmt.Println(conflict)
	}
	// Output:
	// Reliability: the writer has best-effort, the reader reliable
	// Durability: the writer has volatile, the reader transient-local
}

func ExampleTopic_Filter() {
	rt, topic := openReadings(qos.Reliable(), qos.KeepAll())
	defer rt.Close()
	hot, err := topic.Filter("value > %0 AND sensor LIKE 'boiler%'", dds.Param(70))
	exitOn(err)
	reader, err := hot.NewReader()
	exitOn(err)
	publish(topic, Reading{"boiler 1", 65}, Reading{"oven", 180}, Reading{"boiler 2", 71.5})

	buf := make([]dds.Sample[Reading], 16)
	n, err := reader.Take(buf)
	exitOn(err)
	for _, sample := range buf[:n] {
		fmt.Println(sample.Data)
	}

	_, err = topic.Filter("valeu > 70")
	fmt.Println(err)
	// Output:
	// {boiler 2 71.5}
	// select from "readings": filter: position 1: unknown field "valeu": the fields are sensor, value
}

func ExampleTopic_FilterFunc() {
	rt, topic := openReadings(qos.Reliable(), qos.KeepAll())
	defer rt.Close()
	outdoors := map[string]bool{"porch": true, "roof": true}
	reader, err := topic.FilterFunc(func(r Reading) bool { return outdoors[r.Sensor] }).NewReader()
	exitOn(err)
	publish(topic, Reading{"boiler", 71.5}, Reading{"porch", 4})

	for sample, err := range reader.Samples(context.Background()) {
		exitOn(err)
		fmt.Println(sample.Data)
		break
	}
	// Output: {porch 4}
}

func ExampleParticipant_NewPublicationsReader() {
	rt, participant := openParticipant()
	defer rt.Close()
	publications, err := participant.NewPublicationsReader()
	exitOn(err)
	topic, err := dds.NewTopic[Reading](participant, "readings")
	exitOn(err)
	writer, err := topic.NewWriter(qos.Partition("cellar"))
	exitOn(err)

	for sample, err := range publications.Changes(context.Background()) {
		exitOn(err)
		info := sample.Data
		if !sample.Valid {
			fmt.Println("a writer of", info.Topic, "has gone")
			break
		}
		fmt.Println("a writer of", info.Topic, "with type", info.Type, "in", info.QoS.Partitions)
		exitOn(writer.Close())
	}
	// Output:
	// a writer of readings with type Reading in [cellar]
	// a writer of readings has gone
}
