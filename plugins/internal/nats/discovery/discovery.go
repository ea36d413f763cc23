// Package discovery finds participants through a registry in the key-value store
// of NATS JetStream. Each has its announcement under the key DOMAIN.PREFIX.
package discovery

import (
	"bytes"
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/internal/nats/broker"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const (
	// lingering is how long Close tries to delete those that have just left.
	lingering = time.Second
	// maxFailures in a row move the plugin to another server, as this one may be
	// cut off from its cluster.
	maxFailures = 5
)

// A Registry is a [strategy.Strategy].
type Registry struct {
	broker   broker.Broker
	roster   *roster
	listener strategy.Listener
	wanted   jetstream.KeyValueConfig
	stem     string // of every key
}

// New returns a registry to open.
func New() *Registry { return &Registry{roster: newRoster()} }

// Params implements [transports.Configurable].
func (*Registry) Params() []transports.Param {
	return broker.Params(
		transports.Param{Name: "Bucket", Help: "the key-value bucket, which is created if need be; default gyre"},
		transports.Param{Name: "Replicas", Help: "the copies of a new bucket, 1 to 5; default 3, or 1 until there are three servers"},
		transports.Param{Name: "TTL", Help: "how long a new bucket keeps an entry that is not refreshed; default 30s"},
	)
}

// Open implements [strategy.Strategy].
func (r *Registry) Open(_ context.Context, settings network.Settings, listener strategy.Listener) (err error) {
	if r.wanted, err = parseBucket(settings.Params); err != nil {
		return err
	}
	r.listener, r.stem = listener, fmt.Sprintf("%d.", settings.Domain)
	return r.broker.Open(settings, r.attend)
}

// Update implements [strategy.Strategy].
func (r *Registry) Update(_ context.Context, local strategy.Local) error {
	r.roster.replace(local.Participants)
	return nil
}

// Close implements [strategy.Strategy]. It leaves the entries of participants
// that are still listed, as the plugin may only be restarting.
func (r *Registry) Close() error {
	r.roster.awaitDeletions(lingering)
	r.broker.Close()
	return nil
}

// attend is the session on one connection. After any fault, such as an election
// or a deleted bucket, it starts afresh.
func (r *Registry) attend(ctx context.Context, conn *nats.Conn) error {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(r.broker.Timeout()))
	if err != nil {
		return err
	}
	var backoff broker.Backoff
	for failures := 1; ; failures++ {
		worked, err := r.follow(ctx, js)
		if ctx.Err() != nil {
			return nil
		}
		if worked {
			failures, backoff = 1, broker.Backoff{}
		}
		if failures == maxFailures {
			return fmt.Errorf("it does not serve the bucket %s: %w", r.wanted.Bucket, err)
		}
		if failures > 1 { // one is usual at an election
			r.broker.Complain("cannot use the JetStream bucket "+r.wanted.Bucket, err)
		}
		backoff.Wait(ctx)
	}
}

// follow keeps the bucket and the listener up to date, until something fails. It
// reports whether it got as far as a put and the watch both working.
func (r *Registry) follow(ctx context.Context, js jetstream.JetStream) (worked bool, err error) {
	b, err := openBucket(ctx, js, r.wanted)
	if err != nil {
		return false, err
	}
	if b.config.TTL == 0 {
		r.broker.Complain("the entries of killed processes will stay", fmt.Errorf("the bucket %s has no TTL", b.Bucket()))
	}
	entries, stop, err := r.watch(ctx, b)
	if err != nil {
		return false, err
	}
	defer stop()

	refresh := time.NewTicker(max(cmp.Or(b.config.TTL, r.wanted.TTL), minTTL) / 3)
	defer refresh.Stop()
	// A watch dies silently with the node that serves it. What is put must come
	// back, which shows that sooner than the client's own heartbeats do.
	var overdue <-chan time.Time
	var stored map[rtps.Prefix][]byte
	signal(r.roster.changed)
	for {
		select {
		case <-ctx.Done():
			return worked, nil
		case <-overdue:
			return worked, errors.New("its watch has fallen silent")
		case entry, open := <-entries:
			if !open {
				return worked, errors.New("its watch has ended")
			}
			worked, overdue = worked || overdue != nil, nil
			r.report(entry)
		case <-refresh.C:
			b.grow(ctx)
			stored = nil
			signal(r.roster.changed)
		case <-r.roster.changed:
			var wrote bool
			if stored, wrote, err = r.store(ctx, b, stored); err != nil {
				return worked, err
			}
			if wrote && overdue == nil {
				overdue = time.After(r.broker.Timeout())
			}
		}
	}
}

// watch yields every entry of the domain, and then each change.
func (r *Registry) watch(ctx context.Context, b *bucket) (entries <-chan jetstream.KeyValueEntry, stop func(), err error) {
	// The context bounds the watch as well as its start, so it can have no deadline.
	ctx, cancel := context.WithCancel(ctx)
	defer time.AfterFunc(r.broker.Timeout(), cancel).Stop()
	watcher, err := b.Watch(ctx, r.stem+"*")
	if err != nil {
		cancel()
		return nil, nil, fmt.Errorf("start to watch: %w", err)
	}
	return watcher.Updates(), func() {
		cancel()
		for range watcher.Updates() { // the client's goroutine ends only once it is rid of them
		}
	}, nil
}

// store writes how the roster differs from what was stored before.
func (r *Registry) store(ctx context.Context, b *bucket, before map[rtps.Prefix][]byte) (now map[rtps.Prefix][]byte, wrote bool, err error) {
	now, departed := r.roster.read()
	for _, participant := range departed {
		if err := b.Delete(ctx, r.key(participant)); err != nil {
			return nil, false, fmt.Errorf("delete an entry: %w", err)
		}
		r.roster.deleted(participant)
	}
	for participant, message := range now {
		if bytes.Equal(message, before[participant]) {
			continue
		}
		if _, err := b.Put(ctx, r.key(participant), message); err != nil {
			return nil, false, fmt.Errorf("put an entry: %w", err)
		}
		wrote = true
	}
	return now, wrote, nil
}

func (r *Registry) key(participant rtps.Prefix) string {
	return r.stem + hex.EncodeToString(participant[:])
}

func (r *Registry) report(entry jetstream.KeyValueEntry) {
	if entry == nil {
		return // it marks the end of the entries that were there
	}
	prefix, err := hex.DecodeString(strings.TrimPrefix(entry.Key(), r.stem))
	if err != nil || len(prefix) != len(rtps.Prefix{}) {
		r.ignore(entry)
		return
	}
	participant, message := rtps.Prefix(prefix), entry.Value()
	switch entry.Operation() {
	case jetstream.KeyValuePut:
		if len(message) > maxAnnouncement || !announces(message, participant) {
			r.ignore(entry)
			return
		}
		r.listener.Found(strategy.Announcement{Participant: participant, Message: message})
	case jetstream.KeyValueDelete:
		r.listener.Withdrawn(participant)
	case jetstream.KeyValuePurge: // as some buckets mark expiry, which says nothing of the participant
	}
}

func announces(message []byte, participant rtps.Prefix) bool {
	var parser wire.Parser
	parser.Reset(message)
	for submessage := parser.Next(); submessage != nil; submessage = parser.Next() {
		if data, ok := submessage.(*wire.Data); ok {
			announced, err := wire.ParseParticipant(data.Payload, parser.Vendor)
			return err == nil && announced.Prefix == participant
		}
	}
	return false
}

func (r *Registry) ignore(entry jetstream.KeyValueEntry) {
	r.broker.Complain("ignoring an entry of the bucket "+r.wanted.Bucket, fmt.Errorf("%.80q is not a participant's announcement", entry.Key()))
}
