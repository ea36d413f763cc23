// Requestreply is a service that puts words in capitals, and its client. Run these
// in two terminals, in either order:
//
//	go run ./examples/requestreply serve
//	go run ./examples/requestreply ask hello world
//
// With CYCLONEDDS_URI=examples/loopback.xml, all traffic stays on this machine.
package main

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"os/signal"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A Message is a request, or the reply with the same Client and Number.
type Message struct {
	Client string `dds:"client"`
	Number uint32 `dds:"number"`
	Text   string `dds:"text"`
}

type service struct {
	client            string
	requests, replies *dds.Topic[Message]
}

func main() {
	args := os.Args[1:]
	serving := len(args) == 1 && args[0] == "serve"
	if !serving && (len(args) < 2 || args[0] != "ask") {
		fmt.Fprintln(os.Stderr, "usage: requestreply serve | ask WORD...")
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	rt, err := dds.Open(ctx)
	if err != nil {
		log.Fatal(err)
	}
	s, err := join(rt)
	if err == nil && serving {
		err = s.serve(ctx)
	} else if err == nil {
		err = s.ask(ctx, args[1:])
	}
	stop()
	if err := errors.Join(err, rt.Close()); err != nil && !errors.Is(err, context.Canceled) {
		log.Fatal(err)
	}
}

func join(rt *dds.Runtime) (s service, err error) {
	participant, err := rt.NewParticipant()
	if err != nil {
		return s, err
	}
	s.client = participant.GUID().String()
	if s.requests, err = dds.NewTopic[Message](participant, "capitals/request", qos.Reliable(), qos.KeepAll()); err != nil {
		return s, err
	}
	// A request can overtake the discovery of its client's reader. Durability keeps
	// the reply for that reader, and the lifespan bounds what is kept.
	s.replies, err = dds.NewTopic[Message](participant, "capitals/reply",
		qos.Reliable(), qos.KeepAll(), qos.TransientLocal(), qos.Lifespan(patience))
	return s, err
}

const patience = 20 * time.Second

func (s service) serve(ctx context.Context) error {
	replies, err := s.replies.NewWriter()
	if err != nil {
		return err
	}
	requests, err := s.requests.NewReader()
	if err != nil {
		return err
	}
	for request, err := range requests.Samples(ctx) {
		if err != nil {
			return err
		}
		reply := request.Data
		reply.Text = strings.ToUpper(reply.Text)
		// The request's context puts the reply in the same trace.
		if err := replies.Write(request.Context(), reply); err != nil {
			log.Print(err) // a client that lags is no reason to fail the others
		}
	}
	return nil
}

func (s service) ask(ctx context.Context, words []string) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	// The server applies the filter, so a client is sent only its own replies.
	mine, err := s.replies.Filter("client = %0", dds.Param(s.client))
	if err != nil {
		return err
	}
	replies, err := mine.NewReader()
	if err != nil {
		return err
	}
	requests, err := s.requests.NewWriter()
	if err != nil {
		return err
	}
	if err := requests.WaitForReaders(ctx, 1); err != nil {
		return fmt.Errorf("waiting for a server: %w", err)
	}
	for i, word := range words {
		request := Message{Client: s.client, Number: uint32(i), Text: word}
		if err := requests.Write(ctx, request); err != nil {
			return err
		}
		for reply, err := range replies.Samples(ctx) {
			if err != nil {
				return fmt.Errorf("waiting for a reply to %q: %w", word, err)
			}
			if reply.Data.Number == request.Number { // else a second server's, to an earlier request
				fmt.Println(reply.Data.Text)
				break
			}
		}
	}
	return nil
}
