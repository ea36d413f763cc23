package dds

import (
	"encoding/binary"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/runtime/internal/engine"
	"github.com/gyredds/gyre/transports"
)

// Simulated puts a runtime in a simulation's surroundings.
func Simulated(transport transports.Transport, resolve engine.Resolver, listen event.Listener, seed uint64) Option {
	return func(o *options) {
		o.transport, o.resolve, o.listen, o.seed = transport, resolve, listen, [32]byte{}
		o.request.Getenv = func(string) string { return "" }
		binary.BigEndian.PutUint64(o.seed[:], seed)
	}
}

// WithClock replaces time.Now.
func WithClock(now func() time.Time) Option { return func(o *options) { o.now = now } }
