//go:build unix

package host

import (
	"errors"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestEachFailureEndsInARestart(t *testing.T) {
	for _, c := range []struct{ role, command, cause string }{
		{"echo", "panic", "panic: out of seed"},
		{"echo", "fail", "the loft burnt down"},
		{"echo", "kill", "signal: killed"},
		{"echo", "freeze", "a health check failed"},
		{"quitter", "", "ended a stream"},
		{"short", "", "claims 200 bytes"},
		{"forger", "", "not of the link's kind"},
		{"huge", "", "larger than max"},
		{"fickle", "", "its kind changed"},
		{"doodler", "now", "invalid spans"},
	} {
		t.Run(c.role+" "+c.command, func(t *testing.T) {
			plugin := playing(t, c.role)
			w := watched(&plugin)
			transport, _, in := open(t, plugin)
			switch c.command {
			case "":
			case "kill":
				transport.current.Load().child.signal(t, syscall.SIGKILL)
			case "freeze":
				transport.current.Load().child.signal(t, syscall.SIGSTOP)
			default:
				say(t, transport, rtps.Locator{}, c.command)
			}
			wantText(t, await(t, w.failures), `transport plugin "test"`, c.cause)
			w.awaitReturn(t)
			if down, up := await(t, in.links), await(t, in.links); !down.Down || down.Kind != echoKind || up.Down {
				t.Errorf("the link became %+v, and then %+v", down, up)
			}
			if len(in.failures)+len(in.datagrams) > 0 {
				t.Errorf("the receiver got %d failures and %d datagrams", len(in.failures), len(in.datagrams))
			}
		})
	}
}

func TestATransportComesBackAsItWas(t *testing.T) {
	testbed.Within(t, func(n *testbed.Network, here *testbed.Host) {
		n.Connect(here, n.AddHost("far"))
		settings := loopback()
		settings.EnableMulticastLoopback, settings.Interfaces = true, []network.Interface{{Name: "eth0"}}
		plugin, bar := barrable(t, "udp")
		w, in := watched(&plugin), newInbox()
		transport := NewTransport(plugin)
		defer transport.Close()
		link, err := transport.Open(t.Context(), settings, in)
		check(t, err)
		kept, err := transport.OpenPort(t.Context())
		check(t, err)
		closed, err := transport.OpenPort(t.Context())
		check(t, err)

		bar(true)
		transport.current.Load().child.signal(t, syscall.SIGKILL)
		wantText(t, await(t, w.failures), "killed")
		wantText(t, await(t, w.restarts), `"test"`, "barred")
		say(t, transport, link.Data.Unicast[0], "lost")
		group := transports.Group{Address: netip.MustParseAddr("239.1.2.3")}
		check(t, errors.Join(transport.SetGroups(t.Context(), []transports.Group{group}), transport.ClosePort(closed)))
		bar(false)
		w.awaitReturn(t)

		extra := link.Data.Unicast[0]
		extra.Port = kept
		joined := rtps.UDPLocator(netip.AddrPortFrom(group.Address, uint16(link.Data.Multicast[0].Port)))
		for range 20 {
			transport.current.Load().child.signal(t, syscall.SIGKILL)
			w.awaitRecovery(t, "killed")
			for _, to := range []rtps.Locator{link.Meta.Unicast[0], link.Data.Unicast[0], extra, joined} {
				say(t, transport, to, to.String())
				if got := await(t, in.datagrams); string(got.Data) != to.String() {
					t.Fatalf("received %q in place of %s", got.Data, to)
				}
			}
		}
		wantText(t, transport.ClosePort(closed), "not one that OpenPort opened")
	})
}

func TestOpenPortWaitsForARestart(t *testing.T) {
	transport, _, _ := open(t, playing(t, "udp"))
	first := transport.current.Load().child
	first.signal(t, syscall.SIGKILL)
	await(t, first.process.exited.Done())
	_, err := transport.OpenPort(t.Context())
	check(t, err)
}

func TestCloseEndsTheAttemptsToRestart(t *testing.T) {
	plugin, bar := barrable(t, "echo")
	transport, _, in := open(t, plugin)
	bar(true)
	transport.current.Load().child.signal(t, syscall.SIGKILL)
	wantText(t, in.awaitRecord(t, "has failed"), "signal: killed") // as it has no observer
	wantText(t, in.awaitRecord(t, "cannot restart"), "barred")
	check(t, transport.Close())
}

func TestBackoff(t *testing.T) {
	var b backoff
	var pauses []time.Duration
	for range 100 {
		pauses = append(pauses, b.afterRun(time.Millisecond))
	}
	if pauses[0] != 0 || slices.Max(pauses[:50]) != 100*time.Millisecond || pauses[99] != 10*time.Second {
		t.Errorf("after short runs: %v", pauses)
	}
	if pause := b.afterRun(time.Minute); pause != 0 {
		t.Errorf("after a long run: %v", pause)
	}
	for i := range pauses {
		pauses[i] = b.afterFailedStart()
	}
	if pauses[0] != 100*time.Millisecond || pauses[3] != 800*time.Millisecond || pauses[99] != 10*time.Second {
		t.Errorf("after failed starts: %v", pauses)
	}
}

func TestALimitWaitsForASuspendedHost(t *testing.T) {
	out, err := exec.Command(playing(t, "sleeper").Command).CombinedOutput()
	check(t, err)
	wantText(t, string(out), "<nil> true")
}

func TestAFloodOfOutputIsCounted(t *testing.T) {
	transport, _, in := open(t, playing(t, "echo"))
	say(t, transport, rtps.Locator{}, "chatter")
	check(t, transport.Close())
	lines := 0
	for len(in.records) > 0 {
		record := <-in.records
		if _, count, ok := strings.Cut(record, `left out" plugin=test lines=`); ok {
			leftOut, err := strconv.Atoi(strings.TrimSpace(count))
			check(t, err)
			lines += leftOut
		} else if strings.Contains(record, "msg=chatter") || strings.Contains(record, "msg=closed") {
			lines++
		}
		if lines == 5001 && strings.Contains(record, "left out") {
			return
		}
	}
	t.Errorf("%d of 5001 lines are accounted for, or none was left out", lines)
}

func TestAWrongParamIsNamedByEveryKind(t *testing.T) {
	for role, open := range map[string]func(Plugin) error{
		"echo": func(p Plugin) error {
			_, err := NewTransport(p).Open(t.Context(), loopback(), newInbox())
			return err
		},
		"scout": func(p Plugin) error { return NewDiscovery(p).Open(t.Context(), loopback(), newFindings()) },
		"judge": func(p Plugin) error {
			_, err := NewPolicy(p).Open(t.Context(), policy.Settings{})
			return err
		},
	} {
		for _, c := range []struct{ name, value, fault string }{
			{"Mood", "picky", "not \uFFFD that one"}, {"Mood", "\xff", "not UTF-8"}, {"Hue", "", "takes Mood"},
		} {
			plugin := playing(t, role)
			plugin.Params = map[string]string{c.name: c.value}
			err := open(plugin)
			if wrong, ok := errors.AsType[*transports.ParamError](err); !ok || wrong.Name != c.name {
				t.Errorf("%s returned %v for %s", role, err, c.name)
			} else {
				wantText(t, wrong.Err, c.fault)
			}
		}
	}
}
