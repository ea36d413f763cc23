package host

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// A carrier is one launch of a transport plugin, with its streams.
type carrier struct {
	child   *child
	service pluginv1.TransportServiceClient
	kind    rtps.LocatorKind
	// elements counts the NetworkInterface elements that a link may refer to.
	elements int

	outbox   *dataPath
	exchange pluginv1.TransportService_ExchangeClient
	watch    pluginv1.TransportService_WatchClient

	// ending is claimed by the first failure, or else by close.
	ending     atomic.Bool
	exchanged  chan struct{} // closed when the exchange has ended
	goroutines sync.WaitGroup
}

func openCarrier(ctx context.Context, child *child, settings network.Settings, noRings bool) (*carrier, transports.Link, error) {
	c := &carrier{
		child: child, service: pluginv1.NewTransportServiceClient(child.conn), elements: len(settings.Interfaces),
		outbox: newDataPath(noRings), exchanged: make(chan struct{}),
	}
	link, err := c.open(ctx, settings)
	if err != nil {
		c.outbox.release()
		return nil, transports.Link{}, err
	}
	return c, link, nil
}

func (c *carrier) open(ctx context.Context, settings network.Settings) (link transports.Link, err error) {
	request := &pluginv1.OpenRequest{Settings: protocol.EncodeSettings(settings), Rings: c.outbox.offer()}
	request.Settings.LogLevel = int32(lowestLevel(ctx, settings.Logger))
	response, err := c.service.Open(ctx, request)
	if err != nil {
		return link, err
	}
	if link, err = protocol.DecodeLink(response.GetLink(), c.elements); err != nil {
		return link, err
	}
	if err := checkHeeded(settings, link); err != nil {
		return link, err
	}
	if err := c.outbox.settle(response, settings.Logger); err != nil {
		return link, err
	}
	c.kind = link.Kind

	// The streams outlive ctx, but it still bounds their start.
	defer context.AfterFunc(ctx, c.child.giveUp)()
	if c.watch, err = c.service.Watch(c.child.alive, &pluginv1.WatchRequest{}); err != nil {
		return link, err
	}
	c.exchange, err = c.service.Exchange(c.child.alive)
	return link, err
}

// start runs the streams. The first to end calls failed, unless close came first.
func (c *carrier) start(receiver transports.Receiver, failed func(error)) {
	fail := func(err error) {
		if !c.ending.CompareAndSwap(false, true) {
			return
		}
		c.outbox.Close()
		err = c.child.explain(context.Background(), err)
		c.child.process.kill()
		failed(err)
	}
	c.goroutines.Go(func() {
		// If sending fails, it is receiving that learns why.
		if c.outbox.stream.Drain(c.exchange.Send) == nil {
			_ = c.exchange.CloseSend()
		}
	})
	deliver := deliverTo(receiver, c.kind)
	c.goroutines.Go(func() {
		defer close(c.exchanged)
		fail(receiveStream(c.exchange, deliver))
	})
	if c.outbox.rings != nil {
		c.goroutines.Go(func() { c.outbox.runRings(c.child.alive, deliver, fail) })
	}
	c.goroutines.Go(func() { fail(c.followLink(receiver)) })
}

func (c *carrier) followLink(receiver transports.Receiver) error {
	for {
		response, err := c.watch.Recv()
		if err != nil {
			return err
		}
		link, err := protocol.DecodeLink(response.GetLink(), c.elements)
		if err != nil {
			return err
		}
		if link.Kind != c.kind {
			return fmt.Errorf("invalid link: its kind changed from %d to %d", c.kind, link.Kind)
		}
		receiver.LinkChanged(link)
	}
}

// close lets the last datagrams out, as they are usually goodbyes.
func (c *carrier) close() (err error) {
	healthy := c.ending.CompareAndSwap(false, true)
	c.outbox.Close()
	if healthy {
		ctx, cancel := context.WithTimeout(context.Background(), stopTimeout)
		defer cancel()
		select {
		case <-c.exchanged:
		case <-ctx.Done():
		}
		err = c.child.process.stop(ctx)
	}
	c.child.release()
	c.goroutines.Wait()
	c.outbox.release()
	return err
}
