// State keeps the position of each valve of a plant, so that a process which joins
// late gets the present state and none of its past. The keeper reads lines such as
// "inlet 40", or "inlet" to remove that valve, until its input ends:
//
//	go run ./examples/state keep
//	go run ./examples/state show
//
// With CYCLONEDDS_URI=examples/loopback.xml, all traffic stays on this machine.
package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A Valve is an instance for each name.
type Valve struct {
	Name    string `dds:"name,key"`
	Percent uint8  `dds:"percent"`
}

func main() {
	roles := map[string]func(context.Context, *dds.Topic[Valve]) error{"keep": keep, "show": show}
	if len(os.Args) != 2 || roles[os.Args[1]] == nil {
		fmt.Fprintln(os.Stderr, "usage: state keep|show")
		os.Exit(2)
	}
	ctx := context.Background()
	rt, err := dds.Open(ctx)
	if err != nil {
		log.Fatal(err)
	}
	topic, err := valves(rt)
	if err == nil {
		err = roles[os.Args[1]](ctx, topic)
	}
	if err := errors.Join(err, rt.Close()); err != nil {
		log.Fatal(err)
	}
}

// valves has writers keep the last sample of each instance for readers to come.
func valves(rt *dds.Runtime) (*dds.Topic[Valve], error) {
	participant, err := rt.NewParticipant()
	if err != nil {
		return nil, err
	}
	return dds.NewTopic[Valve](participant, "valves", qos.Reliable(), qos.TransientLocal(), qos.KeepLast(1))
}

func keep(ctx context.Context, topic *dds.Topic[Valve]) error {
	writer, err := topic.NewWriter()
	if err != nil {
		return err
	}
	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		var valve Valve
		switch parsed, _ := fmt.Sscan(lines.Text(), &valve.Name, &valve.Percent); {
		case parsed == 0 || parsed != len(strings.Fields(lines.Text())):
			fmt.Printf("%q is not a name, with or without a percentage\n", lines.Text())
			continue
		case parsed == 1:
			err = writer.Unregister(ctx, valve) // which also disposes it
		default:
			err = writer.Write(ctx, valve)
		}
		if err != nil {
			return err
		}
		fmt.Println("ok")
	}
	return lines.Err()
}

func show(ctx context.Context, topic *dds.Topic[Valve]) error {
	reader, err := topic.NewReader()
	if err != nil {
		return err
	}
	if err := reader.WaitForWriters(ctx, 1); err != nil {
		return err
	}
	if err := reader.WaitForHistory(ctx); err != nil {
		return err
	}
	state := make([]dds.Sample[Valve], len(reader.Instances()))
	n, err := reader.Take(state, dds.Alive)
	for _, sample := range state[:n] {
		fmt.Printf("%s is %d %% open\n", sample.Data.Name, sample.Data.Percent)
	}
	return err
}
