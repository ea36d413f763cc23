package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// OpenPort fails with [errors.ErrUnsupported] if the plugin has no ports to open.
// It waits up to five seconds for a plugin that is down.
func (t *Transport) OpenPort(ctx context.Context) (port uint32, err error) {
	patience, cancel := within(ctx, callTimeout)
	defer cancel()
	for {
		err = t.change(func(c *carrier) (err error) {
			if port, err = c.openPort(ctx, 0); err == nil {
				t.ports[port] = true
			}
			return err
		})
		if !errors.Is(err, errDown) || !sleep(patience, minPause) {
			return port, t.named(err)
		}
	}
}

// ClosePort releases a port that OpenPort returned, also while the plugin is down.
func (t *Transport) ClosePort(port uint32) error {
	return t.unlessDown(t.change(func(c *carrier) error {
		held, known := t.ports[port]
		if delete(t.ports, port); known && !held {
			return nil
		}
		return c.closePort(context.Background(), port)
	}))
}

// SetGroups fails with [errors.ErrUnsupported] if the plugin joins no further
// groups. It succeeds while the plugin is down, which is told once it is back.
func (t *Transport) SetGroups(ctx context.Context, groups []transports.Group) error {
	return t.unlessDown(t.change(func(c *carrier) error {
		t.groups = slices.Clone(groups)
		err := c.setGroups(ctx, groups)
		if errors.Is(err, errors.ErrUnsupported) {
			t.groups = nil
		}
		return err
	}))
}

// change gives do the state to change, and the carrier to tell, which may be nil.
func (t *Transport) change(do func(*carrier) error) error {
	if !t.serving.Load() {
		return net.ErrClosed
	}
	t.state.Lock()
	defer t.state.Unlock()
	return do(t.current.Load())
}

func (t *Transport) unlessDown(err error) error {
	if errors.Is(err, errDown) {
		return nil
	}
	return t.named(err)
}

// replay gives a carrier the ports and groups, and makes it the current one.
func (t *Transport) replay(ctx context.Context, c *carrier) error {
	t.state.Lock()
	defer t.state.Unlock()
	for _, port := range slices.Sorted(maps.Keys(t.ports)) {
		err := c.reopenPort(ctx, port)
		t.ports[port] = err == nil
		if err = t.replayed(ctx, "OpenPort", err); err != nil {
			return err
		}
	}
	if len(t.groups) > 0 {
		if err := t.replayed(ctx, "SetGroups", c.setGroups(ctx, t.groups)); err != nil {
			return err
		}
	}
	t.current.Store(c)
	return nil
}

func (c *carrier) openPort(ctx context.Context, wanted uint32) (port uint32, err error) {
	err = c.call(ctx, func(ctx context.Context) error {
		response, openErr := c.service.OpenPort(ctx, &pluginv1.OpenPortRequest{WantedPort: wanted})
		if port = response.GetPort(); openErr == nil && port == 0 {
			return errors.New("it opened port 0, which is not a port")
		}
		return openErr
	})
	return port, err
}

func (c *carrier) reopenPort(ctx context.Context, wanted uint32) error {
	port, err := c.openPort(ctx, wanted)
	if err != nil || port == wanted {
		return err
	}
	return errors.Join(fmt.Errorf("it cannot take port %d again, where peers still send", wanted), c.closePort(ctx, port))
}

func (c *carrier) closePort(ctx context.Context, port uint32) error {
	return c.call(ctx, func(ctx context.Context) error {
		_, err := c.service.ClosePort(ctx, &pluginv1.ClosePortRequest{Port: port})
		return err
	})
}

func (c *carrier) setGroups(ctx context.Context, groups []transports.Group) error {
	return c.call(ctx, func(ctx context.Context) error {
		_, err := c.service.SetGroups(ctx, &pluginv1.SetGroupsRequest{Groups: protocol.EncodeGroups(groups)})
		return err
	})
}

// call makes one that a plugin may leave unimplemented. A nil carrier is down.
func (c *carrier) call(ctx context.Context, do func(context.Context) error) error {
	if c == nil {
		return errDown
	}
	var unsupported error
	err := c.child.call(ctx, func(ctx context.Context) error {
		err := do(ctx)
		if status.Code(err) == codes.Unimplemented {
			unsupported = c.child.explain(ctx, err)
			return nil
		}
		return err
	})
	return cmp.Or(err, unsupported)
}
