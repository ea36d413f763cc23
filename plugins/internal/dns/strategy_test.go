package dns

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/net/dns/dnsmessage"

	"github.com/gyredds/gyre/internal/dnstest"
	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const (
	fleet   = "fleet.test."
	service = "_rtps._udp.fleet.test."
)

// A scene is a name server, and the runtime that a strategy sees.
type scene struct {
	*dnstest.Server
	strategy.Listener // only Addresses may be called
	t                 *testing.T
	settings          network.Settings

	mu      sync.Mutex
	reports [][]string
	log     bytes.Buffer
}

func newScene(t *testing.T) *scene {
	t.Parallel()
	server, err := dnstest.Start(netip.MustParseAddr("127.0.0.1"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	s := &scene{Server: server, t: t}
	s.settings = network.Settings{
		Domain: 1, Ports: rtps.StandardPortMapping(), Logger: slog.New(slog.NewTextHandler(s, nil)),
		Params: map[string]string{paramServer: server.Address().String(), paramInterval: "100 ms"},
	}
	return s
}

func (s *scene) open(param, names string) {
	s.settings.Params[param] = names
	found := New()
	if err := found.Open(s.t.Context(), s.settings, s); err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { found.Close() })
}

func (s *scene) Addresses(addresses []strategy.Address) {
	var report []string
	for _, a := range addresses {
		report = append(report, a.Locator.String())
	}
	slices.Sort(report)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.reports = append(s.reports, report)
}

func (s *scene) Write(line []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.log.Write(line)
}

func (s *scene) await(what string, done func() bool) {
	s.t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	for start := time.Now(); !done(); {
		if time.Since(start) > testbed.Patience {
			s.t.Fatalf("waited in vain for %s; the reports were %.2000s\n%s", what, fmt.Sprint(s.reports), &s.log)
		}
		s.mu.Unlock()
		time.Sleep(10 * time.Millisecond)
		s.mu.Lock()
	}
}

func (s *scene) awaitAddresses(want ...string) {
	s.t.Helper()
	s.await(fmt.Sprint(want), func() bool { return len(s.reports) > 0 && slices.Equal(s.reports[len(s.reports)-1], want) })
}

func hostAt(addresses ...string) (entry dnstest.Entry) {
	for _, a := range addresses {
		entry.Addresses = append(entry.Addresses, netip.MustParseAddr(a))
	}
	return entry
}

func TestContract(t *testing.T) {
	s := newScene(t)
	s.Set(fleet, hostAt("127.0.0.1"))
	s.settings.Params[paramHost] = fleet
	plugintest.Discovery(func() strategy.Strategy { return New() }, plugintest.Options{
		Params: s.settings.Params, WrongParams: map[string]string{paramInterval: "soon"},
	}).Test(t)
}

func TestSettingsChooseTheLocators(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		protocol network.Protocol
		tcpPort  uint16
		host     string
		want     []string
	}{
		"udp":        {network.UDP4, 9000, fleet, []string{"udp/192.0.2.1:7660", "udp/192.0.2.1:7662", "udp/192.0.2.2:7660", "udp/192.0.2.2:7662"}},
		"udp6":       {network.UDP6, 0, fleet, []string{"udp/[2001:db8::1]:7660", "udp/[2001:db8::1]:7662"}},
		"tcp":        {network.TCP4, 9000, fleet, []string{"tcp/192.0.2.1:9000", "tcp/192.0.2.2:9000"}},
		"given port": {network.TCP6, 9000, fleet + ":80, " + fleet + ":80", []string{"tcp/[2001:db8::1]:80"}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.Set(fleet, hostAt("192.0.2.2", "2001:db8::1", "192.0.2.1", "0.0.0.0", "239.255.0.1"))
			s.settings.Protocol, s.settings.TCP.Port, s.settings.MaxAutoParticipantIndex = c.protocol, c.tcpPort, 1
			s.open(paramHost, c.host)
			s.awaitAddresses(c.want...)
		})
	}
}

func TestHostsComeAndGo(t *testing.T) {
	s := newScene(t)
	s.open(paramHost, fleet)
	s.await("a warning", func() bool { return strings.Contains(s.log.String(), "has no addresses") })
	for _, gone := range []dnstest.Entry{{Code: dnsmessage.RCodeNameError}, {}} {
		s.Set(fleet, hostAt("192.0.2.1", "192.0.2.2"))
		s.awaitAddresses("udp/192.0.2.1:7660", "udp/192.0.2.2:7660")
		s.Set(fleet, hostAt("192.0.2.2"))
		s.awaitAddresses("udp/192.0.2.2:7660")
		s.Set(fleet, gone)
		s.awaitAddresses()
	}
}

func TestServicesComeAndGo(t *testing.T) {
	s := newScene(t)
	s.Set("a.test.", hostAt("192.0.2.1"))
	s.Set("b.test.", hostAt("192.0.2.2"))
	s.Set(service, dnstest.Entry{Services: []dnstest.Service{
		{Target: "a.test.", Port: 1}, {Target: "a.test.", Port: 2}, {Target: "b.test.", Port: 3},
		{Target: "b.test."}, {Target: "missing.test.", Port: 4},
	}})
	s.open(paramSRV, service)
	s.awaitAddresses("udp/192.0.2.1:1", "udp/192.0.2.1:2", "udp/192.0.2.2:3")

	// A target that fails does not hold back the others.
	s.Set("a.test.", dnstest.Entry{Code: dnsmessage.RCodeServerFailure})
	s.Set("b.test.", hostAt("192.0.2.3"))
	s.awaitAddresses("udp/192.0.2.1:1", "udp/192.0.2.1:2", "udp/192.0.2.3:3")

	s.Set(service, dnstest.Entry{Services: []dnstest.Service{{Target: ".", Port: 1}}})
	s.awaitAddresses()
}

func TestAFailureKeepsTheAddressesAndWarnsOnce(t *testing.T) {
	t.Parallel()
	for _, code := range []dnsmessage.RCode{dnsmessage.RCodeServerFailure, dnsmessage.RCodeRefused} {
		for param, name := range map[string]string{paramHost: fleet, paramSRV: service} {
			t.Run(param+" "+code.String(), func(t *testing.T) {
				s := newScene(t)
				s.Set(fleet, hostAt("192.0.2.1"))
				s.Set(service, dnstest.Entry{Services: []dnstest.Service{{Target: fleet, Port: 7660}}})
				s.open(param, name)
				s.awaitAddresses("udp/192.0.2.1:7660")

				s.Set(name, dnstest.Entry{Code: code})
				before := s.Asked(name)
				s.await("several rounds", func() bool { return s.Asked(name) > before+12 })
				s.mu.Lock()
				defer s.mu.Unlock()
				if log := s.log.String(); len(s.reports) != 1 || strings.Count(log, "WARN") != 1 || !strings.Contains(log, s.Address().String()) {
					t.Errorf("want one report, and one warning that names the server; got %v\n%s", s.reports, log)
				}
			})
		}
	}
}

func TestASilentNameHoldsUpNothing(t *testing.T) {
	s := newScene(t)
	s.Set("silent.test.", dnstest.Entry{Silent: true})
	s.Set(fleet, hostAt("192.0.2.1"))
	s.open(paramHost, "silent.test. "+fleet)
	s.awaitAddresses("udp/192.0.2.1:7660")
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.log.Len() > 0 {
		t.Errorf("the silent name timed out first: %s", &s.log)
	}
}

func TestTooManyAddressesCostIndicesNotHosts(t *testing.T) {
	const hosts = 1024 // too many for UDP
	s := newScene(t)
	var entry dnstest.Entry
	for i := range hosts {
		entry.Addresses = append(entry.Addresses, netip.AddrFrom4([4]byte{198, 18, byte(i >> 8), byte(i)}))
	}
	s.Set(fleet, entry)
	s.settings.MaxAutoParticipantIndex = 99
	s.open(paramHost, fleet)
	s.await("a report", func() bool { return len(s.reports) > 0 })
	s.mu.Lock()
	defer s.mu.Unlock()
	report := strings.Join(s.reports[0], " ")
	if len(s.reports[0]) != strategy.MaxAddresses || strings.Count(report, ":7660") != hosts || !strings.Contains(s.log.String(), "too many") {
		t.Errorf("%d addresses have %d hosts at index 0\n%s", len(s.reports[0]), strings.Count(report, ":7660"), &s.log)
	}
}

func TestWrongParamsAreNamed(t *testing.T) {
	for _, c := range []struct{ name, value, want string }{
		{paramHost, " , ", "set this, SRV, or both"},
		{paramHost, "a.test:0", "from 1 to 65535"},
		{paramHost, "a.test:http", "from 1 to 65535"},
		{paramHost, "[2001:db8::1]:7400", "Discovery/Peers"},
		{paramHost, "a..test", "not a DNS name"},
		{paramHost, strings.Repeat("a.", 128), "not a DNS name"},
		{paramHost, strings.Repeat("a,", maxNames+1), "limit of 256"},
		{paramSRV, "_rtps._udp.test:7400", "not a DNS name"},
		{paramInterval, "5", "such as 5s"},
		{paramInterval, "1ms", "at least 100ms"},
		{paramServer, "ns.test", "not an IP address"},
		{paramServer, "127.0.0.1:0", "not an IP address"},
	} {
		params := map[string]string{paramHost: fleet}
		params[c.name] = c.value
		_, err := parseOptions(params)
		if wrong, ok := errors.AsType[*transports.ParamError](err); !ok || wrong.Name != c.name || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s=%.40q: got %v, want %q", c.name, c.value, err, c.want)
		}
	}
}
