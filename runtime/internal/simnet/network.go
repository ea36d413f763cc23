// Package simnet is a network for tests: hosts with loss, delay, reordering,
// duplication, rate limits and partitions between them, and multicast.
//
// It runs on the clock of package time, so inside a testing/synctest bubble its
// time is simulated. Each path draws from its own seeded generator.
package simnet

import (
	"bytes"
	"container/heap"
	"math/rand/v2"
	"net/netip"
	"sync"
	"time"
)

// Conditions describe the path from one host to another.
type Conditions struct {
	Delay time.Duration
	// Jitter adds a random delay up to this long, and so reorders.
	Jitter time.Duration
	// Loss and Duplication are probabilities.
	Loss, Duplication float64
	// BitsPerSecond limits the rate unless it is 0. What would wait longer than
	// Queue for its turn is dropped.
	BitsPerSecond float64
	Queue         time.Duration

	NoMulticast bool
	Cut         bool
}

// A Packet is a datagram on its way from one host to one other.
type Packet struct {
	At           time.Time // when it was sent
	From, To     *Host
	Address      netip.AddrPort // as it was addressed, which may be to a group
	Data         []byte
	TrafficClass uint8
	// Copy marks all but the first of the packets that one multicast became.
	Copy bool
}

// A Network connects hosts. It is safe for concurrent use.
type Network struct {
	seed uint64

	mu       sync.Mutex
	hosts    []*Host
	usual    Conditions
	paths    map[[2]*Host]*path
	filters  []func(Packet) bool
	inFlight flights
	serial   uint64

	timer      *time.Timer
	delivering bool
}

type path struct {
	conditions *Conditions // nil for the network's usual ones
	random     *rand.Rand
	busyUntil  time.Time
}

// New returns a network whose paths have the given conditions, until others are set.
func New(seed uint64, usual Conditions) *Network {
	return &Network{seed: seed, usual: usual, paths: map[[2]*Host]*path{}}
}

// SetUsual changes the conditions of every path that has none of its own.
func (n *Network) SetUsual(c Conditions) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.usual = c
}

// Set changes the conditions from one host to another, in that direction only.
func (n *Network) Set(from, to *Host, c Conditions) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.path(from, to).conditions = &c
}

// SetBoth changes the conditions between two hosts, in both directions.
func (n *Network) SetBoth(a, b *Host, c Conditions) {
	n.Set(a, b, c)
	n.Set(b, a, c)
}

// Filter shows pass every packet as it is sent, and drops those that it does not
// pass. Filters run one at a time, in the order added, and must not call the network.
func (n *Network) Filter(pass func(Packet) bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.filters = append(n.filters, pass)
}

func (n *Network) path(from, to *Host) *path {
	p := n.paths[[2]*Host{from, to}]
	if p == nil {
		p = &path{random: rand.New(rand.NewPCG(n.seed, uint64(from.index)<<32|uint64(to.index)))}
		n.paths[[2]*Host{from, to}] = p
	}
	return p
}

// send puts a datagram on the path to each host that it is addressed to.
func (n *Network) send(from *Host, to netip.AddrPort, data []byte, class uint8) {
	n.mu.Lock()
	defer n.mu.Unlock()
	packet := Packet{At: time.Now(), From: from, Address: to, Data: bytes.Clone(data), TrafficClass: class}
	for _, host := range n.hosts {
		if to.Addr().IsMulticast() || host.address == to.Addr() || to.Addr().IsLoopback() && host == from {
			packet.To = host
			n.launch(packet)
			packet.Copy = true
		}
	}
}

func (n *Network) launch(packet Packet) {
	for _, pass := range n.filters {
		if !pass(packet) {
			return
		}
	}
	const withinHost = 10 * time.Microsecond
	if packet.From == packet.To {
		n.schedule(packet, packet.At.Add(withinHost))
		return
	}
	p := n.path(packet.From, packet.To)
	c := &n.usual
	if p.conditions != nil {
		c = p.conditions
	}
	if c.Cut || c.NoMulticast && packet.Address.Addr().IsMulticast() {
		return
	}
	leaves, ok := p.queue(c, packet)
	if !ok || p.random.Float64() < c.Loss {
		return
	}
	for copies := 0; copies == 0 || copies == 1 && p.random.Float64() < c.Duplication; copies++ {
		n.schedule(packet, leaves.Add(c.Delay+time.Duration(p.random.Float64()*float64(c.Jitter))))
	}
}

// queue returns when a packet has been put on the wire, unless it does not fit.
func (p *path) queue(c *Conditions, packet Packet) (leaves time.Time, ok bool) {
	const framing = 42 // Ethernet, IP and UDP
	if c.BitsPerSecond == 0 {
		return packet.At, true
	}
	wait := max(p.busyUntil.Sub(packet.At), 0)
	if wait > c.Queue {
		return time.Time{}, false
	}
	seconds := float64(8*(len(packet.Data)+framing)) / c.BitsPerSecond
	p.busyUntil = packet.At.Add(wait + time.Duration(seconds*float64(time.Second)))
	return p.busyUntil, true
}

func (n *Network) schedule(packet Packet, arrives time.Time) {
	n.serial++
	heap.Push(&n.inFlight, &flight{packet, packet.From.address, arrives, n.serial})
	if !n.delivering && n.inFlight[0].serial == n.serial {
		n.wakeAt(arrives)
	}
}

func (n *Network) wakeAt(t time.Time) {
	if n.timer == nil {
		n.timer = time.AfterFunc(time.Until(t), n.deliver)
	} else {
		n.timer.Reset(time.Until(t))
	}
}

// deliver hands over all that has arrived, on one goroutine so that it stays in order.
func (n *Network) deliver() {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.delivering {
		return
	}
	n.delivering = true
	for len(n.inFlight) > 0 && !n.inFlight[0].arrives.After(time.Now()) {
		f, _ := heap.Pop(&n.inFlight).(*flight)
		sockets := f.To.listening(f.source, f.Address)
		n.mu.Unlock()
		for _, t := range sockets {
			t.receive(f)
		}
		n.mu.Lock()
	}
	n.delivering = false
	if len(n.inFlight) > 0 {
		n.wakeAt(n.inFlight[0].arrives)
	}
}

type flight struct {
	Packet
	source  netip.Addr
	arrives time.Time
	serial  uint64
}

// flights is a heap, by arrival and then by sending.
type flights []*flight

func (f flights) Len() int      { return len(f) }
func (f flights) Swap(i, j int) { f[i], f[j] = f[j], f[i] }

func (f flights) Less(i, j int) bool {
	if order := f[i].arrives.Compare(f[j].arrives); order != 0 {
		return order < 0
	}
	return f[i].serial < f[j].serial
}

func (f *flights) Push(x any) {
	if next, ok := x.(*flight); ok {
		*f = append(*f, next)
	}
}

func (f *flights) Pop() any {
	last := len(*f) - 1
	popped := (*f)[last]
	(*f)[last], *f = nil, (*f)[:last]
	return popped
}
