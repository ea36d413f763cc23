package engine

import (
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

// hooks is the engine as discovery sees it. Engine.mu is held throughout.
type hooks struct{ engine *Engine }

func (h hooks) Match(_ time.Time, local rtps.GUID, remote reliability.Remote) {
	routes := &h.engine.routes
	if w := get(routes, routes.writers, local); w != nil {
		w.update(func(now time.Time) { w.core.Match(now, remote) })
		if !remote.Reliable {
			h.engine.awaitIntroduction(w, remote.GUID)
		}
	} else if r := get(routes, routes.readers, local); r != nil {
		routes.join(remote.GUID, r)
		r.update(func(now time.Time) { r.core.Match(now, remote) })
	}
}

func (h hooks) Unmatch(_ time.Time, local, remote rtps.GUID) {
	routes := &h.engine.routes
	if w := get(routes, routes.writers, local); w != nil {
		w.update(func(now time.Time) { w.core.Unmatch(now, remote) })
		h.engine.cancelIntroduction(w, remote)
	} else if r := get(routes, routes.readers, local); r != nil {
		routes.leave(remote, r)
		r.unmatch(remote)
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
