package dds_test

import (
	"context"
	"errors"
	"log/slog"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// The scenarios of this package run whole runtimes on simnet. All their time is
// simulated, so a pause costs nothing and synchronises nothing.

const ms = time.Millisecond

// A simulated scenario fails by itself if it leaves a goroutine behind.
func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// lan has a round trip of 1 ms, and is otherwise perfect.
var lan = simnet.Conditions{Delay: ms / 2}

// A world is a simulated network with its name service.
type world struct {
	*simnet.Network
	t     *testing.T
	seed  uint64
	nodes uint64
	now   func() time.Time // for the nodes that are started next

	mu    sync.Mutex
	names map[string]netip.Addr
}

func simulate(t *testing.T, usual simnet.Conditions, scenario func(*testing.T, *world)) {
	t.Helper()
	simulateSeed(t, 1, usual, scenario)
}

func simulateSeed(t *testing.T, seed uint64, usual simnet.Conditions, scenario func(*testing.T, *world)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		scenario(t, &world{Network: simnet.New(seed, usual), t: t, seed: seed, now: time.Now, names: map[string]netip.Addr{}})
	})
}

// pass lets simulated time go by, and all that is due by then happen.
func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// within returns a context that ends after d.
func within(t *testing.T, d time.Duration) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), d)
	t.Cleanup(cancel)
	return ctx
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (w *world) name(name string, host *simnet.Host) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.names[name] = host.Address()
}

func (w *world) resolve(_ context.Context, _, name string) ([]netip.Addr, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if address, ok := w.names[name]; ok {
		return []netip.Addr{address}, nil
	}
	return nil, errors.New("no such host")
}

// A node is a process with one runtime and one participant.
type node struct {
	*dds.Runtime
	participant *dds.Participant
	host        *simnet.Host
	t           *testing.T

	mu     sync.Mutex
	events []event.Event
}

// node starts a node on a new host. Its configuration is inline XML.
func (w *world) node(config ...string) *node {
	w.t.Helper()
	return w.nodeOn(w.NewHost(), config...)
}

func (w *world) nodeOn(host *simnet.Host, config ...string) *node {
	w.t.Helper()
	return w.start(host, dds.WithConfig(config...), dds.WithLogger(slog.New(slog.DiscardHandler)))
}

func (w *world) start(host *simnet.Host, options ...dds.Option) *node {
	w.t.Helper()
	n := &node{host: host, t: w.t}
	w.nodes++
	options = append(options, dds.WithClock(w.now), dds.Simulated(host.NewTransport(), w.resolve, n.record, w.seed<<16|w.nodes))
	n.Runtime = must(dds.Open(w.t.Context(), options...))(w.t)
	w.t.Cleanup(func() { _ = n.Terminate() }) // a scenario may well end with samples unacknowledged
	n.participant = must(n.NewParticipant())(w.t)
	return n
}

// another returns the node with a new participant of the same runtime.
func (n *node) another() *node {
	n.t.Helper()
	return &node{Runtime: n.Runtime, participant: must(n.NewParticipant())(n.t), host: n.host, t: n.t}
}

func (n *node) record(_ time.Time, e event.Event) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.events = append(n.events, e)
}

// eventsOf returns the node's events of one type.
func eventsOf[E event.Event](n *node) (found []E) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, e := range n.events {
		if e, ok := e.(E); ok {
			found = append(found, e)
		}
	}
	return found
}

// lostPeers says only who went, and how.
func lostPeers(n *node) (lost []event.PeerLost) {
	for _, e := range eventsOf[event.PeerLost](n) {
		lost = append(lost, event.PeerLost{Peer: e.Peer, Cause: e.Cause})
	}
	return lost
}

func (n *node) peers() []dds.ParticipantInfo {
	for peers := range n.Peers(n.t.Context()) {
		return peers
	}
	return nil
}

// A message is the type of the scenarios' topic.
type message struct {
	Key  uint32 `dds:"key,key"`
	N    uint32
	Body []byte
}

// numbered returns a message whose body depends on its number throughout.
func numbered(n, size int) message {
	m := message{N: uint32(n), Body: make([]byte, size)}
	for i := 0; i < size; i += 61 {
		m.Body[i] = byte(n + i/61)
	}
	return m
}

type (
	writer = dds.Writer[message]
	reader = dds.Reader[message]
)

// lossless is the QoS under which every sample must arrive.
func lossless(more ...qos.Policy) []qos.Policy {
	return append([]qos.Policy{qos.Reliable(), qos.KeepAll()}, more...)
}

func (n *node) topic() *dds.Topic[message] {
	n.t.Helper()
	return must(dds.NewTopic[message](n.participant, "messages", qos.MaxBlockingTime(qos.Infinite)))(n.t)
}

func (n *node) writer(policies ...qos.Policy) *writer {
	n.t.Helper()
	return must(n.topic().NewWriter(policies...))(n.t)
}

func (n *node) reader(policies ...qos.Policy) *reader {
	n.t.Helper()
	return must(n.topic().NewReader(policies...))(n.t)
}

// A pair is a lossless writer and reader, matched, on two nodes.
type pair struct {
	a, b   *node
	writer *writer
	reader *reader
}

// pair gives both nodes the same configuration, and lets discovery fall silent.
func (w *world) pair(config ...string) pair {
	w.t.Helper()
	p := pair{a: w.node(config...), b: w.node(config...)}
	p.writer, p.reader = p.a.writer(lossless()...), p.b.reader(lossless()...)
	awaitReaders(w.t, p.writer, 1)
	pass(2 * time.Second)
	return p
}

// couple returns a writer and a reader on two nodes, matched, with discovery silent.
func (w *world) couple(offered, requested []qos.Policy) (*writer, *reader) {
	w.t.Helper()
	writer, reader := w.node().writer(offered...), w.node().reader(requested...)
	awaitReaders(w.t, writer, 1)
	pass(2 * time.Second)
	return writer, reader
}

func with(policies ...qos.Policy) []qos.Policy { return policies }

func same[V comparable](t *testing.T, what string, got, want V) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// put writes message n to an instance, and lets it arrive.
func put(t *testing.T, w *writer, key, n uint32) {
	t.Helper()
	check(t, w.Write(t.Context(), message{Key: key, N: n}))
	pass(ms)
}

func awaitReaders(t *testing.T, w *writer, n int) {
	t.Helper()
	check(t, w.WaitForReaders(within(t, 5*time.Minute), n))
}

// write writes the messages numbered from first up to end.
func write(t *testing.T, w *writer, first, end, size int) {
	t.Helper()
	ctx := within(t, time.Hour)
	for n := first; n < end; n++ {
		if err := w.Write(ctx, numbered(n, size)); err != nil {
			t.Errorf("writing message %d: %v", n, err)
			return
		}
	}
}

// expect takes the messages numbered from first up to end, in order and intact.
func expect(t *testing.T, r *reader, first, end int) {
	t.Helper()
	n := first
	for s, err := range r.Samples(within(t, time.Hour)) {
		if err != nil {
			t.Fatalf("waiting for message %d: %v", n, err)
		}
		if want := numbered(n, len(s.Data.Body)); s.Data.N != want.N || string(s.Data.Body) != string(want.Body) {
			t.Fatalf("got message %d, want message %d intact", s.Data.N, n)
		}
		if n++; n == end {
			return
		}
	}
}

// taken takes all that waits.
func taken(t *testing.T, r *reader, selectors ...dds.Selector) (all []dds.Sample[message]) {
	t.Helper()
	for {
		buf := make([]dds.Sample[message], 100)
		n := must(r.Take(buf, selectors...))(t)
		if all = append(all, buf[:n]...); n < len(buf) {
			return all
		}
	}
}

// numbers takes all that waits, and returns the numbers of the valid samples.
func numbers(t *testing.T, r *reader, selectors ...dds.Selector) []int {
	t.Helper()
	return numbersOf(taken(t, r, selectors...))
}

func numbersOf(samples []dds.Sample[message]) (all []int) {
	for _, s := range samples {
		if s.Valid {
			all = append(all, int(s.Data.N))
		}
	}
	return all
}
