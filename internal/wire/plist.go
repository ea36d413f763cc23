package wire

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/gyredds/gyre/rtps"
)

// The encapsulation of a parameter list is this, plus its [Order] (10.2).
const parameterListEncapsulation = 0x02

// maxLocators bounds each list of locators. The rest of a longer one is skipped.
const maxLocators = 32

var (
	errNotParameterList = errors.New("payload is not a parameter list")
	errNotUnderstood    = errors.New("must be understood, and is not")
	errNoKey            = errors.New("withdrawal names no participant or endpoint")
	errValue            = errors.New("invalid value")
)

// A listBuilder builds the payload of a discovery sample. Each call of add
// starts a parameter, and the other methods append to its value.
type listBuilder struct {
	order Order
	b     []byte
	id    parameterID
	start int // of the open parameter's value, or 0
	err   error
}

func newList(o Order) *listBuilder {
	return &listBuilder{order: o, b: []byte{0, parameterListEncapsulation | byte(o), 0, 0}}
}

func (l *listBuilder) add(id parameterID) *listBuilder {
	if l.start > 0 {
		l.align()
		length := len(l.b) - l.start
		if length > math.MaxUint16 {
			l.err = fmt.Errorf("parameter %#04x takes %d bytes, and the limit is %d", uint16(l.id), length, math.MaxUint16&^3)
		}
		l.order.append16(l.b[:l.start-2], uint16(length)) // in place, into the header
	}
	l.b = appendParameterHeader(l.b, l.order, id, 0)
	l.id, l.start = id, len(l.b)
	return l
}

func (l *listBuilder) finish() ([]byte, error) {
	l.add(pidSentinel)
	return l.b, l.err
}

func (l *listBuilder) align() {
	for len(l.b)%4 != 0 {
		l.b = append(l.b, 0)
	}
}

func (l *listBuilder) raw(data ...byte) *listBuilder {
	l.b = append(l.b, data...)
	return l
}

func (l *listBuilder) u32(v uint32) *listBuilder {
	l.align()
	l.b = l.order.append32(l.b, v)
	return l
}

func (l *listBuilder) duration(d time.Duration) *listBuilder {
	l.b = l.order.appendDuration(l.b, d)
	return l
}

func (l *listBuilder) octets(data []byte) { l.u32(uint32(len(data))).raw(data...) }

func (l *listBuilder) text(s string) { l.octets(append([]byte(s), 0)) }

func (l *listBuilder) texts(list []string) {
	l.u32(uint32(len(list)))
	for _, s := range list {
		l.text(s)
	}
}

func (l *listBuilder) guid(g rtps.GUID) {
	b := g.Bytes()
	l.raw(b[:]...)
}

func (l *listBuilder) locators(id parameterID, locators []rtps.Locator) {
	for _, locator := range locators {
		l.add(id).u32(uint32(locator.Kind)).u32(locator.Port).raw(locator.Address[:]...)
	}
}

// A value reads one parameter. After its first error it returns zeros.
type value struct {
	order  Order
	b      []byte
	offset int
	err    error
}

// parseList gives each parameter of a discovery payload to visit, which reports
// whether it knows the parameter.
func parseList(payload []byte, visit func(parameterID, *value) bool) error {
	if len(payload) < 4 || payload[0] != 0 || payload[1]&^1 != parameterListEncapsulation {
		return errNotParameterList
	}
	v := new(value)
	o := Order(payload[1] & 1)
	_, err := eachParameter(payload[4:], o, func(id parameterID, b []byte) error {
		*v = value{order: o, b: b}
		if !visit(id, v) && id.mustUnderstand() {
			return errNotUnderstood
		}
		return v.err
	})
	return err
}

func (v *value) fail(err error) {
	if v.err == nil {
		v.err = err
	}
}

// has reports whether n more bytes can be read, and fails if not.
func (v *value) has(n uint32) bool {
	if int64(n) > int64(len(v.b)-v.offset) {
		v.fail(errTruncated)
	}
	return v.err == nil
}

// fixed returns the next n bytes, for an n that does not come from the network.
func (v *value) fixed(n int) []byte {
	if !v.has(uint32(n)) {
		return make([]byte, n)
	}
	v.offset += n
	return v.b[v.offset-n : v.offset]
}

func (v *value) u32() uint32 {
	v.offset = padded(v.offset)
	return v.order.u32(v.fixed(4))
}

func (v *value) enum(last uint8) uint8 {
	n := v.u32()
	if n > uint32(last) {
		v.fail(errValue)
	}
	return uint8(n)
}

func (v *value) duration() time.Duration {
	seconds, fraction := int32(v.u32()), v.u32()
	if seconds < 0 {
		v.fail(errValue)
	}
	return duration(seconds, fraction)
}

func (v *value) octets() []byte {
	n := v.u32()
	if n == 0 || !v.has(n) {
		return nil
	}
	return bytes.Clone(v.fixed(int(n)))
}

func (v *value) text() string {
	text, _, _ := bytes.Cut(v.octets(), []byte{0})
	return string(text)
}

func (v *value) guid() rtps.GUID { return rtps.GUIDFromBytes([16]byte(v.fixed(16))) }

func (v *value) addLocator(list *[]rtps.Locator) {
	locator := rtps.Locator{Kind: rtps.LocatorKind(v.u32()), Port: v.u32(), Address: [16]byte(v.fixed(16))}
	if len(*list) < maxLocators {
		*list = append(*list, locator)
	}
}

// DiscoveryKey returns the payload that withdraws a participant or an endpoint.
func DiscoveryKey(guid rtps.GUID) []byte {
	id := pidEndpointGUID
	if guid.Entity == ParticipantEntity {
		id = pidParticipantGUID
	}
	l := newList(LittleEndian)
	l.add(id).guid(guid)
	payload, _ := l.finish() // a GUID is never too long
	return payload
}

// ParseDiscoveryKey returns what a withdrawal is about. Vendors send a key hash,
// a key, or the whole announcement again.
func ParseDiscoveryKey(inline *InlineQoS, payload []byte) (rtps.GUID, error) {
	if inline.SendKey {
		return rtps.GUIDFromBytes(inline.Key), nil
	}
	var guid rtps.GUID
	err := parseList(payload, func(id parameterID, v *value) bool {
		if id == pidEndpointGUID || (id == pidParticipantGUID || id == pidCycloneTopicGUID) && guid == (rtps.GUID{}) {
			guid = v.guid()
		}
		return true
	})
	if err == nil && guid == (rtps.GUID{}) {
		err = errNoKey
	}
	return guid, err
}
