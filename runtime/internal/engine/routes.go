package engine

import (
	"slices"
	"sync"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/discovery"
)

// routes finds whom a submessage is for, without the lock of discovery.
type routes struct {
	mu      sync.RWMutex
	writers map[rtps.GUID]*Writer
	readers map[rtps.GUID]*Reader
	// audiences lists the readers matched with each writer. A list is replaced,
	// never changed, so it can be used after the lock is let go.
	audiences map[rtps.GUID][]*Reader
	pulses    map[rtps.Prefix]*discovery.Pulse
	// watchers are the readers that have matched a writer with a finite lease.
	// It is replaced like an audience.
	watchers []*Reader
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

func (r *routes) watch(reader *Reader, on bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if on {
		r.watchers = append(slices.Clip(r.watchers), reader)
	} else if i := slices.Index(r.watchers, reader); i >= 0 {
		r.watchers = slices.Concat(r.watchers[:i], r.watchers[i+1:])
	}
}

func (r *routes) watching() []*Reader {
	r.mu.RLock()
	defer r.mu.RUnlock()
	return r.watchers
}

// matchedWith returns the readers of any of a participant's given writers.
func (r *routes) matchedWith(prefix rtps.Prefix, writers []rtps.EntityID) (readers []*Reader) {
	r.mu.RLock()
	defer r.mu.RUnlock()
	for _, id := range writers {
		readers = append(readers, r.audiences[rtps.GUID{Prefix: prefix, Entity: id}]...)
	}
	return readers
}
