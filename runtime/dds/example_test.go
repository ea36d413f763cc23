package dds_test

import (
	"context"
	"fmt"
	"log"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// alone keeps a runtime to itself: on loopback, and announced to nobody. Most
// programs pass no configuration, and get that of CYCLONEDDS_URI.
const alone = `<CycloneDDS><Domain>
  <General>
    <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
    <AllowMulticast>false</AllowMulticast>
  </General>
  <Discovery>
    <ParticipantIndex>none</ParticipantIndex>
    <Peers AddLocalhost="false"/>
    <Tag>examples of package dds</Tag>
  </Discovery>
</Domain></CycloneDDS>`

type Reading struct {
	Sensor string  `dds:"sensor,key"`
	Value  float64 `dds:"value"`
}

func exitOn(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func Example() {
	ctx := context.Background()
	rt, err := dds.Open(ctx, dds.WithConfig(alone))
	exitOn(err)
	defer rt.Close()
	participant, err := rt.NewParticipant()
	exitOn(err)
	topic, err := dds.NewTopic[Reading](participant, "readings", qos.Reliable(), qos.KeepLast(10))
	exitOn(err)

	reader, err := topic.NewReader()
	exitOn(err)
	writer, err := topic.NewWriter()
	exitOn(err)
	exitOn(writer.WaitForReaders(ctx, 1))
	exitOn(writer.Write(ctx, Reading{"boiler", 71.5}))

	for sample, err := range reader.Samples(ctx) {
		exitOn(err)
		fmt.Println(sample.Data)
		break
	}
	// Output: {boiler 71.5}
}

// openParticipant and openReadings do what the package's example begins with.
func openParticipant() (*dds.Runtime, *dds.Participant) {
	rt, err := dds.Open(context.Background(), dds.WithConfig(alone))
	exitOn(err)
	participant, err := rt.NewParticipant()
	exitOn(err)
	return rt, participant
}

func openReadings(policies ...qos.Policy) (*dds.Runtime, *dds.Topic[Reading]) {
	rt, participant := openParticipant()
	topic, err := dds.NewTopic[Reading](participant, "readings", policies...)
	exitOn(err)
	return rt, topic
}

// A reader that joins late gets the latest value of each sensor.
func ExampleReader_Take() {
	ctx := context.Background()
	rt, topic := openReadings(qos.Reliable(), qos.TransientLocal(), qos.KeepLast(1))
	defer rt.Close()

	writer, err := topic.NewWriter()
	exitOn(err)
	for _, reading := range []Reading{{"boiler", 70}, {"porch", 4}, {"boiler", 71.5}} {
		exitOn(writer.Write(ctx, reading))
	}

	reader, err := topic.NewReader()
	exitOn(err)
	buf := make([]dds.Sample[Reading], 16)
	for total := 0; total < 2; {
		exitOn(reader.Wait(ctx))
		n, err := reader.Take(buf)
		exitOn(err)
		for _, sample := range buf[:n] {
			fmt.Println(sample.Data)
		}
		total += n
	}
	// Output:
	// {porch 4}
	// {boiler 71.5}
}

func ExampleReader_Changes() {
	ctx := context.Background()
	rt, topic := openReadings(qos.Reliable(), qos.KeepAll())
	defer rt.Close()
	reader, err := topic.NewReader()
	exitOn(err)
	writer, err := topic.NewWriter()
	exitOn(err)
	exitOn(writer.WaitForReaders(ctx, 1))

	exitOn(writer.Write(ctx, Reading{"boiler", 71.5}))
	exitOn(writer.Write(ctx, Reading{"porch", 4}))
	exitOn(writer.Dispose(ctx, Reading{Sensor: "porch"}))
	exitOn(writer.Close())

	for sample, err := range reader.Changes(ctx) {
		exitOn(err)
		if sample.Valid {
			fmt.Println(sample.Data)
			continue
		}
		fmt.Printf("%s: %s\n", sample.Data.Sensor, sample.State)
		if sample.State == dds.NoWriters {
			break
		}
	}
	// Output:
	// {boiler 71.5}
	// {porch 4}
	// porch: disposed
	// boiler: no writers
}
