package quic

import (
	"errors"
	"net"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

func freeAddress() string {
	socket := must(net.ListenPacket("udp", anyPort))
	defer socket.Close()
	return socket.LocalAddr().String()
}

func TestContract(t *testing.T) {
	files, address := newAuthority(t).issue(), freeAddress()
	plugintest.Transport(func() transports.Transport { return New() }, plugintest.Options{
		Params: files.with(paramListen, address), PeerParams: files.with(paramConnect, address),
		WrongParams: params{paramConnect: "hub.test"},
	}).Test(t)
}

func TestAListenerReachesAllAndRelaysNothing(t *testing.T) {
	hub, a := connectedPair(t)
	b := a.successor(false)
	exchange(hub, b)
	if err := errors.Join(hub.send(everyone.locator(), "news"), a.send(everyone.locator(), "gossip"), a.send(b.locator, "gossip")); err != nil {
		t.Fatal(err)
	}
	// A stream keeps its order, so by now all of that has arrived.
	exchange(a, hub)
	exchange(hub, b)
	if a.sourceOf("news") != hub.locator || b.sourceOf("news") != hub.locator || hub.sourceOf("gossip") != a.locator {
		t.Error("an announcement missed a connected node")
	}
	if b.sourceOf("gossip") != (rtps.Locator{}) {
		t.Error("the listener relayed a datagram")
	}
}

func TestNodesThatShareAListDialEachOtherAndThemselves(t *testing.T) {
	files, first, second := newAuthority(t).issue(), freeAddress(), freeAddress()
	a := dialling(t, files.with(paramListen, first), first+","+second)
	b := dialling(t, files.with(paramListen, second), first+","+second)
	const ends = 4 // two of the connections to the other, and both of the one to itself
	a.awaitLog("msg=connected", ends)
	b.awaitLog("msg=connected", ends)
	exchange(a, b)
	if log := a.logged() + b.logged(); strings.Contains(log, "restarted") {
		t.Errorf("one connection displaced another:\n%s", log)
	}
}

func TestCloseDeliversWhatIsQueued(t *testing.T) {
	listener, dialler := connectedPair(t)
	dialler.giveUp = func() {} // or a slow machine would fail
	for i := range 1000 {
		if err := dialler.send(listener.locator, strconv.Itoa(i)); err != nil {
			t.Fatal(err)
		}
	}
	dialler.Close()
	if listener.sourceOf("999") != dialler.locator {
		t.Error("the last datagram was lost")
	}
}

func TestTheQueueToADeadPeerIsBoundedAndReleased(t *testing.T) {
	listener, dialler := connectedPair(t)
	dialler.kill()
	large := strings.Repeat("x", maxDatagram)
	listener.await("a full queue", func() bool { return errors.Is(listener.send(dialler.locator, large), errQueueFull) })
	if queued := listener.queued.Load(); queued > maxQueued {
		t.Errorf("%d bytes are queued", queued)
	}
	exchange(listener, dialler.successor(true))
	listener.await("an empty queue", func() bool { return listener.queued.Load() == 0 })
}

func TestStuckPeersLeaveALittleForOthers(t *testing.T) {
	total := &New().queued
	total.Store(maxQueuedAll)
	o := newOutbox(total)
	if o.put(make([]byte, maxDatagram)) != nil || o.put(make([]byte, maxDatagram-2*lengthBytes)) != nil || o.put(make([]byte, 8)) == nil {
		t.Errorf("the outbox took %d bytes, want about %d", o.queued, assuredQueued)
	}
}

func TestAFullListenerRefusesUntilThereIsRoom(t *testing.T) {
	files := newAuthority(t).issue()
	listener := listening(t, files)
	for range maxAccepted {
		listener.places <- struct{}{}
	}
	dialler := dialling(t, files, listener.address)
	listener.awaitLog("already 1024 connections", 1)
	dialler.awaitLog("CONNECTION_REFUSED", 1)
	<-listener.places
	exchange(listener, dialler)
	dialler.Close()
	listener.await("its place", func() bool { return len(listener.places) < maxAccepted })
}

func TestSendNamesWhatItCannotCarry(t *testing.T) {
	n := listening(t, newAuthority(t).issue())
	if n.send(rtps.Locator{Kind: rtps.LocatorNATS}, "") == nil || n.send(n.locator, strings.Repeat("x", maxDatagram+1)) == nil {
		t.Error("Send took another kind of locator, or too long a datagram")
	}
}

func TestWrongParamsAreNamed(t *testing.T) {
	ca := newAuthority(t)
	good := ca.issue().with(paramConnect, freeAddress())
	pastedKey := string(must(os.ReadFile(good[paramKey])))
	for _, c := range []struct{ name, value, want string }{
		{paramConnect, " , ", "set this, Listen, or both"},
		{paramConnect, "hub.test:0", "not a host and a port"},
		{paramConnect, ":7500", "not a host and a port"},
		{paramConnect, "fd00::1", "not a host and a port"},
		{paramConnect, strings.Repeat("a:1 ", maxTargets+1), "limit of 256"},
		{paramListen, "7500", "missing port"},
		{paramListen, listening(t, ca.issue()).address, "bind"},
		{paramCertificate, "", "is required"},
		{paramCertificate, good[paramKey], "no valid certificate"},
		{paramKey, ca.issue()[paramKey], "does not match"},
		{paramKey, pastedKey, "cannot read"},
		{paramAuthority, "helpers_test.go", "not PEM"},
		{paramAuthority, good[paramKey], "no valid certificate"},
	} {
		n := newNode(t, good.with(c.name, c.value))
		_, err := n.Open(t.Context(), n.settings, n)
		wrong, ok := errors.AsType[*transports.ParamError](err)
		if !ok || wrong.Name != c.name || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "BEGIN") {
			t.Errorf("%s=%.40q: got %v, want %q", c.name, c.value, err, c.want)
		}
	}
}

func TestServerNameIsNotSilentlyIgnored(t *testing.T) {
	_, err := parseTargets(params{paramListen: anyPort, paramServerName: "hub.test"})
	if wrong, ok := errors.AsType[*transports.ParamError](err); !ok || wrong.Name != paramServerName {
		t.Errorf("got %v", err)
	}
}
