package nic

import (
	"net/netip"
	"regexp"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const loopbackPriority = 2

// A Choice is a selected interface, and what the configuration says about it.
type Choice struct {
	Interface
	// Advertised is the address for peers: the external one, or else its own.
	Advertised netip.Addr
	// Allows is empty for TCP.
	Allows Multicast
	// Hails says that announcements go to the group although nothing is allowed.
	// Linux denies that its loopback can multicast. Cyclone 0.10 believes that and
	// takes well-known ports, but 11 finds it untrue and can be reached no other way.
	Hails bool

	entry    *entry
	priority int32
}

// Multicast says what an interface may multicast.
type Multicast struct {
	SPDP bool // announcements
	ASM  bool // all else, in any-source groups
	SSM  bool // source-specific groups
}

// Any reports whether there is any use for multicast.
func (m Multicast) Any() bool { return m != Multicast{} }

// ForLink returns the interface as a [transports.Link] lists it.
func (c Choice) ForLink() transports.Interface {
	return transports.Interface{Name: c.Name, Element: c.entry.element}
}

func (s Selector) configure(i Interface, e *entry) Choice {
	secretlyAble := i.Loopback && i.Address().Is4() && e.Multicast == nil
	if e.Multicast != nil {
		i.Multicast = *e.Multicast
	} else if secretlyAble && e.demandsMulticast() {
		i.Multicast = true
	}
	c := Choice{Interface: i, Advertised: i.Address(), entry: e}
	if e.Priority != nil {
		c.priority = *e.Priority
	} else if i.Loopback {
		c.priority = loopbackPriority
	}
	allows := allowed(s.settings.AllowMulticast, s.settings.AllowSSM, i)
	if e.AllowMulticast != network.MulticastDefault {
		allows = allowed(e.AllowMulticast, e.AllowSSM, i)
	}
	switch {
	case s.settings.Protocol.IsTCP():
	case i.Multicast:
		c.Allows = allows
	default:
		c.Hails = secretlyAble && allows.SPDP
	}
	return c
}

func allowed(use network.MulticastUse, ssm bool, on Interface) Multicast {
	if use == network.MulticastDefault {
		return Multicast{SPDP: true, ASM: !on.Wireless, SSM: !on.Wireless}
	}
	return Multicast{
		SPDP: use == network.MulticastAlways || use == network.MulticastSPDPOnly,
		ASM:  use == network.MulticastAlways || use == network.MulticastDataOnly,
		SSM:  ssm,
	}
}

// demandsMulticast reports whether the element itself allows some multicast.
func (e entry) demandsMulticast() bool {
	return e.AllowMulticast != network.MulticastDefault && allowed(e.AllowMulticast, e.AllowSSM, Interface{}).Any()
}

func (s Selector) assumesMulticast(name string) bool {
	return slices.ContainsFunc(s.settings.AssumeMulticastCapable, func(pattern string) bool {
		expression := strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(regexp.QuoteMeta(pattern))
		matches, _ := regexp.MatchString("^"+expression+"$", name) // only invalid UTF-8 fails, and names nothing
		return matches
	})
}
