package udp

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// follow keeps the transport in step with the network until ctx ends.
func (t *Transport) follow(ctx context.Context, changes <-chan struct{}) {
	nic.Follow(ctx, changes, t.settings.Logger, func() error {
		link, changed, err := t.refresh(ctx)
		if changed {
			t.receiver.LinkChanged(link)
		}
		return err
	})
}

func (t *Transport) refresh(ctx context.Context) (link transports.Link, changed bool, err error) {
	present, err := t.selector.List()
	if err != nil {
		return link, false, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.routes.Load() == nil {
		return link, false, nil
	}
	before := t.link
	chosen := t.selector.ChooseAgain(present, t.home)
	err = t.adopt(ctx, present, chosen)
	changed = !reflect.DeepEqual(t.link, before)
	if changed {
		t.settings.Logger.Info("the network has changed", "interfaces", nic.Describe(chosen))
	}
	return t.link, changed, err
}

// adopt moves the transport to the chosen interfaces. If part of that fails,
// the rest still takes effect.
func (t *Transport) adopt(ctx context.Context, present []nic.Interface, chosen []nic.Choice) error {
	t.listeners = t.recv.listeners(present, chosen)
	joinErr := t.joinGroups(ctx)
	if t.settings.NoUnicastSockets && t.groups.meta == nil {
		return joinErr // no socket at all
	}
	before := t.routes.Load()
	if before == nil {
		before = &routes{fixed: fixed{t.family, t.outlets, &t.neighbours, t.groupPorts.Meta}}
	}
	after, routeErr := before.update(ctx, present, chosen, time.Now())
	after.nat = t.selector.NAT(chosen)
	t.routes.Store(after)
	before.closeMulticast(after.multicast)
	t.link = t.describeLink(chosen)
	return errors.Join(joinErr, routeErr)
}
