package wire

import (
	"errors"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

var errIncompleteEndpoint = errors.New("announcement lacks the endpoint's GUID, topic or type")

// Endpoint is what SEDP announces about a writer or a reader (8.5.4.4).
type Endpoint struct {
	GUID        rtps.GUID
	Topic, Type string
	QoS         qos.Set
	// Without locators of its own, an endpoint has its participant's.
	Unicast, Multicast []rtps.Locator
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
	l.policies(&e.QoS)
	return l.finish()
}

// ParseEndpoint reads the announcement of a writer or a reader. A policy that it
// leaves out has the default for that entity.
func ParseEndpoint(payload []byte, entity qos.Entity) (Endpoint, error) {
	e := Endpoint{QoS: qos.Default(entity)}
	err := parseList(payload, func(id parameterID, v *value) bool {
		switch id {
		case pidEndpointGUID:
			e.GUID = v.guid()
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
