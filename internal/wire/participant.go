package wire

import (
	"encoding/binary"
	"errors"
	"math"
	"time"

	"github.com/gyredds/gyre/rtps"
)

// gyreMark starts the parameter by which Gyre recognises Gyre, as it shares its
// vendor id with every implementation that has none.
const gyreMark = "Gyre"

var errNoParticipant = errors.New("announcement names no participant")

// Participant is what SPDP announces (8.5.3.2).
type Participant struct {
	Prefix rtps.Prefix
	Vendor rtps.VendorID
	IsGyre bool
	// Before25 says that it speaks a version of RTPS before 2.5.
	Before25 bool

	Domain    rtps.DomainID
	HasDomain bool
	Tag       string

	Builtins Builtins
	Lease    time.Duration
	UserData []byte
	Name     string // only sent

	MetaUnicast, MetaMulticast []rtps.Locator
	DataUnicast, DataMulticast []rtps.Locator

	// ReceiveBuffer is in bytes. Only Gyre and Cyclone announce it.
	ReceiveBuffer int
}

// Product names the participant's implementation of DDS.
func (p *Participant) Product() string {
	if p.IsGyre {
		return "Gyre"
	}
	return p.Vendor.String()
}

// Marshal returns the payload of the announcement.
func (p *Participant) Marshal(o Order) ([]byte, error) {
	l := newList(o)
	version := Version25
	if p.Before25 {
		version = Version21
	}
	l.add(pidProtocolVersion).raw(versionMajor, byte(version))
	// Fast DDS judges locators by the vendor id, so that comes before them.
	l.add(pidVendorID).raw(byte(p.Vendor>>8), byte(p.Vendor))
	l.add(pidParticipantGUID).guid(rtps.GUID{Prefix: p.Prefix, Entity: ParticipantEntity})
	l.add(pidBuiltinEndpoints).u32(uint32(p.Builtins))
	l.add(pidLeaseDuration).duration(p.Lease)
	if p.HasDomain {
		l.add(pidDomainID).u32(uint32(p.Domain))
	}
	if p.Tag != "" {
		l.add(pidDomainTag).text(p.Tag)
	}
	if len(p.UserData) > 0 {
		l.add(pidUserData).octets(p.UserData)
	}
	l.name(p.Name)
	l.locators(pidMetaUnicast, p.MetaUnicast)
	l.locators(pidMetaMulticast, p.MetaMulticast)
	l.locators(pidDataUnicast, p.DataUnicast)
	l.locators(pidDataMulticast, p.DataMulticast)
	if p.IsGyre {
		l.add(pidGyreParticipant).raw([]byte(gyreMark)...).u32(uint32(p.ReceiveBuffer))
	}
	return l.finish()
}

// ParseParticipant reads an announcement that came in a message of the given vendor.
func ParseParticipant(payload []byte, vendor rtps.VendorID) (Participant, error) {
	const defaultLease = 100 * time.Second
	p := Participant{Vendor: vendor, Lease: defaultLease}
	if err := parseList(payload, p.parseParameter); err != nil {
		return Participant{}, err
	}
	if p.Prefix == (rtps.Prefix{}) {
		return Participant{}, errNoParticipant
	}
	return p, nil
}

func (p *Participant) parseParameter(id parameterID, v *value) bool {
	switch id {
	case pidProtocolVersion:
		p.Before25 = binary.BigEndian.Uint16(v.fixed(2)) < 0x0205
	case pidVendorID:
		p.Vendor = rtps.VendorID(binary.BigEndian.Uint16(v.fixed(2)))
	case pidParticipantGUID:
		p.Prefix = v.guid().Prefix
	case pidBuiltinEndpoints:
		p.Builtins = Builtins(v.u32())
	case pidLeaseDuration:
		p.Lease = v.duration()
	case pidDomainID:
		p.Domain, p.HasDomain = rtps.DomainID(v.u32()), true
	case pidDomainTag:
		p.Tag = v.text()
	case pidUserData:
		p.UserData = v.octets()
	case pidMetaUnicast:
		v.addLocator(&p.MetaUnicast)
	case pidMetaMulticast:
		v.addLocator(&p.MetaMulticast)
	case pidDataUnicast:
		v.addLocator(&p.DataUnicast)
	case pidDataMulticast:
		v.addLocator(&p.DataMulticast)
	case pidCycloneReceiveBuffer:
		if p.Vendor == rtps.VendorCyclone {
			p.ReceiveBuffer = int(min(v.u32(), math.MaxInt32))
		}
	case pidGyreParticipant:
		if p.Vendor == rtps.VendorUnknown && len(v.b) >= 8 && string(v.fixed(4)) == gyreMark {
			p.IsGyre, p.ReceiveBuffer = true, int(min(v.u32(), math.MaxInt32))
		}
	default:
		return false
	}
	return true
}
