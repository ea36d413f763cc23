package discovery

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"strconv"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/reliability"
	"github.com/gyredds/gyre/transports"
)

// A topic keeps local endpoints apart, as two remote ones are never compared.
type topic struct {
	local, remote endpointSet
}

func (t *topic) side(e *endpoint) endpointSet {
	if e.isLocal {
		return t.local
	}
	return t.remote
}

func (d *Directory) joinTopic(now time.Time, e *endpoint) {
	t := d.topics[e.Topic]
	if t == nil {
		t = &topic{local: endpointSet{}, remote: endpointSet{}}
		d.topics[e.Topic] = t
	}
	t.side(e)[e] = struct{}{}
	d.rematch(now, e)
}

func (d *Directory) leaveTopic(now time.Time, e *endpoint) {
	for other := range e.matches {
		d.unmatch(now, e, other)
	}
	for other := range e.questions {
		d.dropQuestion(e, other)
	}
	for other := range e.refusals {
		forgive(e, other)
	}
	t := d.topics[e.Topic]
	if delete(t.side(e), e); len(t.local)+len(t.remote) == 0 {
		delete(d.topics, e.Topic)
	}
}

// rematch judges every pair that a new or changed endpoint is in.
func (d *Directory) rematch(now time.Time, e *endpoint) {
	t := d.topics[e.Topic]
	for other := range t.local {
		d.judge(now, e, other)
	}
	if e.isLocal {
		for other := range t.remote {
			d.judge(now, e, other)
		}
	}
}

// judge decides one pair, and holds up no other.
func (d *Directory) judge(now time.Time, a, b *endpoint) {
	if a.isWriter() == b.isWriter() {
		return
	}
	writer, reader := byRole(a, b)
	d.dropQuestion(writer, reader)
	if conflicts := conflicts(writer, reader); len(conflicts) > 0 {
		d.refuse(now, now, writer, reader, conflicts)
	} else {
		d.consult(now, now, writer, reader, 0)
	}
}

func (d *Directory) refuse(now, since time.Time, writer, reader *endpoint, conflicts []qos.Conflict) {
	if _, matched := writer.matches[reader]; matched {
		d.unmatch(now, writer, reader)
	}
	digest := fnv.New64a()
	fmt.Fprint(digest, conflicts)
	if before, ok := writer.refusals[reader]; ok && before == digest.Sum64() {
		return
	}
	for e, other := range map[*endpoint]*endpoint{writer: reader, reader: writer} {
		if put(&e.refusals, other, digest.Sum64()); e.isLocal {
			d.Hooks.Refuse(e.GUID, other.GUID, conflicts)
		}
	}
	for _, c := range conflicts {
		d.emit(now, event.Refused{Pair: pair(writer, reader), Field: c.Policy, Offered: c.Offered, Requested: c.Requested, Since: since})
	}
}

func forgive(a, b *endpoint) {
	delete(a.refusals, b)
	delete(b.refusals, a)
}

func conflicts(writer, reader *endpoint) []qos.Conflict {
	if pattern := cmp.Or(writer.ignoredBy, reader.ignoredBy); pattern != "" && writer.isLocal != reader.isLocal {
		return []qos.Conflict{ignoredConflict(writer, pattern)}
	}
	if writer.Type != reader.Type {
		return []qos.Conflict{{Policy: "TypeName", Offered: writer.Type, Requested: reader.Type}}
	}
	if offered, requested := wire.IsKeyed(writer.GUID.Entity), wire.IsKeyed(reader.GUID.Entity); offered != requested {
		return []qos.Conflict{{Policy: "Keyed", Offered: strconv.FormatBool(offered), Requested: strconv.FormatBool(requested)}}
	}
	return qos.Conflicts(&writer.QoS, &reader.QoS)
}

// match tells the reader first, so that it is ready for the writer's greeting.
func (d *Directory) match(now, since time.Time, writer, reader *endpoint) {
	forgive(writer, reader)
	_, already := writer.matches[reader]
	writer.matches[reader], reader.matches[writer] = struct{}{}, struct{}{}
	if reader.isLocal {
		d.noteGroups(reader)
		d.Hooks.Match(now, reader.GUID, d.remote(now, writer, reader))
	}
	if writer.isLocal {
		d.Hooks.Match(now, writer.GUID, d.remote(now, reader, writer))
	}
	if !already {
		d.emit(now, event.Matched{Pair: pair(writer, reader), Since: since})
	}
}

func (d *Directory) unmatch(now time.Time, a, b *endpoint) {
	delete(a.matches, b)
	delete(b.matches, a)
	d.noteGroups(a)
	d.noteGroups(b)
	if a.isLocal {
		d.Hooks.Unmatch(now, a.GUID, b.GUID)
	}
	if b.isLocal {
		d.Hooks.Unmatch(now, b.GUID, a.GUID)
	}
	d.emit(now, event.Unmatched{Pair: pair(a, b)})
}

// remote describes e to its local counterpart.
func (d *Directory) remote(now time.Time, e, counterpart *endpoint) Counterpart {
	remote := Counterpart{Description: &e.Endpoint, Roster: d.rosters[e.publisher()]}
	remote.Remote = reliability.Remote{
		GUID:     e.GUID,
		Reliable: min(e.QoS.Reliability, counterpart.QoS.Reliability) == qos.ReliabilityReliable,
		Durable:  e.QoS.Durability != qos.DurabilityVolatile,
	}
	if e.isLocal {
		const localBuffer = 2 << 20
		remote.Dialect, remote.Route, remote.ReceiveBuffer = reliability.Gyre, reliability.Route{Unicast: d.Self}, localBuffer
		return remote
	}
	remote.Pulse = e.owner.pulse
	remote.Dialect, remote.Route, remote.ReceiveBuffer = e.owner.dialect(), e.owner.data, e.owner.ReceiveBuffer
	if own := (transports.Locators{Unicast: e.Unicast, Multicast: e.Multicast}); len(own.Unicast)+len(own.Multicast) > 0 && e.owner.kind == d.link.Kind {
		if d.best(e.owner, own.Unicast) == (rtps.Locator{}) {
			own.Unicast = e.owner.DataUnicast
		}
		remote.Route = d.route(now, e.owner, own)
	}
	if e.FavoursSSM && counterpart.isWriter() && len(counterpart.Multicast) > 0 && e.owner.kind == d.link.Kind {
		d.offerGroup(now, e.owner, &remote.Route, counterpart.Multicast[0])
	}
	return remote
}

func byRole(a, b *endpoint) (writer, reader *endpoint) {
	if a.isWriter() {
		return a, b
	}
	return b, a
}

func pair(a, b *endpoint) event.Pair {
	writer, reader := byRole(a, b)
	return event.Pair{Topic: writer.Topic, Writer: writer.GUID, Reader: reader.GUID}
}
