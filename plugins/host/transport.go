package host

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// A Transport is a [transports.Transport], a [transports.PortOpener] and a
// [transports.GroupJoiner] that a plugin serves. Its errors name the plugin.
type Transport struct {
	plugin Plugin
	// current is nil unless the transport is open.
	current atomic.Pointer[carrier]

	closed context.Context // it cuts Open short
	cancel context.CancelFunc

	mu     sync.Mutex // held throughout Open and Close
	opened bool
}

// NewTransport returns a transport whose Open launches the plugin.
func NewTransport(plugin Plugin) *Transport {
	t := &Transport{plugin: plugin}
	t.closed, t.cancel = context.WithCancel(context.Background())
	return t
}

// Open launches the plugin and opens its transport, within ten seconds. The
// plugin's Params are added to those of the settings.
func (t *Transport) Open(ctx context.Context, settings network.Settings, receiver transports.Receiver) (transports.Link, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.opened || t.closed.Err() != nil {
		return transports.Link{}, t.named(errors.New("it can be opened only once, and not after Close"))
	}
	t.opened = true

	ctx, cancel := within(ctx, startTimeout)
	defer cancel()
	defer context.AfterFunc(t.closed, cancel)()

	path, err := t.plugin.locate()
	if err != nil {
		return transports.Link{}, t.named(err)
	}
	c, link, err := openCarrier(ctx, path, t.complete(settings), t.plugin.NoRings)
	if err != nil {
		return transports.Link{}, t.named(err)
	}
	t.current.Store(c)
	c.start(receiver, func(err error) { receiver.Failed(t.named(err)) })
	return link, nil
}

func (t *Transport) complete(settings network.Settings) network.Settings {
	params := make(map[string]string)
	maps.Copy(params, settings.Params)
	maps.Copy(params, t.plugin.Params)
	settings.Params = params
	if settings.Logger == nil {
		settings.Logger = slog.New(slog.DiscardHandler)
	}
	settings.Logger = settings.Logger.With("plugin", t.plugin.Name)
	return settings
}

// Send queues a batch for the plugin, and so cannot report a destination that
// fails. If the plugin takes nothing for 50 ms, Send drops what does not fit.
func (t *Transport) Send(batch []transports.Datagram) error {
	c := t.current.Load()
	if c == nil {
		return t.named(net.ErrClosed)
	}
	return t.named(c.outbox.Put(batch))
}

// OpenPort fails with [errors.ErrUnsupported] if the plugin has no ports to open.
func (t *Transport) OpenPort(ctx context.Context) (port uint32, err error) {
	err = t.call(ctx, func(ctx context.Context, service pluginv1.TransportServiceClient) error {
		response, err := service.OpenPort(ctx, &pluginv1.OpenPortRequest{})
		if port = response.GetPort(); err == nil && port == 0 {
			return errors.New("it opened port 0, which is not a port")
		}
		return err
	})
	return port, err
}

// ClosePort releases a port that OpenPort returned.
func (t *Transport) ClosePort(port uint32) error {
	return t.call(context.Background(), func(ctx context.Context, service pluginv1.TransportServiceClient) error {
		_, err := service.ClosePort(ctx, &pluginv1.ClosePortRequest{Port: port})
		return err
	})
}

// SetGroups fails with [errors.ErrUnsupported] if the plugin joins no further groups.
func (t *Transport) SetGroups(ctx context.Context, groups []transports.Group) error {
	return t.call(ctx, func(ctx context.Context, service pluginv1.TransportServiceClient) error {
		_, err := service.SetGroups(ctx, &pluginv1.SetGroupsRequest{Groups: protocol.EncodeGroups(groups)})
		return err
	})
}

func (t *Transport) call(ctx context.Context, do func(context.Context, pluginv1.TransportServiceClient) error) error {
	c := t.current.Load()
	if c == nil {
		return t.named(net.ErrClosed)
	}
	ctx, cancel := within(ctx, callTimeout)
	defer cancel()
	if err := do(ctx, c.service); err != nil {
		return t.named(c.child.explain(ctx, err))
	}
	return nil
}

// Close gives the plugin three seconds to send what is queued and to exit, and
// then kills it. The receiver must not call Close, which waits for it.
func (t *Transport) Close() error {
	t.cancel()
	t.mu.Lock()
	defer t.mu.Unlock()
	if c := t.current.Swap(nil); c != nil {
		return t.named(c.close())
	}
	return nil
}

func (t *Transport) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("transport plugin %q: %w", t.plugin.Name, err)
}
