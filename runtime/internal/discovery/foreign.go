package discovery

import (
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
)

// What other vendors' peers cannot do, as [event.Unsupported] reports it.
const (
	noTags       = "Discovery/Tag: it has no tags, so the two never meet"
	noDependants = `Internal/BuiltinEndpointSet "minimal": it matches only the first participant's endpoints`
	noNewAddress = "a change of address: it is told to discover this process again, and samples under way may be lost"
)

// warnOfTag speaks once, as a peer that is not admitted is not remembered.
func (d *Directory) warnOfTag(now time.Time, p *wire.Participant) {
	if p.Vendor == rtps.VendorFastDDS && !d.warnedOfTag {
		d.warnedOfTag = true
		d.emit(now, event.Unsupported{Peer: p.Prefix, Product: p.Vendor.String(), What: noTags})
	}
}

func (d *Directory) warnOfDependant(now time.Time, l *local, p *peer) {
	if l.Announcer != l.Prefix && p.Vendor == rtps.VendorFastDDS && !p.warnedOfDependant {
		p.warnedOfDependant = true
		d.emit(now, event.Unsupported{Peer: p.Prefix, Product: p.Product(), What: noDependants})
	}
}

// reintroduce deals with a peer that holds only addresses which are gone. Other
// vendors keep those of the first announcement, and our messages would renew the
// lease of that dead end for ever. So the peer is told goodbye with each answer,
// until it reaches a new address.
func (d *Directory) reintroduce(now time.Time, p *peer) {
	current := d.link.Meta.Unicast
	stillWorks := func(l rtps.Locator) bool { return !isExternal(l) || slices.Contains(current, l) }
	// With only loopback left, the old address may well come back.
	if p.IsGyre || slices.ContainsFunc(p.told, stillWorks) || !slices.ContainsFunc(current, isExternal) {
		return
	}
	d.emit(now, event.Unsupported{Peer: p.Prefix, Product: p.Product(), What: noNewAddress})
	p.told, p.misled = d.toldTo(p.meta.Unicast), true
	p.pulse.addressed.Store(false)
	p.answerAt, p.answers = now, 0
}

// toldTo returns the addresses that announcements to a destination carry.
func (d *Directory) toldTo(destination rtps.Locator) []rtps.Locator {
	return d.locatorsOn(d.networkOf(destination), d.link.Meta.Unicast, 0)
}

// retract says goodbye to a peer that is still misled, and makes the next
// announcements newer than that.
func (d *Directory) retract(now time.Time, p *peer) {
	if p.misled = p.misled && !p.pulse.addressed.Load(); !p.misled {
		return
	}
	d.lastSeq++
	for _, l := range d.locals {
		d.send(now, l, p.Prefix, []rtps.Locator{p.meta.Unicast}, d.goodbye(l))
	}
	d.renumber()
}

func isExternal(l rtps.Locator) bool {
	address := addressOf(l)
	return address.IsValid() && !address.IsLoopback()
}
