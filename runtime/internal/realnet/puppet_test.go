package realnet

import (
	"bufio"
	"context"
	"fmt"
	"log/slog"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/gyredds/gyre/internal/peers"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// A puppet is Gyre obeying the commands of package peers, and two more:
//
//	peers COUNT   wait until the runtime knows exactly that many participants
//	retire P      close the participant P, counted from 0
//
// A write takes one more argument, the milliseconds to pause after each sample.
type puppet struct {
	runtime      *dds.Runtime
	participants []*dds.Participant
	endpoints    []endpoint
}

// runPuppet logs among its answers, so that a test which has an answer has all
// that was logged before it.
func runPuppet(ctx context.Context) error {
	runtime, err := dds.Open(ctx, dds.WithLogger(slog.New(slog.NewTextHandler(os.Stdout, nil))))
	if err != nil {
		return err
	}
	p := &puppet{runtime: runtime}
	for input := bufio.NewScanner(os.Stdin); input.Scan(); {
		words := strings.Fields(input.Text())
		if result, err := p.obey(ctx, words[0], words[1:]); err != nil {
			fmt.Println("failed", err)
		} else {
			fmt.Println("done", result)
		}
	}
	return runtime.Close()
}

func (p *puppet) obey(ctx context.Context, verb string, words []string) (result string, err error) {
	var args [7]int
	for i, word := range words {
		args[i], _ = strconv.Atoi(word) // a topic is the only word that is no number
	}
	switch verb {
	case "participant":
		participant, err := p.runtime.NewParticipant()
		p.participants = append(p.participants, participant)
		return "", err
	case "retire":
		return "", p.participants[args[0]].Close()
	case "peers":
		for known := range p.runtime.Peers(ctx) {
			if len(known) == args[0] {
				break
			}
		}
		return "", nil
	case "writer", "reader":
		create := newEndpoint[numbered]
		if args[1] != 0 {
			create = newEndpoint[named]
		}
		e, err := create(p.participants[len(p.participants)-1], verb, words[0], policies(verb, args[2:]))
		if err != nil {
			return "", err
		}
		p.endpoints = append(p.endpoints, e)
		return fmt.Sprintf("%x", e.GUID().Bytes()), nil
	default:
		return p.endpoints[args[0]].obey(ctx, verb, args[1:])
	}
}

func policies(role string, args []int) []qos.Policy {
	reliable, durable, depth, durableDepth, blocking := args[0] != 0, args[1] != 0, args[2], args[3], args[4]
	list := []qos.Policy{qos.BestEffort(), qos.KeepAll()}
	if reliable {
		list[0] = qos.Reliable()
	}
	if depth > 0 {
		list[1] = qos.KeepLast(depth)
	}
	if durable {
		list = append(list, qos.TransientLocal())
	}
	if role == "writer" {
		list = append(list, qos.MaxBlockingTime(time.Duration(blocking)*time.Millisecond))
		if durableDepth > 0 {
			list = append(list, qos.DurableKeepLast(durableDepth))
		}
	}
	return list
}

type numbered struct {
	_    struct{} `dds:"Numbered"`
	ID   uint32   `dds:"id,key"`
	Name string
	N    uint32
	Body []byte
}

type named struct {
	_    struct{} `dds:"Named"`
	ID   uint32
	Name string `dds:"name,key"`
	N    uint32
	Body []byte
}

// A message converts to and from numbered, as the two differ only in their tags.
type message interface{ numbered | named }

func body(n, size int) []byte {
	b := make([]byte, size)
	for i := range b {
		b[i] = byte(n + i/61)
	}
	return b
}

type endpoint interface {
	GUID() rtps.GUID
	obey(ctx context.Context, verb string, args []int) (result string, err error)
}

func newEndpoint[M message](p *dds.Participant, role, name string, policies []qos.Policy) (endpoint, error) {
	topic, err := dds.NewTopic[M](p, name)
	if err != nil {
		return nil, err
	}
	if role == "writer" {
		w, err := topic.NewWriter(policies...)
		return writer[M]{w}, err
	}
	r, err := topic.NewReader(policies...)
	return reader[M]{r}, err
}

// awaitMatches polls, since the API can wait only for a number to be reached from below.
func awaitMatches(matches func() []rtps.GUID, count int) {
	for poll := time.Tick(5 * time.Millisecond); len(matches()) != count; {
		<-poll
	}
}

type writer[M message] struct{ *dds.Writer[M] }

func (w writer[M]) obey(ctx context.Context, verb string, args []int) (result string, err error) {
	m := numbered{ID: uint32(args[0]), Name: strconv.Itoa(args[0])}
	switch verb {
	case "matches":
		if err = w.WaitForReaders(ctx, args[0]); err == nil {
			awaitMatches(w.Readers, args[0])
		}
	case "write":
		for n, end, size := args[1], args[2], args[3]; n < end && err == nil; n++ {
			m.N, m.Body = uint32(n), body(n, size)
			err = w.Write(ctx, M(m))
			time.Sleep(time.Duration(args[4]) * time.Millisecond)
		}
	case "dispose":
		err = w.Dispose(ctx, M(m))
	case "unregister":
		err = w.Unregister(ctx, M(m))
	case "acknowledged":
		err = w.WaitForAcks(ctx)
	case "close":
		err = w.Close()
	default:
		err = fmt.Errorf("a writer cannot %s", verb)
	}
	return "", err
}

type reader[M message] struct{ *dds.Reader[M] }

func (r reader[M]) obey(ctx context.Context, verb string, args []int) (result string, err error) {
	switch verb {
	case "matches":
		if err = r.WaitForWriters(ctx, args[0]); err == nil {
			awaitMatches(r.Writers, args[0])
		}
	case "take":
		for s, err := range r.Changes(ctx) {
			return describe(s), err
		}
	case "close":
		err = r.Close()
	default:
		err = fmt.Errorf("a reader cannot %s", verb)
	}
	return "", err
}

func describe[M message](s dds.Sample[M]) string {
	m, state := numbered(s.Data), peers.Alive
	switch {
	case !s.Valid && s.State == dds.Disposed:
		state = peers.Disposed
	case !s.Valid:
		state = peers.Abandoned
	case string(m.Body) != string(body(int(m.N), len(m.Body))):
		state = peers.Corrupt
	}
	key := m.Name
	if key == "" { // a notice has only the member that is the key
		key = fmt.Sprint(m.ID)
	}
	return fmt.Sprintf("%s %s %d %d", state, key, m.N, len(m.Body))
}
