package simnet_test

import (
	"encoding/binary"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/runtime/internal/simnet"
	"github.com/gyredds/gyre/transports"
)

const ms = time.Millisecond

var group = netip.MustParseAddrPort("239.255.0.1:7400")

// A station is an open transport that notes the numbered datagrams it receives.
type station struct {
	*simnet.Transport
	opened time.Time

	mu      sync.Mutex
	link    transports.Link
	numbers []int
	times   []time.Duration
}

func settings() network.Settings {
	return network.Settings{
		Ports: rtps.StandardPortMapping(), ParticipantIndex: network.IndexAuto, MaxAutoParticipantIndex: 1,
		SPDPMulticastAddress: group.Addr(), DefaultMulticastAddress: group.Addr(),
	}
}

func open(t *testing.T, host *simnet.Host) *station {
	s := &station{Transport: host.NewTransport(), opened: time.Now()}
	link, err := s.Open(t.Context(), settings(), s)
	if err != nil {
		t.Fatal(err)
	}
	s.link = link
	return s
}

func (s *station) Receive(batch []transports.Datagram) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range batch {
		s.numbers, s.times = append(s.numbers, int(binary.BigEndian.Uint32(d.Data))), append(s.times, time.Since(s.opened))
	}
}

func (s *station) LinkChanged(link transports.Link) { s.link = link }
func (s *station) Failed(err error)                 { panic(err) }

func (s *station) address() netip.AddrPort {
	address, _ := s.link.Data.Unicast[0].UDP()
	return address
}

// received lets all that is under way arrive, in simulated time.
func (s *station) received() []int {
	time.Sleep(time.Minute)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.numbers
}

// send sends the datagrams numbered from first up to end, each 1000 bits on the wire.
func send(from *simnet.Host, to netip.AddrPort, first, end int) {
	data := make([]byte, 125-42)
	for n := first; n < end; n++ {
		binary.BigEndian.PutUint32(data, uint32(n))
		from.Send(to, data)
	}
}

// burst returns the station that was sent count datagrams at once.
func burst(t *testing.T, seed uint64, c simnet.Conditions, count int) (s *station) {
	synctest.Test(t, func(t *testing.T) {
		n := simnet.New(seed, c)
		s = open(t, n.NewHost())
		send(n.NewHost(), s.address(), 0, count)
		s.received()
	})
	return s
}

func TestTiming(t *testing.T) {
	for name, c := range map[string]struct {
		simnet.Conditions
		want []time.Duration
	}{
		"delay": {simnet.Conditions{Delay: 5 * ms}, []time.Duration{5 * ms, 5 * ms, 5 * ms, 5 * ms}},
		"rate":  {simnet.Conditions{Delay: 5 * ms, BitsPerSecond: 1e6, Queue: 2 * ms}, []time.Duration{6 * ms, 7 * ms, 8 * ms}},
		"cut":   {simnet.Conditions{Cut: true}, nil},
	} {
		if s := burst(t, 1, c.Conditions, 4); !slices.Equal(s.times, c.want) || !slices.IsSorted(s.numbers) {
			t.Errorf("%s: datagrams %v came at %v, want them in order at %v", name, s.numbers, s.times, c.want)
		}
	}
}

func TestChanceFollowsTheConditionsAndTheSeed(t *testing.T) {
	conditions := simnet.Conditions{Delay: ms, Jitter: ms, Loss: 0.2, Duplication: 0.25}
	s := burst(t, 1, conditions, 2000)
	distinct := len(slices.Compact(slices.Sorted(slices.Values(s.numbers))))
	if doubled := len(s.numbers) - distinct; distinct < 1520 || distinct > 1680 || doubled < 320 || doubled > 480 {
		t.Errorf("%d arrived and %d of them twice, want about 1600 and 400", distinct, doubled)
	}
	if first, last := slices.Min(s.times), slices.Max(s.times); slices.IsSorted(s.numbers) || first < ms || last > 2*ms {
		t.Errorf("arrivals from %v to %v, want them reordered between 1ms and 2ms", first, last)
	}
	if !slices.Equal(s.numbers, burst(t, 1, conditions, 2000).numbers) || slices.Equal(s.numbers, burst(t, 2, conditions, 2000).numbers) {
		t.Error("the seed does not decide the outcome")
	}
}

func wantReceived(t *testing.T, name string, s *station, want ...int) {
	t.Helper()
	if got := s.received(); !slices.Equal(got, want) {
		t.Errorf("%s received %v, want %v", name, got, want)
	}
}

func TestPathsMulticastAndFilters(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := simnet.New(1, simnet.Conditions{Delay: ms})
		hostA, hostB, hostC := n.NewHost(), n.NewHost(), n.NewHost()
		a, b, c := open(t, hostA), open(t, hostB), open(t, hostC)
		n.Set(hostA, hostC, simnet.Conditions{NoMulticast: true})
		n.Filter(func(p simnet.Packet) bool { return p.To != hostB || p.Data[3] != 1 })

		send(hostA, group, 0, 2)
		send(hostA, c.address(), 2, 3)
		send(hostC, group, 3, 4)
		wantReceived(t, "the sender", a, 0, 1, 3)
		wantReceived(t, "the filtered host", b, 0, 3)
		wantReceived(t, "the host without multicast", c, 2, 3)
	})
}

func TestPortsAndAddresses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := simnet.New(1, simnet.Conditions{})
		host, other := n.NewHost(), n.NewHost()
		first, second := open(t, host), open(t, host)
		if _, err := host.NewTransport().Open(t.Context(), settings(), nil); err == nil {
			t.Error("a third transport found ports among two indexes")
		}
		if err := first.Close(); err != nil {
			t.Fatal(err)
		}
		third, before := open(t, host), second.address()
		host.SetAddress(netip.MustParseAddr("10.0.9.9"))
		if got := third.address().String() + " " + second.address().String(); got != "10.0.9.9:7411 10.0.9.9:7413" {
			t.Errorf("the transports are at %s", got)
		}

		send(other, before, 0, 1)
		send(other, second.address(), 1, 2)
		send(other, group, 2, 3)
		wantReceived(t, "the closed transport", first)
		wantReceived(t, "the moved transport", second, 1, 2)
	})
}
