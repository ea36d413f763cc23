// Hello sends three greetings from one process to another. Run these in two
// terminals, in either order:
//
//	go run ./examples/hello sub
//	go run ./examples/hello pub
//
// With CYCLONEDDS_URI=examples/loopback.xml, all traffic stays on this machine.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// Greeting is the topic's type. In IDL it is
//
//	struct Greeting { @key string sender; string text; };
type Greeting struct {
	Sender string `dds:"sender,key"`
	Text   string `dds:"text"`
}

// A role is what a process does with the topic.
type role func(context.Context, *dds.Topic[Greeting]) error

func main() {
	flag.Parse()
	play := map[string]role{"pub": publish, "sub": subscribe}[flag.Arg(0)]
	if play == nil || flag.NArg() != 1 {
		fmt.Fprintln(os.Stderr, "usage: hello pub|sub")
		os.Exit(2)
	}
	if err := run(play); err != nil {
		fmt.Fprintln(os.Stderr, "hello:", err)
		os.Exit(1)
	}
}

func run(play role) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	rt, err := dds.Open(ctx)
	if err != nil {
		return err
	}
	// Close waits for readers to acknowledge, and fails if they do not.
	defer func() { err = errors.Join(err, rt.Close()) }()

	participant, err := rt.NewParticipant()
	if err != nil {
		return err
	}
	topic, err := dds.NewTopic[Greeting](participant, "greetings", qos.Reliable(), qos.KeepAll())
	if err != nil {
		return err
	}
	return play(ctx, topic)
}

func publish(ctx context.Context, topic *dds.Topic[Greeting]) error {
	writer, err := topic.NewWriter()
	if err != nil {
		return err
	}
	// A volatile reader gets only what is written after it has matched.
	fmt.Println("waiting for a subscriber")
	if err := writer.WaitForReaders(ctx, 1); err != nil {
		return err
	}
	for _, text := range []string{"hello", "bonjour", "hallo"} {
		if err := writer.Write(ctx, Greeting{Sender: "Ada", Text: text}); err != nil {
			return err
		}
		fmt.Println("sent", text)
	}
	return nil
}

func subscribe(ctx context.Context, topic *dds.Topic[Greeting]) error {
	reader, err := topic.NewReader()
	if err != nil {
		return err
	}
	fmt.Println("waiting for a publisher")
	for sample, err := range reader.Changes(ctx) {
		if err != nil {
			return err
		}
		if !sample.Valid { // a notice, of which only the key is set
			fmt.Println(sample.Data.Sender, "has left")
			break
		}
		fmt.Println(sample.Data.Sender, "says", sample.Data.Text)
	}
	return nil
}
