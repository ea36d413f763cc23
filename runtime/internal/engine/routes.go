package engine

import (
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/discovery"
)

// routes finds whom a submessage is for, without the lock of discovery. It is
// changed only under that lock.
type routes struct {
	mu      sync.RWMutex
	writers map[rtps.GUID]*Writer
	readers map[rtps.GUID]*Reader
	// audiences lists the readers matched with each writer. A list is replaced,
	// never changed, so it can be used after the lock is let go.
	audiences map[rtps.GUID][]*Reader
	pulses    map[rtps.Prefix]*discovery.Pulse
}

func (r *routes) init() {
	r.writers, r.readers = map[rtps.GUID]*Writer{}, map[rtps.GUID]*Reader{}
	r.audiences, r.pulses = map[rtps.GUID][]*Reader{}, map[rtps.Prefix]*discovery.Pulse{}
}

func get[K comparable, V any](r *routes, table map[K]V, key K) V {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return table[key]
}

// put sets an entry, or with nil removes it.
func put[K comparable, V any](r *routes, table map[K]*V, key K, value *V) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if value == nil {
		delete(table, key)
	} else {
		table[key] = value
	}
}

func (r *routes) join(writer rtps.GUID, reader *Reader) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if audience := r.audiences[writer]; !slices.Contains(audience, reader) {
		r.audiences[writer] = append(slices.Clip(audience), reader)
	}
}

func (r *routes) leave(writer rtps.GUID, reader *Reader) {
	r.mu.Lock()
	defer r.mu.Unlock()
	audience := slices.DeleteFunc(slices.Clone(r.audiences[writer]), func(other *Reader) bool { return other == reader })
	if len(audience) == 0 {
		delete(r.audiences, writer)
	} else {
		r.audiences[writer] = audience
	}
}
