package observe

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

const (
	topicName = "readings"
	bodySize  = 100
)

// A reading is the Numbered type of package peers.
type reading struct {
	_    struct{} `dds:"Numbered"`
	ID   uint32   `dds:"id,key"`
	Name string
	N    uint32
	Body []byte
}

func newReading(n int) reading {
	r := reading{Name: "0", N: uint32(n), Body: make([]byte, bodySize)}
	for i := range r.Body {
		r.Body[i] = byte(n + i/61)
	}
	return r
}

// runApp is the application under observation. It says "matched", writes or
// reads its samples, says "done", and stays until it is interrupted. A writer
// waits for a line of input in between.
func runApp(role string, args []string) (err error) {
	flags := flag.NewFlagSet(role, flag.ExitOnError)
	count := flags.Int("count", 0, "samples")
	bestEffort := flags.Bool("best-effort", false, "")
	_ = flags.Parse(args) // It exits.
	reliability := qos.Reliable()
	if *bestEffort {
		reliability = qos.BestEffort()
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	rt, err := dds.Open(ctx, dds.WithLogger(slog.New(slog.NewTextHandler(os.Stderr, nil))))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, rt.Close()) }()
	participant, err := rt.NewParticipant()
	if err != nil {
		return err
	}
	topic, err := dds.NewTopic[reading](participant, topicName, reliability, qos.KeepAll())
	if err != nil {
		return err
	}
	play := read
	if role == "writer" {
		play = write
	}
	if err := play(ctx, topic, *count); err != nil {
		return err
	}
	fmt.Println("done")
	<-ctx.Done()
	return nil
}

func write(ctx context.Context, topic *dds.Topic[reading], count int) error {
	writer, err := topic.NewWriter(qos.MaxBlockingTime(100 * time.Millisecond))
	if err != nil {
		return err
	}
	fmt.Println("guid", writer.GUID())
	if err := writer.WaitForReaders(ctx, 1); err != nil {
		return err
	}
	fmt.Println("matched")
	if _, err := fmt.Scanln(); err != nil {
		return err
	}
	pace := time.Tick(2 * time.Millisecond) // so that each has a datagram of its own to lose
	for n := range count {
		<-pace
		err := writer.Write(ctx, newReading(n))
		for errors.Is(err, dds.ErrTimeout) {
			fmt.Println("blocked")
			err = writer.Write(ctx, newReading(n))
		}
		if err != nil {
			return err
		}
	}
	return writer.WaitForAcks(ctx)
}

func read(ctx context.Context, topic *dds.Topic[reading], count int) error {
	reader, err := topic.NewReader()
	if err != nil {
		return err
	}
	fmt.Println("guid", reader.GUID())
	if err := reader.WaitForWriters(ctx, 1); err != nil {
		return err
	}
	fmt.Println("matched")
	next := 0
	for sample, err := range reader.Samples(ctx) {
		if err != nil {
			return err
		}
		if int(sample.Data.N) != next {
			return fmt.Errorf("got sample %d, want %d", sample.Data.N, next)
		}
		if next++; next == count {
			break
		}
	}
	return nil
}
