// Package interop runs `gyre perf` and Cyclone's ddsperf, in any pairing,
// between two private hosts. The tests here and the benchmark both use it.
package interop

import (
	"os/exec"
	"time"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// A Program is `gyre perf` or ddsperf, with its configuration.
type Program interface {
	// passive is sub or pong, and runs until it is interrupted.
	passive(mode string) *exec.Cmd
	// active is pub or ping. It finds its peer, then offers the load.
	active(mode string, load Load) *exec.Cmd

	// sent reads how many samples a pub that has ended wrote, if it says.
	sent(pub *testbed.Process) (samples uint64, known bool)
	// received stops a sub whose publisher has ended, and reads its count.
	received(sub *testbed.Process, expected uint64) uint64
	// roundTrips reads the results of a ping that has ended.
	roundTrips(ping *testbed.Process) RoundTrips
}

// A Load is what a pub or ping writes, reliably.
type Load struct {
	Size    size.Bytes
	Seconds int // whole, because ddsperf reports only once a second
	Rate    int // samples a second; 0 for no limit
}

func (l Load) duration() time.Duration { return time.Duration(l.Seconds) * time.Second }

// RoundTrips is the outcome of a ping.
type RoundTrips struct {
	Count    uint64
	P50, P99 time.Duration
}

// A Link is two hosts and the wire between them. A run on it fails the test if
// either program fails, as each does on a sample lost, doubled or reordered.
type Link struct {
	t    testbed.TB
	a, b *testbed.Host
}

// NewLink returns a link that drops that percentage of frames in each
// direction. A lossy link has no segmentation offload.
func NewLink(t testbed.TB, lossPercent float64) *Link {
	t.Helper()
	a, b := testbed.Pair(t)
	if lossPercent > 0 {
		a.SetLoss(lossPercent)
		b.SetLoss(lossPercent)
	}
	return &Link{t: t, a: a, b: b}
}

// Stream returns how many samples went from pub to sub.
func (l *Link) Stream(pub, sub Program, load Load) uint64 {
	l.t.Helper()
	subscriber := l.b.Start(sub.passive("sub"))
	sent, known := pub.sent(l.offer(pub, "pub", load))
	received := sub.received(subscriber, sent)
	// A subscriber cannot tell by itself that it missed the first or the last.
	if known && received != sent {
		l.t.Fatalf("%s received %d samples of %d", subscriber, received, sent)
	}
	return received
}

// PingPong returns the round trips that ping measured to pong.
func (l *Link) PingPong(ping, pong Program, load Load) RoundTrips {
	l.t.Helper()
	ponger := l.b.Start(pong.passive("pong"))
	pinger := l.offer(ping, "ping", load)
	requireSuccess(l.t, ponger, ponger.Stop())
	return ping.roundTrips(pinger)
}

func (l *Link) offer(program Program, mode string, load Load) *testbed.Process {
	l.t.Helper()
	p := l.a.Start(program.active(mode, load))
	// Finding the peer and being acknowledged may each take their time.
	requireSuccess(l.t, p, p.Wait(load.duration()+2*testbed.Patience))
	return p
}

func requireSuccess(t testbed.TB, p *testbed.Process, status int) {
	t.Helper()
	if status != 0 {
		t.Fatalf("%s: exit status %d", p, status)
	}
}

// An executable is what both kinds of Program are made of.
type executable struct {
	t    testbed.TB
	path string
	env  []string
}

func (e executable) command(args ...string) *exec.Cmd {
	cmd := testbed.Command(e.path, args...)
	cmd.Env = append(cmd.Env, e.env...)
	return cmd
}
