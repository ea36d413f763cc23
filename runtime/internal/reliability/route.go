package reliability

import (
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/runtime/internal/outbox"
)

// maxSpares is one less than the four interfaces that Cyclone can have.
const maxSpares = 3

// A Route says where to send.
type Route struct {
	Unicast rtps.Locator
	// Spares get a copy of all that Unicast does. Those not in use are zero, and last.
	Spares [maxSpares]rtps.Locator
	// Multicast is zero unless it is known to work.
	Multicast rtps.Locator
	Costs     Costs
}

// Costs decide between a multicast and unicasts, as General/AddrsetCosts does.
type Costs struct {
	// Premium is what a multicast costs more than a unicast.
	Premium int64
	// Delivered and Discarded count for each further reader that a multicast
	// reaches, as it wants the datagram or not.
	Delivered, Discarded int64
}

func (r *Route) appendUnicast(to []rtps.Locator) []rtps.Locator {
	to = appendNew(to, r.Unicast)
	for i := 0; i < len(r.Spares) && r.Spares[i].Kind != 0; i++ {
		to = appendNew(to, r.Spares[i])
	}
	return to
}

func appendNew(locators []rtps.Locator, l rtps.Locator) []rtps.Locator {
	if slices.Contains(locators, l) {
		return locators
	}
	return append(locators, l)
}

// aim points an outbox at the other end alone.
func (r *Route) aim(out *outbox.Outbox) { r.aimLimited(out, out.Limit()) }

func (r *Route) aimLimited(out *outbox.Outbox, limit int) {
	var room [1 + maxSpares]rtps.Locator
	out.ToLimited(limit, r.appendUnicast(room[:0])...)
}

// multicastPays reports whether r is better reached through its group, when the
// same datagrams are for the given readers.
func (w *Writer) multicastPays(r *readerProxy, readers []*readerProxy) bool {
	route := &r.Route
	if route.Multicast.Kind == 0 {
		return false
	}
	othersInGroup := func(readers []*readerProxy) (n int64) {
		for _, other := range readers {
			if other.Route.Multicast == route.Multicast && other.Route.Unicast != route.Unicast {
				n++
			}
		}
		return n
	}
	wanting := othersInGroup(readers)
	cost := route.Costs.Premium + wanting*route.Costs.Delivered
	if route.Costs.Discarded != 0 {
		cost += (othersInGroup(w.readers) - wanting) * route.Costs.Discarded
	}
	return cost <= 0
}
