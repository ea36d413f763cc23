package wire

import (
	"encoding/binary"
	"errors"
	"maps"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

var errIncompleteEndpoint = errors.New("announcement lacks the endpoint's GUID, topic or type")

// Endpoint is what SEDP announces about a writer, a reader or a topic (8.5.4.4).
type Endpoint struct {
	GUID        rtps.GUID
	Topic, Type string
	QoS         qos.Set
	// Without locators of its own, an endpoint has its participant's.
	Unicast, Multicast []rtps.Locator
	// Group is its publisher or subscriber, or 0.
	Group  rtps.EntityID
	Filter ContentFilter
	// FavoursSSM says that a reader joins the source-specific group, if any,
	// among its writers' Multicast.
	FavoursSSM bool
	// Labels are for QoS policies. The map is replaced, never changed.
	Labels map[string]string

	Name string // only sent
	// Explicit has the policies sent that have their default value, too.
	Explicit bool
}

// A ContentFilter is a reader's filter in DDS SQL (9.6.4.1). Without an
// Expression there is none.
type ContentFilter struct {
	Expression string
	Parameters []string
}

// Equal reports whether two filters are spelt the same.
func (f ContentFilter) Equal(other ContentFilter) bool {
	return f.Expression == other.Expression && slices.Equal(f.Parameters, other.Parameters)
}

const sqlFilterClass = "DDSSQL"

func (v *value) contentFilter() ContentFilter {
	_, _, class := v.text(), v.text(), v.text()
	if f := (ContentFilter{v.text(), sequence(v, v.text)}); class == sqlFilterClass {
		return f
	}
	return ContentFilter{}
}

// Marshal returns the payload of the announcement.
func (e *Endpoint) Marshal(o Order) ([]byte, error) {
	l := newList(o)
	l.add(pidEndpointGUID).guid(e.GUID)
	l.add(pidParticipantGUID).guid(rtps.GUID{Prefix: e.GUID.Prefix, Entity: ParticipantEntity})
	l.add(pidTopicName).text(e.Topic)
	l.add(pidTypeName).text(e.Type)
	l.locators(pidUnicastLocator, e.Unicast)
	l.locators(pidMulticastLocator, e.Multicast)
	if e.Group != 0 {
		l.add(pidGroupGUID).guid(rtps.GUID{Prefix: e.GUID.Prefix, Entity: e.Group})
	}
	if e.Filter.Expression != "" {
		l.add(pidContentFilter)
		for _, s := range []string{e.Topic + "_filtered", e.Topic, sqlFilterClass, e.Filter.Expression} {
			l.text(s)
		}
		l.texts(e.Filter.Parameters)
	}
	if e.FavoursSSM {
		l.add(pidFavoursSSM).u32(1)
	}
	l.name(e.Name)
	l.labels(e.Labels)
	l.policies(&e.QoS, explicit{e.Explicit, e.Explicit && !IsReader(e.GUID.Entity), e.Explicit && IsReader(e.GUID.Entity)})
	return l.finish()
}

func (l *listBuilder) name(name string) {
	if name != "" {
		l.add(pidEntityName).text(name)
	}
}

func (l *listBuilder) labels(labels map[string]string) {
	var texts []string
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		texts = append(texts, name, labels[name])
	}
	if len(texts) > 0 {
		l.add(pidGyreLabels).raw([]byte(gyreMark)...).texts(texts)
	}
}

// labels takes the parameter for Gyre's only if it has the mark.
func (v *value) labels() map[string]string {
	if len(v.b) < len(gyreMark) || string(v.fixed(len(gyreMark))) != gyreMark {
		return nil
	}
	labels := map[string]string{}
	for texts := sequence(v, v.text); len(texts) >= 2; texts = texts[2:] {
		labels[texts[0]] = texts[1]
	}
	return labels
}

// ParseEndpoint reads the announcement of a writer, reader or topic. A policy that
// it leaves out has the default for that entity.
func ParseEndpoint(payload []byte, entity qos.Entity) (Endpoint, error) {
	e := Endpoint{QoS: qos.Default(entity)}
	err := parseList(payload, func(id parameterID, v *value) bool {
		switch id {
		case pidEndpointGUID:
			e.GUID = v.guid()
		case pidCycloneTopicGUID:
			if entity == qos.TopicEntity && e.GUID == (rtps.GUID{}) {
				e.GUID = v.guid()
			}
		case pidGroupGUID:
			e.Group = v.guid().Entity
		case pidGroupEntity:
			e.Group = rtps.EntityID(binary.BigEndian.Uint32(v.fixed(4)))
		case pidContentFilter:
			e.Filter = v.contentFilter()
		case pidGyreLabels:
			e.Labels = v.labels()
		case pidFavoursSSM:
			e.FavoursSSM = v.u32() != 0
		case pidTopicName:
			e.Topic = v.text()
		case pidTypeName:
			e.Type = v.text()
		case pidUnicastLocator:
			v.addLocator(&e.Unicast)
		case pidMulticastLocator:
			v.addLocator(&e.Multicast)
		default:
			return v.policy(id, &e.QoS)
		}
		return true
	})
	if err != nil {
		return Endpoint{}, err
	}
	if e.GUID == (rtps.GUID{}) || e.Topic == "" || e.Type == "" {
		return Endpoint{}, errIncompleteEndpoint
	}
	return e, nil
}
