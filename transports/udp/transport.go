// Package udp carries RTPS over UDP, on IPv4 or IPv6.
//
// # Sockets
//
// Each receiving port has a socket and a goroutine, which calls the receiver
// directly. Datagrams leave through other sockets, one for each destination
// host, so that a peer whose queue is stuck fills only its own send buffer. A
// datagram's source port is therefore not one to reply to.
//
// On Linux a batch costs one system call, and a run of equal datagrams crosses
// the kernel as one packet (GSO and GRO). While questions and answers follow
// each other within 100 µs, a goroutine polls its socket instead of sleeping.
// Other systems make a call a datagram.
//
// # When the network changes
//
// The choice of interfaces is made again, and the ports stay. While no chosen
// interface is there, the link is loopback. What is sent to an address that
// this host lost in the last 30 seconds goes to loopback too, so that its
// processes can tell each other their new addresses. An IPv6 address is used
// only once the system has found it to be unique.
//
// # Link-local addresses
//
// A locator has no zone. What is sent to an IPv6 link-local address leaves by
// the selected interface on which that address was last heard, or else by
// each. Two peers with one such address on different links cannot both be
// reached.
package udp

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// A Transport is a [transports.Transport], a [transports.PortOpener], a
// [transports.PortReopener] and a [transports.GroupJoiner].
type Transport struct {
	system system

	// routes is all that Send reads. It is nil unless the
	// transport is open.
	routes atomic.Pointer[routes]

	neighbours neighbours
	goroutines sync.WaitGroup

	mu            sync.Mutex
	used          bool // Open or Close has been called
	settings      network.Settings
	family        family
	groupPorts    rtps.Ports
	receiver      transports.Receiver
	selector      nic.Selector
	home          nic.Binding
	unicast       inletPair
	groups        inletPair         // opened when an interface first needs them
	extra         map[uint32]*inlet // by port, from OpenPort
	recv          recvPolicy
	listeners     []listener
	furtherGroups []transports.Group // from SetGroups
	outlets       *outlets
	link          transports.Link
	stopFollowing context.CancelFunc
}

// A system is the part of the transport that an operating system can speed up.
type system interface {
	// newOutlet takes over conn, even if it fails.
	newOutlet(conn *net.UDPConn) (outlet, error)
	// receive passes what arrives to the inlet, until reading fails.
	receive(in *inlet) error
	// watch signals whenever the interfaces may have changed, until ctx ends.
	// Changes are noticed from the moment it returns.
	watch(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{}
}

// New returns a transport that is yet to be opened.
func New() *Transport {
	return &Transport{system: nativeSystem()}
}

// Open chooses interfaces, claims ports and starts to receive.
func (t *Transport) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.used {
		return transports.Link{}, errors.New("udp: a transport can be opened only once, and not after Close")
	}
	t.used, t.receiver = true, receiver
	if err := t.open(ctx, settings); err != nil {
		t.release()
		return transports.Link{}, fmt.Errorf("udp: %w", err)
	}
	return t.link, nil
}

func (t *Transport) open(ctx context.Context, settings network.Settings) (err error) {
	if t.settings, err = complete(settings); err != nil {
		return err
	}
	t.family = familyOf(settings.Protocol)
	if t.groupPorts, err = settings.Ports.Multicast(settings.Domain); err != nil {
		return fmt.Errorf("%w; change the domain or Discovery/Ports", err)
	}
	if t.selector, err = nic.NewSelector(ctx, t.settings); err != nil {
		return err
	}

	// Watching starts before the first look, so that no change falls between.
	following, stop := context.WithCancel(context.WithoutCancel(ctx))
	t.stopFollowing = stop
	changes := t.system.watch(following, &t.goroutines)
	present, err := t.selector.List()
	if err != nil {
		return err
	}
	chosen, err := t.selector.ChooseFirst(present)
	if err != nil {
		return err
	}
	t.home = t.selector.Binding(chosen)
	if t.recv, err = newRecvPolicy(ctx, t.settings, present, t.home); err != nil {
		return err
	}

	if t.unicast, err = t.claimUnicast(ctx, present, chosen); err != nil {
		return err
	}
	if t.outlets, err = newOutlets(ctx, t.system, t.settings, t.home); err != nil {
		return err
	}
	if err := t.adopt(ctx, present, chosen); err != nil {
		return err
	}
	t.start(t.unicast.all()...)
	t.goroutines.Go(func() { t.follow(following, changes) })
	return nil
}

// start gives each inlet its goroutine.
func (t *Transport) start(inlets ...*inlet) {
	for _, in := range inlets {
		in.receiver = t.receiver
		t.goroutines.Go(func() {
			err := t.system.receive(in)
			_ = in.conn.Close() // nothing is buffered that could be lost
			if !in.stopped.Load() {
				t.receiver.Failed(fmt.Errorf("udp: receive on port %d: %w", in.port, err))
			}
		})
	}
}

// Close releases the sockets, and returns once the receiver is no longer being
// called. The receiver itself must therefore not call it.
func (t *Transport) Close() error {
	t.mu.Lock()
	t.used = true
	t.release()
	t.mu.Unlock()
	t.goroutines.Wait()
	return nil
}

func (t *Transport) release() {
	if t.stopFollowing != nil {
		t.stopFollowing()
	}
	if last := t.routes.Swap(nil); last != nil {
		last.closeMulticast(nil)
	}
	if t.outlets != nil {
		t.outlets.close()
	}
	t.unicast.stop()
	t.groups.stop()
	for _, in := range t.extra {
		in.stop()
	}
}
