package host

import (
	"context"
	"errors"
	"net"
	"sync"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// A Discovery is a [strategy.Strategy] that a plugin serves. Its errors name the plugin.
//
// While the plugin is down, its last addresses stand. The listener is called from
// one goroutine at a time, and its Failed never: the plugin is restarted instead.
type Discovery struct {
	*supervisor

	state   sync.Mutex // held throughout an update, so that they keep their order
	current *child     // nil while the plugin is down
	last    *pluginv1.UpdateRequest
}

// NewDiscovery returns a strategy whose Open launches the plugin.
func NewDiscovery(plugin Plugin) *Discovery {
	return &Discovery{supervisor: newSupervisor(plugin, KindDiscovery)}
}

// Open launches the plugin and opens its strategy, within ten seconds. The
// plugin's Params are added to those of the settings.
func (d *Discovery) Open(ctx context.Context, settings network.Settings, listener strategy.Listener) error {
	return d.open(ctx, settings.Params, settings.Logger, func(ctx context.Context, c *child) (func() error, error) {
		request := &pluginv1.DiscoveryServiceOpenRequest{Settings: protocol.EncodeSettings(settings)}
		request.Settings.Params, request.Settings.LogLevel = d.params, int32(lowestLevel(ctx, d.log))
		if _, err := pluginv1.NewDiscoveryServiceClient(c.conn).Open(ctx, request); err != nil {
			return nil, err
		}
		if err := d.replay(ctx, c); err != nil {
			return nil, err
		}
		var watching sync.WaitGroup
		watching.Go(func() { c.fail(c.explain(context.Background(), relayNews(c, listener))) })
		return func() error {
			d.state.Lock()
			d.current = nil
			d.state.Unlock()
			defer watching.Wait()
			return c.stop()
		}, nil
	})
}

// replay brings a child up to date, and makes it the current one.
func (d *Discovery) replay(ctx context.Context, c *child) error {
	d.state.Lock()
	defer d.state.Unlock()
	if d.last != nil {
		if err := d.replayed(ctx, "Update", d.send(ctx, c)); err != nil {
			return err
		}
	}
	d.current = c
	return nil
}

// relayNews keeps nothing, so a flood waits in the plugin.
func relayNews(c *child, listener strategy.Listener) error {
	stream, err := pluginv1.NewDiscoveryServiceClient(c.conn).Watch(c.alive, &pluginv1.DiscoveryServiceWatchRequest{}, largeAnswers)
	for err == nil {
		var news *pluginv1.DiscoveryServiceWatchResponse
		if news, err = stream.Recv(); err == nil {
			err = protocol.DeliverNews(news, listener)
		}
	}
	return err
}

// Update succeeds while the plugin is down, which is told once it is back.
func (d *Discovery) Update(ctx context.Context, local strategy.Local) error {
	if !d.serving.Load() {
		return d.named(net.ErrClosed)
	}
	request := protocol.EncodeLocal(local)
	if err := checkSize(request); err != nil {
		return d.named(err)
	}
	d.state.Lock()
	defer d.state.Unlock()
	if d.last = request; d.current == nil {
		return nil
	}
	if err := d.send(ctx, d.current); !errors.Is(err, errDown) {
		return d.named(err)
	}
	return nil
}

func (d *Discovery) send(ctx context.Context, c *child) error {
	return c.call(ctx, func(ctx context.Context) error {
		_, err := pluginv1.NewDiscoveryServiceClient(c.conn).Update(ctx, d.last)
		return err
	})
}

// Close gives the plugin three seconds to exit, and then kills it. The listener
// must not call Close, which waits for it.
func (d *Discovery) Close() error { return d.close() }
