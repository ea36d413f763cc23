package udp

import (
	"cmp"
	"context"
	"errors"
	"net"
	"net/netip"
	"os"
	"sync"
	"time"

	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

const (
	// packetSpace holds the largest packet, also of joined datagrams.
	packetSpace = 1 << 16
	// controlSpace holds the control messages of one packet.
	controlSpace = 128
)

// portable is the system that needs only the net package.
type portable struct{}

func (portable) receive(in *inlet) error {
	packet, messages := make([]byte, packetSpace), make([]byte, controlSpace)
	var batch []transports.Datagram
	for {
		n, messageBytes, _, source, err := in.conn.ReadMsgUDPAddrPort(packet, messages)
		if err != nil {
			return err
		}
		batch = in.unpack(batch[:0], packet[:n], source, parseArrival(messages[:messageBytes]))
		if len(batch) > 0 {
			in.receiver.Receive(batch)
		}
	}
}

func (portable) watch(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{} {
	return nic.Poll(ctx, goroutines)
}

func (portable) newOutlet(conn *net.UDPConn) (outlet, error) {
	return &portableOutlet{conn: conn}, nil
}

type portableOutlet struct {
	conn  *net.UDPConn
	stall stall

	// The traffic class is an option of the socket, so senders take turns, as
	// the net package would make them anyway.
	mu    sync.Mutex
	class uint8
}

func (o *portableOutlet) send(to target, batch []transports.Datagram) error {
	host := to.host
	if to.zone != nil {
		host = host.WithZone(to.zone.Name) // for an index, the net package would list the interfaces each time
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	var first error
	for _, datagram := range batch {
		o.setClass(datagram.TrafficClass)
		// The net package cannot try without waiting, so a stalled outlet gets
		// just enough time to try.
		wait, stalled := patience, o.stall.active()
		if stalled {
			wait = 50 * time.Microsecond
		}
		err := o.conn.SetWriteDeadline(time.Now().Add(wait))
		if err == nil {
			_, err = o.conn.WriteToUDPAddrPort(datagram.Data, netip.AddrPortFrom(host, portOf(&datagram)))
		}
		if errors.Is(err, os.ErrDeadlineExceeded) {
			if !stalled {
				o.stall.begin()
			}
			return cmp.Or(first, sendError(datagram.Peer, errCongested))
		}
		first = cmp.Or(first, sendError(datagram.Peer, err))
	}
	return first
}

func (o *portableOutlet) setClass(class uint8) {
	if class != o.class {
		o.class = class
		_ = optionsOf(o.conn).SetTrafficClass(int(class)) // where it is refused, unmarked is better than unsent
	}
}

func (o *portableOutlet) close() { _ = o.conn.Close() }
