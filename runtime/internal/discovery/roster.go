package discovery

import (
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// MaxRoster bounds the writers of a publisher of group scope.
const MaxRoster = 4096

func (e *endpoint) publisher() rtps.GUID { return rtps.GUID{Prefix: e.GUID.Prefix, Entity: e.Group} }

// enrol adds a writer to the roster of its publisher, if that needs one. A roster
// is replaced, never changed, so a hook may keep it.
func (d *Directory) enrol(e *endpoint) bool {
	roster := d.rosters[e.publisher()]
	if !e.isWriter() || e.Group == 0 || e.QoS.AccessScope != qos.ScopeGroup || len(roster) == MaxRoster {
		return false
	}
	d.rosters[e.publisher()] = append(slices.Clip(roster), e.GUID.Entity)
	return true
}

func (d *Directory) strikeOff(e *endpoint) {
	roster := d.rosters[e.publisher()]
	switch i := slices.Index(roster, e.GUID.Entity); {
	case i < 0:
	case len(roster) == 1:
		delete(d.rosters, e.publisher())
	default:
		d.rosters[e.publisher()] = slices.Concat(roster[:i], roster[i+1:])
		d.Hooks.RosterChanged(e.publisher(), d.rosters[e.publisher()])
	}
}
