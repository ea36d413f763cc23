package testbed_test

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	m.Run()
}

const port = 7400

func listen(t *testing.T, h *testbed.Host) (conn *net.UDPConn) {
	t.Helper()
	h.Do(func() (err error) {
		conn, err = net.ListenUDP("udp4", &net.UDPAddr{Port: port})
		return err
	})
	t.Cleanup(func() { _ = conn.Close() })
	return conn
}

func send(t *testing.T, from *net.UDPConn, to netip.Addr, text string) {
	t.Helper()
	if _, err := from.WriteToUDPAddrPort([]byte(text), netip.AddrPortFrom(to, port)); err != nil {
		t.Fatal(err)
	}
}

func receive(t *testing.T, conn *net.UDPConn) string {
	t.Helper()
	_ = conn.SetReadDeadline(time.Now().Add(testbed.Patience))
	buf := make([]byte, 100)
	n, err := conn.Read(buf)
	if err != nil {
		t.Fatal(err)
	}
	return string(buf[:n])
}

func TestMulticastReachesEveryHostOfALAN(t *testing.T) {
	hosts := testbed.LAN(t, 4)
	group := netip.MustParseAddr("239.255.0.1")
	members := make([]*net.UDPConn, len(hosts)-1)
	for i, h := range hosts[1:] {
		h.Do(func() (err error) {
			members[i], err = net.ListenMulticastUDP("udp4", nil, &net.UDPAddr{IP: group.AsSlice(), Port: port})
			return err
		})
		t.Cleanup(func() { _ = members[i].Close() })
	}

	send(t, listen(t, hosts[0]), group, "hello")
	for i, member := range members {
		if got := receive(t, member); got != "hello" {
			t.Errorf("member %d received %q", i, got)
		}
	}
}

func TestHostsReachOnlyTheirOwnSubnets(t *testing.T) {
	n := testbed.New(t)
	left, middle, right := n.AddHost("left"), n.AddHost("middle"), n.AddHost("right")
	n.Connect(left, middle)
	n.Connect(middle, right)

	fromMiddle := listen(t, middle)
	for _, side := range []*testbed.Host{left, right} {
		conn := listen(t, side)
		send(t, fromMiddle, side.Addr(), "hello")
		receive(t, conn)
	}
	left.Do(func() error {
		_, err := net.DialUDP("udp4", nil, &net.UDPAddr{IP: right.Addr().AsSlice(), Port: port})
		if !errors.Is(err, syscall.ENETUNREACH) {
			t.Errorf("dialling the other subnet: %v, want no route", err)
		}
		return nil
	})
}

func TestLossDropsItsShare(t *testing.T) {
	a, b := testbed.Pair(t)
	from, to := listen(t, a), listen(t, b)

	// A hundred small datagrams fit any receive buffer.
	const rounds, perRound = 4, 100
	for _, tc := range []struct {
		percent  float64
		min, max int
	}{{0, 400, 400}, {50, 140, 260}, {100, 0, 0}} {
		arrived := 0
		for range rounds {
			b.SetLoss(tc.percent)
			for range perRound {
				send(t, from, b.Addr(), "data")
			}
			b.SetLoss(0)
			send(t, from, b.Addr(), "end")
			for receive(t, to) != "end" {
				arrived++
			}
		}
		if arrived < tc.min || arrived > tc.max {
			t.Errorf("at %v %% loss %d datagrams arrived, want %d to %d", tc.percent, arrived, tc.min, tc.max)
		}
	}
}

func TestProcessOutputAndStatus(t *testing.T) {
	t.Setenv("CYCLONEDDS_URI", "the user's own")
	h := testbed.New(t).AddHost("h")
	p := h.Start(testbed.Command("sh", "-c", `echo "n=1$CYCLONEDDS_URI"; echo n=2; echo oops >&2; exit 3`))

	for _, want := range []string{"1", "2"} {
		if got := p.AwaitLine(`^n=(.*)`)[1]; got != want {
			t.Errorf("next line has %q, want %q", got, want)
		}
	}
	if status := p.Wait(testbed.Patience); status != 3 {
		t.Errorf("exit status %d, want 3", status)
	}
	if got := p.Stderr(); got != "oops\n" {
		t.Errorf("standard error is %q", got)
	}
}

func TestInsideMovesEveryGoroutine(t *testing.T) {
	testbed.Inside(t, func() {
		bound := make(chan error)
		go func() {
			conn, err := net.ListenPacket("udp4", "10.77.0.1:0")
			if err == nil {
				err = conn.Close()
			}
			bound <- err
		}()
		if err := <-bound; err != nil {
			t.Fatal(err)
		}
	})
}

func TestProgramsDieWithAKilledTest(t *testing.T) {
	h := testbed.New(t).AddHost("h")
	if fifo, isVictim := strings.CutPrefix(testbed.Role(), "hold "); isVictim {
		h.Start(testbed.Command("sh", "-c", `(echo held; exec sleep 60) >"$0" & wait`, fifo)).Wait(time.Minute)
		return
	}

	fifo := filepath.Join(t.TempDir(), "fifo")
	h.Run("mkfifo", fifo)
	victim := h.StartTest(t, "hold "+fifo)
	pipe, err := os.Open(fifo)
	if err != nil {
		t.Fatal(err)
	}
	defer pipe.Close()
	_ = pipe.SetReadDeadline(time.Now().Add(testbed.Patience))
	held := bufio.NewReader(pipe)
	if _, err := held.ReadString('\n'); err != nil {
		t.Fatal(err)
	}

	victim.Signal(os.Kill)
	if _, err := held.ReadByte(); !errors.Is(err, io.EOF) {
		t.Fatalf("the child of the victim's program still holds the pipe: %v", err)
	}
}

// ending records how a test was ended.
type ending struct {
	testing.TB
	message string
}

func (e *ending) Skipf(format string, args ...any)  { e.end("skip: "+format, args) }
func (e *ending) Fatalf(format string, args ...any) { e.end("fail: "+format, args) }

func (e *ending) end(format string, args []any) {
	e.message = fmt.Sprintf(format, args...)
	runtime.Goexit()
}

func TestMissingToolSkipsUnlessRequired(t *testing.T) {
	for required, want := range map[string]string{
		"":  "skip: needs absent-tool: apt-get install its-package",
		"1": "fail: needs absent-tool: apt-get install its-package",
	} {
		t.Setenv("GYRE_TEST_REQUIRE_PEERS", required)
		e, done := &ending{TB: t}, make(chan struct{})
		go func() {
			defer close(done)
			testbed.Tool(e, "absent-tool", "its-package")
		}()
		<-done
		if e.message != want {
			t.Errorf("got %q, want %q", e.message, want)
		}
	}
}

func TestHostsReachEachOtherOverIPv6(t *testing.T) {
	a, b := testbed.Pair(t)
	var conns []*net.UDPConn
	for _, h := range []*testbed.Host{a, b} {
		h.AddIPv6()
		h.Do(func() error {
			conn, err := net.ListenUDP("udp6", net.UDPAddrFromAddrPort(netip.AddrPortFrom(h.Addr6(), port)))
			if err == nil {
				conns = append(conns, conn)
				t.Cleanup(func() { _ = conn.Close() })
			}
			return err
		})
	}
	send(t, conns[0], netip.MustParseAddr("fd77::2"), "hello")
	if got := receive(t, conns[1]); got != "hello" {
		t.Errorf("received %q", got)
	}
}
