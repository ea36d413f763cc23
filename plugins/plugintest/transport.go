package plugintest

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

// Transport checks a transport in this process. Each call of create returns a new
// one. Two instances must be able to reach each other, and send about 16 MiB.
func Transport(create func() transports.Transport, options Options) Suite {
	return inProcess(create, options, transportChecks)
}

type transportSubject struct {
	create func(*trial) transports.Transport
}

func transportChecks(create func(*trial) transports.Transport) []check {
	s := transportSubject{create}
	open := func(t *trial, params map[string]string) (io.Closer, error) {
		n := s.newNode(t, newLedger(), "first")
		return n.transport, n.open(t.settings(params))
	}
	return append(lifecycle{open}.checks(),
		check{"delivers by unicast", s.deliversByUnicast, true},
		check{"delivers announcements", s.deliversAnnouncements, false},
		check{"delivers every size up to MaxDatagram", s.deliversEverySize, false},
		check{"sends from many goroutines", s.sendsConcurrently, false},
		check{"sends from within Receive", s.sendsWithinReceive, false},
		check{"goes on past a bad destination", s.goesOnPastBadDestination, false},
		check{"waits for no stuck or dead peer", s.waitsForNoPeer, false},
		check{"receives on further ports", s.receivesOnFurtherPorts, false},
		check{"closes under traffic", s.closesUnderTraffic, false},
		check{"works after a restart", s.worksAfterRestart, false},
	)
}

func (s transportSubject) newNode(t *trial, l *ledger, name string) *node {
	return &node{doorway: doorway{t: t}, ledger: l, transport: s.create(t), name: name}
}

// pair opens two instances.
func (s transportSubject) pair(t *trial) (a, b *node) {
	l := newLedger()
	a, b = s.newNode(t, l, "first"), s.newNode(t, l, "second")
	t.mustHaveOpened(a.open(t.settings(t.Params)))
	if err := b.open(t.settings(t.PeerParams)); err != nil {
		t.fatal("a second instance failed to open: %w; let each take addresses of its own, or give the second its own Params", err)
	}
	return a, b
}

// connected opens two instances that have reached each other.
func (s transportSubject) connected(t *trial) (a, b *node) {
	a, b = s.pair(t)
	connect(a, b)
	return a, b
}

// connect goes through what discovery does, as a transport may learn its routes from that.
func connect(a, b *node) {
	hello := a.datagram(smallest)
	for _, ends := range [][2]*node{{b, a}, {a, b}} {
		from, to := ends[0], ends[1]
		for _, list := range []func() []rtps.Locator{to.meta, to.data} {
			data := a.datagram(smallest)
			if !a.t.eventually(func() bool {
				a.announce(hello)
				b.announce(hello)
				from.post(addressed(data, list()))
				return to.has(data)
			}) {
				a.t.fatal("nothing that the %s instance sent to %v reached the %s%s; "+
					"receive at the unicast locators of Link.Meta and Link.Data, also once the context of Open has ended",
					from.name, list(), to.name, from.lastError())
			}
		}
	}
}

func (n *node) meta() []rtps.Locator { return n.link.Load().Meta.Unicast }
func (n *node) data() []rtps.Locator { return n.link.Load().Data.Unicast }

func (n *node) announce(data []byte) {
	for batch := range slices.Chunk(addressed(data, n.link.Load().Announce), 64) {
		n.post(batch)
	}
}

// deliver sends a batch of the sizes, and repeats what is lost. It returns the
// sizes that never arrive.
func (n *node) deliver(to *node, at []rtps.Locator, sizes ...int) (lost []int) {
	var missing [][]byte
	for _, size := range sizes {
		missing = append(missing, n.datagram(size))
	}
	n.t.eventually(func() bool {
		if missing = slices.DeleteFunc(missing, to.has); len(missing) == 0 {
			return true
		}
		var batch []transports.Datagram
		for _, data := range missing {
			batch = append(batch, addressed(data, at)...)
		}
		n.post(batch)
		return false
	})
	for _, data := range missing {
		lost = append(lost, len(data))
	}
	return lost
}

func (s transportSubject) deliversByUnicast(t *trial) {
	a, b := s.connected(t)
	if slices.Equal(a.data(), b.data()) {
		t.fatal("both instances advertise %v; give each unicast locators of its own", a.data())
	}
}

// One direction is enough: whoever hears an announcement answers by unicast.
func (s transportSubject) deliversAnnouncements(t *trial) {
	a, b := s.pair(t)
	if len(a.link.Load().Announce)+len(b.link.Load().Announce) == 0 {
		t.skip("Link.Announce is empty, so a discovery plugin must find its peers")
	}
	fromA, fromB := a.datagram(smallest), b.datagram(smallest)
	if !t.eventually(func() bool {
		a.announce(fromA)
		b.announce(fromB)
		return b.has(fromA) || a.has(fromB)
	}) {
		t.fatal("nothing sent to Link.Announce reached the other instance%s; list where peers listen, or deliver it to all of them", b.lastError())
	}
}

func (s transportSubject) deliversEverySize(t *trial) {
	a, b := s.connected(t)
	largest := min(a.maxDatagram(), b.maxDatagram())
	var sizes []int
	for size := smallest; size < largest; size *= 2 {
		sizes = append(sizes, size, size) // a run of equals may take another path
	}
	for _, ends := range [][2]*node{{a, b}, {b, a}} {
		from, to := ends[0], ends[1]
		for _, batch := range [][]int{sizes, {largest}} {
			if lost := from.deliver(to, to.data(), batch...); len(lost) > 0 {
				t.fatal("datagrams of %v bytes never arrived%s; carry up to MaxDatagram, which is %d, or lower it", lost, from.lastError(), largest)
			}
		}
	}
}

func (s transportSubject) sendsConcurrently(t *trial) {
	a, b := s.connected(t)
	t.together(callers, func(i int) {
		if lost := a.deliver(b, b.data(), slices.Repeat([]int{smallest + 24*i}, 32)...); len(lost) > 0 {
			t.fatal("%d datagrams never arrived%s; guard what calls of Send share", len(lost), a.lastError())
		}
	})
}

func (s transportSubject) sendsWithinReceive(t *trial) {
	a, b := s.connected(t)
	question, answer := a.datagram(smallest), b.datagram(smallest)
	b.reply.Store(&transports.Datagram{Peer: a.data()[0], Data: answer})
	if !t.eventually(func() bool { a.post(addressed(question, b.data())); return a.has(answer) }) {
		t.fatal("what was sent from within Receive never arrived%s; call Receive without a lock or a goroutine that Send needs", b.lastError())
	}
}

func (s transportSubject) goesOnPastBadDestination(t *trial) {
	a, b := s.connected(t)
	// Neither has a port, so neither can be a stranger's.
	nowhere := []rtps.Locator{{Kind: b.data()[0].Kind}, {Kind: b.data()[0].Kind, Address: b.data()[0].Address}}
	bad, good := a.datagram(smallest), a.datagram(smallest)
	batch := append(addressed(bad, nowhere), addressed(good, b.data())...)
	if !t.eventually(func() bool { a.post(batch); return b.has(good) }) {
		t.fatal("a datagram behind one for %s never arrived; send the rest of the batch, and then return the first error", nowhere[0])
	}
}

func (s transportSubject) waitsForNoPeer(t *trial) {
	a, b := s.connected(t)
	batch := slices.Repeat(addressed(a.datagram(min(a.maxDatagram(), b.maxDatagram(), 8<<10)), b.data()[:1]), 4)
	flood := func(peer string) {
		_ = t.call("Send to a peer that "+peer, sendRule, func() error {
			for range 256 {
				a.send(batch)
			}
			return nil
		})
	}
	_, release := b.block(t.Patience, func() { a.post(batch) })
	defer release()
	flood("reads nothing")
	release()
	t.close(b.transport)
	flood("has gone")
}

func (s transportSubject) receivesOnFurtherPorts(t *trial) {
	a, b := s.connected(t)
	opener, ok := b.transport.(transports.PortOpener)
	at, err := b.data()[0], errors.ErrUnsupported
	if ok {
		err = t.call("OpenPort", "it must not wait for a peer", func() (err error) {
			ctx, cancel := context.WithCancel(t.ctx)
			defer cancel()
			at.Port, err = opener.OpenPort(ctx)
			return err
		})
	}
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		t.skip("it opens none, which is allowed")
	case err != nil:
		t.fatal("OpenPort failed: %w", err)
	case len(a.deliver(b, []rtps.Locator{at}, smallest)) > 0:
		t.fatal("nothing sent to %s arrived; receive on the port that OpenPort returns, at each address of the link", at)
	}
	if err := t.call("ClosePort", "it must not wait for a peer", func() error { return opener.ClosePort(at.Port) }); err != nil {
		t.fatal("ClosePort failed: %w", err)
	}
}

func (s transportSubject) closesUnderTraffic(t *trial) {
	a, b := s.connected(t)
	toA, toB := addressed(b.datagram(smallest), a.data()), addressed(a.datagram(smallest), b.data())
	b.reply.Store(&toA[0]) // the Receive that Close waits for goes on to Send
	b.closeWhileCalled(b.transport, t.Patience, func() {
		a.post(toB)
		b.post(toA)
	})
}

func (s transportSubject) worksAfterRestart(t *trial) {
	former, b := s.connected(t)
	t.close(former.transport)
	a, settings := s.newNode(t, b.ledger, "restarted"), t.settings(t.Params)
	settings.Former = network.Former{Meta: former.meta(), Data: former.data()}
	if err := a.open(settings); err != nil {
		t.fatal("Open failed after a restart: %w; release everything in Close, and take new addresses if those of Settings.Former are gone", err)
	}
	connect(a, b)
}
