package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/gyredds/gyre/internal/ring"
	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// sendPatience outlasts a turn of the scheduler on a busy machine.
const sendPatience = 50 * time.Millisecond

// A dataPath takes datagrams to a plugin and back: through rings if both ends
// can, and otherwise on the Exchange stream. That runs in either case, as its
// end tells each side that the other is done.
type dataPath struct {
	stream *protocol.Outbox
	// rings is nil unless they are on offer or in use, and noRings then says why.
	rings   *protocol.Rings
	noRings string
	// corrupt takes what Put finds, as its caller cannot wait for a plugin to be ended.
	corrupt chan error
}

func newDataPath(noRings bool) *dataPath {
	d := &dataPath{stream: protocol.NewOutbox(sendPatience), corrupt: make(chan error, 1)}
	if noRings {
		d.noRings = "the configuration asks for it"
	}
	return d
}

// offer returns the rings for an OpenRequest, or nil.
func (d *dataPath) offer() (offer *pluginv1.Rings) {
	if d.noRings != "" {
		return nil
	}
	var err error
	if d.rings, offer, err = protocol.OfferRings(sendPatience); err != nil {
		d.noRings = err.Error()
	}
	return offer
}

// settle takes the plugin's answer to the offer.
func (d *dataPath) settle(response *pluginv1.OpenResponse, log *slog.Logger) error {
	switch {
	case response.GetUsesRings() && d.rings == nil:
		return errors.New("it claims to use rings, and was offered none")
	case response.GetUsesRings():
		d.rings.Withdraw()
		log.Debug("datagrams go through shared memory")
		return nil
	case d.rings != nil:
		d.rings.Close()
		d.rings, d.noRings = nil, fmt.Sprintf("%.200s", cmp.Or(response.GetRingsError(), "the plugin does not use rings"))
	}
	log.Debug("datagrams go through gRPC", "reason", d.noRings)
	return nil
}

// Put copies a batch for the plugin to send.
func (d *dataPath) Put(batch []transports.Datagram) error {
	if d.rings == nil {
		return d.stream.Put(batch)
	}
	err := d.rings.Put(batch)
	if errors.Is(err, ring.ErrCorrupt) {
		select {
		case d.corrupt <- err:
		default:
		}
	}
	return err
}

// Close refuses further datagrams. Those that are in still reach the plugin.
func (d *dataPath) Close() {
	if d.rings != nil {
		d.rings.Seal() // before the stream ends, which tells the plugin to take the last
	}
	d.stream.Close()
}

// release frees the rings, once runRings has returned.
func (d *dataPath) release() {
	if d.rings != nil {
		d.rings.Close()
	}
}

// runRings delivers what arrives until alive ends, and reports nonsense in
// either ring.
func (d *dataPath) runRings(alive context.Context, deliver func([]transports.Datagram) error, fail func(error)) {
	drained := make(chan struct{})
	go func() {
		defer close(drained)
		if err := d.rings.Drain(deliver); err != nil {
			fail(fmt.Errorf("its ring to the host: %w", err))
		}
	}()
	select {
	case err := <-d.corrupt:
		fail(fmt.Errorf("its ring from the host: %w", err))
	case <-alive.Done():
	}
	d.rings.Stop()
	<-drained
}

func receiveStream(stream pluginv1.TransportService_ExchangeClient, deliver func([]transports.Datagram) error) error {
	var inbox protocol.Inbox
	for {
		batch, err := inbox.Next(stream)
		if err == nil {
			err = deliver(batch)
		}
		if err != nil {
			return err
		}
	}
}

// deliverTo returns a function that checks a batch and passes it on.
func deliverTo(receiver transports.Receiver, kind rtps.LocatorKind) func([]transports.Datagram) error {
	return func(batch []transports.Datagram) error {
		for i := range batch {
			if source := &batch[i].Peer; source.Kind == 0 {
				*source = rtps.Locator{}
			} else if source.Kind != kind {
				return fmt.Errorf("malformed batch: the source %s is not of the link's kind, %d", source, kind)
			}
		}
		if len(batch) > 0 {
			receiver.Receive(batch)
		}
		return nil
	}
}
