package tcp

import (
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/network"
)

func TestRedialsFromTheSamePort(t *testing.T) {
	testbed.Inside(t, func() { // where nobody else takes the port meanwhile
		client, server := open(t), open(t, listening)
		first := exchange(client, server)
		for _, dropped := range []func() *connection{
			func() *connection { return server.connection(first) },
			func() *connection { return client.connection(server.locator()) },
		} {
			dropped().abort(nil)
			client.awaitGone(server.locator())
			server.awaitGone(first)
			if again := exchange(client, server); again != first {
				t.Errorf("came from %v, and then from %v", first, again)
			}
		}
	})
}

func TestRedialsFromAnotherPortIfItMust(t *testing.T) {
	testbed.Inside(t, func() {
		client, server := open(t), open(t, listening)
		first := exchange(client, server)
		server.connection(first).abort(nil)
		client.awaitGone(server.locator())
		address, _ := first.AddrPort()
		defer must(net.Listen("tcp", address.String())).Close()
		exchange(client, server)
	})
}

func TestAPeerThatIsDownIsRetriedQuietly(t *testing.T) {
	testbed.Inside(t, func() {
		client, peer := open(t), at("127.0.0.1:7400")
		began := time.Now()
		for range 3 {
			client.send(peer, message(1, 50))
			client.awaitGone(peer)
		}
		if took := time.Since(began); took < 3*minBackOff {
			t.Errorf("three attempts took only %v", took)
		}
		if log := client.logged.String(); strings.Count(log, "\n") != 1 || !strings.Contains(log, `level=DEBUG msg="cannot connect`) {
			t.Errorf("want one debug line, got:\n%s", log)
		}
		exchange(client, open(t, func(s *network.Settings, _ *limits) { s.TCP = network.TCP{Listen: true, Port: 7400} }))
	})
}

func TestBackOffAndHistoryAreBounded(t *testing.T) {
	var r record
	past := make(history)
	for port := range uint16(maxRecords + 10) {
		r = r.afterDialling(false, time.Now())
		past.put(netip.AddrPortFrom(netip.IPv6Loopback(), port), r)
	}
	if r.backOff != maxBackOff || len(past) != maxRecords {
		t.Errorf("a back-off of %v, and %d records", r.backOff, len(past))
	}
	if r = r.afterDialling(true, time.Now()); r.backOff != minBackOff {
		t.Errorf("a back-off of %v after a useful connection", r.backOff)
	}
}

func TestAClientThatLeftIsNotDialled(t *testing.T) {
	client, server := open(t), open(t, listening)
	peer := exchange(client, server)
	client.Close()
	server.awaitGone(peer)
	server.send(peer, message(1, 50))
	server.Close()
	if log := server.logged.String(); strings.Contains(log, "cannot connect") || strings.Contains(log, "WARN") {
		t.Error("the listener has dialled, or warned")
	}
}

func TestStrangersAreClosedWithOneWarning(t *testing.T) {
	server := open(t, listening)
	for range 5 {
		stranger := dialBare(server)
		must(stranger.Write([]byte("GET /")))
		stranger.expectClosed()
	}
	server.Close()
	log := server.logged.String()
	if strings.Count(log, "level=WARN") != 1 || strings.Count(log, "category=tcp") != 5 || !strings.Contains(log, "not RTPS over TCP") {
		t.Error("want a warning and four debug lines that say why")
	}
}

func TestWarningsAreFewAndResume(t *testing.T) {
	var warnings throttle
	now, host, allowed := time.Now(), netip.IPv6Loopback(), 0
	for range 100 {
		if host = host.Next(); warnings.allow(host, now) {
			allowed++
		}
	}
	if later := warnings.allow(host, now.Add(warningPeriod)); allowed != maxWarnings || !later {
		t.Errorf("%d warnings at once, and one later: %v", allowed, later)
	}
}

func TestReadTimeoutAppliesOnlyWithinAMessage(t *testing.T) {
	server := open(t, listening, func(s *network.Settings, _ *limits) { s.TCP.ReadTimeout = 50 * time.Millisecond })
	idle, halting := greet(server), greet(server)
	frame := appendFrame(nil, message(1, 50))
	must(halting.Write(frame[:40]))
	halting.expectClosed()
	server.awaitLog("TCP/ReadTimeout")
	must(idle.Write(frame))
	server.expect(message(1, 50))
}

func TestOpeningTimesOut(t *testing.T) {
	hasty := func(_ *network.Settings, l *limits) { l.openTimeout = 200 * time.Millisecond }
	server := open(t, listening, hasty)
	talker := greet(server)
	dialBare(server).expectClosed()
	server.send(talker.locator(), message(1, 50))
	talker.expect(message(1, 50))

	listener, silent := listenBare(t)
	open(t, hasty, secured(t, selfSigned("client"), network.SSL{})).send(silent, message(1, 50))
	newBare(t, must(listener.Accept())).expectClosed()
}

func limited(s stage, connections int, idle time.Duration) option {
	return func(_ *network.Settings, l *limits) {
		l.connections[s], l.idle, l.openTimeout = connections, idle, time.Hour
	}
}

func TestSilentStrangersGiveWay(t *testing.T) {
	eachStream(t, func(t *testing.T, stream option) {
		server := open(t, stream, listening, limited(greeting, 2, time.Hour))
		first, second := dialBare(server), dialBare(server)
		dialBare(server)
		first.expectClosed()
		exchange(open(t, stream), server)
		second.expectClosed()
	})
}

func TestStalledDialsGiveWay(t *testing.T) {
	tls := secured(t, selfSigned("both"), network.SSL{})
	client := open(t, tls, limited(dialling, 1, time.Hour))
	listener, silent := listenBare(t)
	client.send(silent, message(1, 50))
	stalled := newBare(t, must(listener.Accept()))
	exchange(client, open(t, tls, listening))
	stalled.expectClosed()
}

func TestConnectionsInUseStayAtTheLimit(t *testing.T) {
	server := open(t, listening, limited(established, 1, time.Hour))
	first, second := greet(server), dialBare(server)
	must(second.Write(appendFrame(nil, message(1, 50))))
	second.expectClosed()
	server.awaitLog(errTooMany.Error())
	server.send(first.locator(), message(2, 50))
	first.expect(message(2, 50))
}

func TestTheLongestSilentGivesWayAtTheLimit(t *testing.T) {
	server := open(t, listening, limited(established, 2, 0))
	talker, silent := greet(server), greet(server)
	must(talker.Write(appendFrame(nil, message(1, 50))))
	server.expect(message(1, 50))
	server.send(silent.locator(), message(2, 50))
	greet(server)
	silent.expectClosed()
	server.send(talker.locator(), message(3, 50))
	talker.expect(message(3, 50))
}
