package engine

import (
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/discovery"
)

// hooks is the engine as discovery sees it. Engine.mu is held throughout.
type hooks struct{ engine *Engine }

func (h hooks) Match(_ time.Time, local rtps.GUID, remote discovery.Counterpart) {
	routes := &h.engine.routes
	if w := get(routes, routes.writers, local); w != nil {
		w.update(func(now time.Time) { w.match(now, remote) })
		if !remote.Reliable {
			h.engine.awaitIntroduction(w, remote.GUID)
		}
	} else if r := get(routes, routes.readers, local); r != nil {
		routes.join(remote.GUID, r)
		r.update(func(now time.Time) { r.match(now, remote) })
	}
}

func (h hooks) Unmatch(_ time.Time, local, remote rtps.GUID) {
	routes := &h.engine.routes
	if w := get(routes, routes.writers, local); w != nil {
		w.update(func(now time.Time) { w.unmatch(now, remote) })
		h.engine.cancelIntroduction(w, remote)
	} else if r := get(routes, routes.readers, local); r != nil {
		routes.leave(remote, r)
		r.update(func(now time.Time) { r.unmatch(now, remote) })
	}
}

func (h hooks) Refuse(local, remote rtps.GUID, conflicts []qos.Conflict) {
	routes := &h.engine.routes
	if w := get(routes, routes.writers, local); w != nil {
		w.refuse(remote, conflicts)
	} else if r := get(routes, routes.readers, local); r != nil {
		r.refuse(remote, conflicts)
	}
}

func (h hooks) Consult(judge int) { putToken(h.engine.judges[judge].asked) }

func (h hooks) RosterChanged(publisher rtps.GUID, writers []rtps.EntityID) {
	told := map[*Subscriber]bool{}
	for _, r := range h.engine.routes.matchedWith(publisher.Prefix, writers) {
		r.update(func(time.Time) {
			if s := r.subscriber; s.presenter != nil && !told[s] {
				told[s] = true
				s.presenter.SetRoster(publisher, writers)
			}
		})
	}
}

func (h hooks) Listed(c discovery.Catalogue, key rtps.GUID, entry discovery.Entry) {
	for _, feed := range h.engine.catalogues {
		if feed.catalogue == c {
			feed.put(key, entry)
		}
	}
}

func (h hooks) Probe(_ time.Time, reader, writer rtps.GUID) {
	if r := get(&h.engine.routes, h.engine.routes.readers, reader); r != nil {
		r.update(func(now time.Time) { r.core.Probe(now, writer) })
	}
}

func (h hooks) PeerChanged(peer rtps.Prefix, pulse *discovery.Pulse) {
	put(&h.engine.routes, h.engine.routes.pulses, peer, pulse)
	h.engine.peersChanged.raise()
}
