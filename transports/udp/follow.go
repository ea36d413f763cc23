package udp

import (
	"context"
	"errors"
	"reflect"
	"time"

	"github.com/gyredds/gyre/transports"
)

// pollInterval is how often interfaces are looked at where the system reports
// no changes, and how soon a failure to follow one is retried.
const pollInterval = time.Second

// follow keeps the transport in step with the network until ctx ends.
func (t *Transport) follow(ctx context.Context, changes <-chan struct{}) {
	var retry <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-changes:
		case <-retry:
		}
		link, changed, err := t.refresh(ctx)
		if changed {
			t.receiver.LinkChanged(link)
		}
		if err == nil {
			retry = nil
			continue
		}
		if retry == nil {
			t.settings.Logger.Warn("cannot follow a change of the network, and will keep trying", "error", err)
		}
		retry = time.After(pollInterval)
	}
}

func (t *Transport) refresh(ctx context.Context) (link transports.Link, changed bool, err error) {
	present, err := listInterfaces()
	if err != nil {
		return link, false, err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.routes.Load() == nil {
		return link, false, nil
	}
	before := t.link
	chosen := t.selector.chooseAgain(present, t.home)
	err = t.adopt(ctx, present, chosen)
	changed = !reflect.DeepEqual(t.link, before)
	if changed {
		t.settings.Logger.Info("the network has changed", "interfaces", describe(chosen))
	}
	return t.link, changed, err
}

// adopt moves the transport to the chosen interfaces. If part of that fails,
// the rest still takes effect.
func (t *Transport) adopt(ctx context.Context, present []iface, chosen []choice) error {
	joinErr := t.joinGroups(ctx, chosen)
	if t.settings.NoUnicastSockets && t.groups.meta == nil {
		return joinErr // no socket at all
	}
	before := t.routes.Load()
	if before == nil {
		before = &routes{outlets: t.outlets}
	}
	after, routeErr := before.update(ctx, present, chosen, time.Now())
	t.routes.Store(after)
	before.closeMulticast(after.multicast)
	t.link = t.describeLink(chosen)
	return errors.Join(joinErr, routeErr)
}
