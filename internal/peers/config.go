package peers

import (
	"fmt"
	"strings"
	"time"
)

// Config is what every product can be told, each in its own language. The zero
// value leaves a product on its defaults.
type Config struct {
	Domain int
	// Lease also makes the puppet announce itself four times a lease, and at
	// least each second.
	Lease time.Duration
	// Peers are the hosts to announce to by unicast.
	Peers []string
	// WellKnownPorts takes the unicast ports from the mapping, as Fast DDS always does.
	WellKnownPorts bool
	Ports          *PortMapping
	// MaxDatagram is for Fast DDS, whose 64 kB ones seldom cross a lossy link whole.
	MaxDatagram int
	// XML is more of the Domain element. Fast DDS does not get it.
	XML string
}

// A PortMapping replaces the standard's 7400, 250 and 2.
type PortMapping struct{ Base, DomainGain, ParticipantGain int }

func (c Config) announcementPeriod() time.Duration { return min(c.Lease/4, time.Second) }

// CycloneXML returns the configuration as a value for CYCLONEDDS_URI.
func (c Config) CycloneXML() string {
	var x strings.Builder
	fmt.Fprintf(&x, `<CycloneDDS><Domain Id="%d"><Discovery>`, c.Domain)
	if c.Lease > 0 {
		fmt.Fprintf(&x, "<LeaseDuration>%dms</LeaseDuration><SPDPInterval>%dms</SPDPInterval>",
			c.Lease.Milliseconds(), c.announcementPeriod().Milliseconds())
	}
	if len(c.Peers) > 0 {
		x.WriteString("<Peers>")
		for _, peer := range c.Peers {
			fmt.Fprintf(&x, `<Peer Address="%s"/>`, peer)
		}
		x.WriteString("</Peers>")
	}
	if c.WellKnownPorts {
		x.WriteString("<ParticipantIndex>auto</ParticipantIndex>")
	}
	if p := c.Ports; p != nil {
		fmt.Fprintf(&x, "<Ports><Base>%d</Base><DomainGain>%d</DomainGain><ParticipantGain>%d</ParticipantGain></Ports>",
			p.Base, p.DomainGain, p.ParticipantGain)
	}
	x.WriteString("</Discovery></Domain></CycloneDDS>")
	if c.XML != "" {
		fmt.Fprintf(&x, ",<CycloneDDS><Domain>%s</Domain></CycloneDDS>", c.XML)
	}
	return x.String()
}

func (c Config) fastDDSProfile() string {
	duration := func(d time.Duration) string {
		return fmt.Sprintf("<sec>%d</sec><nanosec>%d</nanosec>", int(d/time.Second), int(d%time.Second))
	}
	var x strings.Builder
	x.WriteString("<profiles>")
	transports := ""
	if c.MaxDatagram > 0 {
		fmt.Fprintf(&x, "<transport_descriptors><transport_descriptor><transport_id>udp</transport_id><type>UDPv4</type>"+
			"<maxMessageSize>%d</maxMessageSize></transport_descriptor></transport_descriptors>", c.MaxDatagram)
		transports = "<userTransports><transport_id>udp</transport_id></userTransports><useBuiltinTransports>false</useBuiltinTransports>"
	}
	fmt.Fprintf(&x, `<participant profile_name="puppet" is_default_profile="true"><rtps>%s<builtin>`, transports)
	if c.Lease > 0 {
		fmt.Fprintf(&x, "<discovery_config><leaseDuration>%s</leaseDuration><leaseAnnouncement>%s</leaseAnnouncement></discovery_config>",
			duration(c.Lease), duration(c.announcementPeriod()))
	}
	if len(c.Peers) > 0 {
		x.WriteString("<initialPeersList>")
		for _, peer := range c.Peers {
			fmt.Fprintf(&x, "<locator><udpv4><address>%s</address></udpv4></locator>", peer)
		}
		x.WriteString("</initialPeersList>")
	}
	x.WriteString("</builtin>")
	if p := c.Ports; p != nil {
		fmt.Fprintf(&x, "<port><portBase>%d</portBase><domainIDGain>%d</domainIDGain><participantIDGain>%d</participantIDGain></port>",
			p.Base, p.DomainGain, p.ParticipantGain)
	}
	x.WriteString("</rtps></participant></profiles>")
	return x.String()
}
