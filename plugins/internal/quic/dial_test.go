package quic

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestAKilledNodeReturns(t *testing.T) {
	for name, c := range map[string]struct {
		listener, sameRuntime bool
		reason                string // why the survivor gives up the old connection
	}{
		"dialler's plugin":   {false, true, "the node has restarted"},
		"listener's plugin":  {true, true, "stateless reset|replaced"},
		"listener's runtime": {true, false, "replaced"},
	} {
		t.Run(name, func(t *testing.T) {
			survivor, victim := connectedPair(t)
			if c.listener {
				survivor, victim = victim, survivor
			}
			victim.kill()
			next := victim.successor(c.sameRuntime)
			if (next.locator == victim.locator) != c.sameRuntime {
				t.Errorf("%s came back as %s", victim.locator, next.locator)
			}
			exchange(survivor, next)
			survivor.awaitMatch("msg=disconnected.*(" + c.reason + ")")
		})
	}
}

func TestARestartedListenerResetsItsConnections(t *testing.T) {
	files := newAuthority(t).issue()
	listener := listening(t, files)
	dialler := newNode(t, files.with(paramConnect, listener.address))
	var blind atomic.Bool // so that no second connection gets there first
	dialler.lookUp = func(context.Context, string, string) ([]netip.Addr, error) {
		if blind.Load() {
			return nil, errors.ErrUnsupported
		}
		return []netip.Addr{netip.MustParseAddr("127.0.0.1")}, nil
	}
	exchange(listener, dialler.open())
	blind.Store(true)
	listener.kill()
	listener.successor(true)
	_ = dialler.send(listener.locator, strings.Repeat("x", 100)) // smaller packets get no reset
	dialler.awaitLog("stateless reset", 1)
}

func TestEachAttemptLooksUpTheNameAndTakesTheNextAddress(t *testing.T) {
	files := newAuthority(t).issue()
	listener := listening(t, files)
	_, port, _ := net.SplitHostPort(listener.address)
	silent, err := net.ListenPacket("udp", "[::1]:"+port)
	if err != nil {
		t.Skipf("no IPv6 on loopback: %v", err)
	}
	defer silent.Close()
	dialler := newNode(t, files.with(paramConnect, "hub.test:"+port))
	var lookUps atomic.Int32
	dialler.lookUp = func(_ context.Context, _, host string) ([]netip.Addr, error) {
		if lookUps.Add(1) == 1 {
			return nil, &net.DNSError{Err: "no such host", Name: host}
		}
		return []netip.Addr{netip.IPv6Loopback(), netip.MustParseAddr("127.0.0.1")}, nil
	}
	exchange(listener, dialler.open())
	dialler.awaitMatch("WARN.*cannot connect.*hub.test: no such host")
}

func TestAConnectionFollowsANATThatRebinds(t *testing.T) {
	files := newAuthority(t).issue()
	listener := listening(t, files)

	var relaying sync.WaitGroup
	var outside, client atomic.Value
	inside := must(net.ListenPacket("udp", anyPort))
	rebind := func() {
		next := must(net.Dial("udp", listener.address))
		if old, ok := outside.Swap(next).(net.Conn); ok {
			old.Close()
		}
		relaying.Go(func() {
			packet := make([]byte, 2048)
			for n, err := next.Read(packet); err == nil; n, err = next.Read(packet) {
				_, _ = inside.WriteTo(packet[:n], client.Load().(net.Addr))
			}
		})
	}
	rebind()
	relaying.Go(func() {
		packet := make([]byte, 2048)
		for n, from, err := inside.ReadFrom(packet); err == nil; n, from, err = inside.ReadFrom(packet) {
			client.Store(from)
			_, _ = outside.Load().(net.Conn).Write(packet[:n])
		}
	})
	defer func() {
		inside.Close()
		outside.Load().(net.Conn).Close()
		relaying.Wait()
	}()

	dialler := dialling(t, files, inside.LocalAddr().String())
	for range 3 {
		exchange(listener, dialler)
		rebind()
	}
}

// BenchmarkReturn measures from the return of a killed node until a datagram has
// passed each way.
func BenchmarkReturn(b *testing.B) {
	for _, who := range []string{"dialler-plugin", "listener-plugin", "listener-runtime"} {
		for _, away := range []time.Duration{0, 3 * time.Second} {
			b.Run(who+"/away="+away.String(), func(b *testing.B) {
				survivor, victim := connectedPair(b)
				if strings.HasPrefix(who, "listener") {
					survivor, victim = victim, survivor
				}
				var worst time.Duration
				for round := 0; b.Loop(); round++ {
					b.StopTimer()
					time.Sleep(time.Second)
					victim.kill()
					time.Sleep(away + away*time.Duration(round)/37) // to meet each phase of the attempts
					b.StartTimer()
					start := time.Now()
					victim = victim.successor(strings.HasSuffix(who, "plugin"))
					exchange(survivor, victim)
					worst = max(worst, time.Since(start))
				}
				b.ReportMetric(float64(worst.Milliseconds()), "worst-ms")
			})
		}
	}
}
