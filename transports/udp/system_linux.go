package udp

import (
	"context"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/transports/internal/nic"
)

// linux is the system with batched calls, offload and netlink.
type linux struct {
	packers sync.Pool     // of *packer
	sent    atomic.Uint64 // datagrams, by all outlets
}

func nativeSystem() system {
	return &linux{packers: sync.Pool{New: func() any { return new(packer) }}}
}

func (*linux) watch(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{} {
	return nic.Watch(ctx, goroutines)
}
