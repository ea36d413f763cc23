package discovery

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gyredds/gyre/plugins/internal/nats/broker"
)

const (
	defaultTTL      = 30 * time.Second
	minTTL          = time.Second
	maxAnnouncement = 64 << 10
	maxBucket       = 64 << 20

	// safeReplicas survive the loss of a node. Two are no better than one.
	safeReplicas = 3
	maxReplicas  = 5
	// growing describes a bucket whose replicas were left to the plugin.
	growing = "Gyre's participants, replicated as the cluster allows"
)

// The errors of JetStream for more replicas than it can place.
const (
	errNoPeers      jetstream.ErrorCode = 10005
	errNotClustered jetstream.ErrorCode = 10074
)

// parseBucket returns the bucket to create. Its Replicas are 0 if left open.
func parseBucket(params map[string]string) (c jetstream.KeyValueConfig, err error) {
	c = jetstream.KeyValueConfig{
		Bucket: cmp.Or(params["Bucket"], "gyre"), Description: growing, MaxValueSize: maxAnnouncement, MaxBytes: maxBucket,
	}
	if !broker.IsWord(c.Bucket) {
		return c, broker.Faultf("Bucket", "%.40q is not up to 64 letters, digits, _ and -", c.Bucket)
	}
	if text := params["Replicas"]; text != "" {
		c.Description = "Gyre's participants"
		if c.Replicas, err = strconv.Atoi(text); err != nil || c.Replicas < 1 || c.Replicas > maxReplicas {
			return c, broker.Faultf("Replicas", "%.40q is not a number from 1 to %d", text, maxReplicas)
		}
	}
	if params["Listen"] != "" && params["Store"] == "" {
		return c, broker.Faultf("Store", "an embedded server needs this folder for the registry")
	}
	c.TTL, err = broker.Duration(params, "TTL", defaultTTL, minTTL)
	return c, err
}

// A bucket is the registry, as it was found.
type bucket struct {
	jetstream.KeyValue
	js     jetstream.JetStream
	config jetstream.KeyValueConfig
}

// openBucket takes the bucket that is there, or else creates the wanted one.
func openBucket(ctx context.Context, js jetstream.JetStream, wanted jetstream.KeyValueConfig) (*bucket, error) {
	kv, err := js.KeyValue(ctx, wanted.Bucket)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		kv, err = createBucket(ctx, js, wanted)
	}
	if errors.Is(err, nats.ErrNoResponders) {
		return nil, fmt.Errorf("is JetStream enabled? %w", err)
	}
	if err != nil {
		return nil, err
	}
	status, err := kv.Status(ctx)
	if err != nil {
		return nil, err
	}
	return &bucket{KeyValue: kv, js: js, config: status.Config()}, nil
}

func createBucket(ctx context.Context, js jetstream.JetStream, c jetstream.KeyValueConfig) (jetstream.KeyValue, error) {
	if c.Replicas != 0 {
		return js.CreateKeyValue(ctx, c)
	}
	c.Replicas = safeReplicas
	kv, err := js.CreateKeyValue(ctx, c)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && (refusal.ErrorCode == errNoPeers || refusal.ErrorCode == errNotClustered) {
		c.Replicas = 1
		return js.CreateKeyValue(ctx, c)
	}
	return kv, err
}

// grow replicates a bucket that was created while its cluster was incomplete. It
// fails for as long as that lasts, which is no fault.
func (b *bucket) grow(ctx context.Context) {
	if b.config.Description != growing || b.config.Replicas >= safeReplicas || b.js.Conn().ConnectedClusterName() == "" {
		return
	}
	status, err := b.Status(ctx) // another process, or an operator, may have changed it
	if err != nil {
		return
	}
	b.config = status.Config()
	grown := b.config
	grown.Replicas = max(grown.Replicas, safeReplicas)
	_, _ = b.js.UpdateKeyValue(ctx, grown)
}
