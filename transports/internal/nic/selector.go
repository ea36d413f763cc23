package udp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

const loopbackPriority = 2

// A selector chooses interfaces by Cyclone's rules. Its choice depends only on
// what is present, so old and new processes of a host agree.
type selector struct {
	entries []entry
	allow   network.MulticastUse
}

// An entry is a NetworkInterface element, with its address resolved.
type entry struct {
	network.Interface
	addresses []netip.Addr
}

// A choice is a selected interface, and what it may multicast.
type choice struct {
	iface
	priority                     int32
	multicastSPDP, multicastData bool
}

func (c choice) multicasts() bool { return c.multicastSPDP || c.multicastData }

// A binding confines sockets to loopback. The zero binding confines nothing.
type binding struct {
	loopback iface
}

func (b binding) pinned() bool { return b.loopback.prefix.IsValid() }

func (b binding) address() netip.Addr { return cmp.Or(b.loopback.address(), wildcard()) }

func newSelector(ctx context.Context, settings network.Settings) (selector, error) {
	s := selector{allow: settings.AllowMulticast}
	for _, element := range settings.Interfaces {
		e, err := newEntry(ctx, element)
		if err != nil {
			return selector{}, fmt.Errorf("%s: %w", e, err)
		}
		s.entries = append(s.entries, e)
	}
	if len(s.entries) == 0 {
		s.entries = []entry{{Interface: network.Interface{Autodetermine: true}}}
	}
	return s, nil
}

func newEntry(ctx context.Context, element network.Interface) (entry, error) {
	e := entry{Interface: element}
	if named := e.Name != "" || e.Address != ""; named == e.Autodetermine {
		return e, errors.New("give either autodetermine, or a name or an address")
	}
	if e.Address == "" {
		return e, nil
	}
	addresses, err := net.DefaultResolver.LookupNetIP(ctx, "ip4", e.Address)
	if err != nil && !e.Optional {
		return e, fmt.Errorf("not an IPv4 address, nor a host name that has one: %w", err)
	}
	for _, address := range addresses {
		e.addresses = append(e.addresses, address.Unmap())
	}
	return e, nil
}

func (e entry) String() string {
	text := "NetworkInterface"
	if e.Autodetermine {
		text += ` autodetermine="true"`
	}
	if e.Name != "" {
		text += fmt.Sprintf(" name=%q", e.Name)
	}
	if e.Address != "" {
		text += fmt.Sprintf(" address=%q", e.Address)
	}
	return "<" + text + ">"
}

// find returns the interface that e names. An interface's own address counts
// for more than its network's, and an earlier name for more than a later one.
func (e entry) find(present []iface) (iface, bool) {
	hasAddress := func(i iface) bool { return e.Address == "" || slices.Contains(e.addresses, i.address()) }
	inNetwork := func(i iface) bool { return slices.Contains(e.addresses, i.prefix.Masked().Addr()) }
	for name := range strings.SplitSeq(e.Name, "|") {
		for _, matches := range []func(iface) bool{hasAddress, inNetwork} {
			for _, i := range present {
				if (e.Name == "" || i.name == name) && matches(i) {
					return i, true
				}
			}
		}
	}
	return iface{}, false
}

// nextBest returns the first of the equally best interfaces that is not taken.
func nextBest(present []iface, taken func(iface) bool) (iface, bool) {
	best := 0
	for _, i := range present {
		best = max(best, i.quality())
	}
	for _, i := range present {
		if i.quality() == best && !taken(i) {
			return i, true
		}
	}
	return iface{}, false
}

// A selection is the outcome of matching the entries against a host.
type selection struct {
	chosen   []choice // highest priority first
	missing  []entry
	repeated []entry // they name an interface that an earlier entry chose
}

func (s selector) match(present []iface) selection {
	var result selection
	taken := func(i iface) bool {
		return slices.ContainsFunc(result.chosen, func(c choice) bool { return c.index == i.index })
	}
	for _, e := range s.entries {
		var i iface
		var found bool
		if e.Autodetermine {
			i, found = nextBest(present, taken)
		} else {
			i, found = e.find(present)
		}
		switch {
		case !found:
			result.missing = append(result.missing, e)
		case taken(i):
			result.repeated = append(result.repeated, e)
		default:
			result.chosen = append(result.chosen, s.configure(i, e.Interface))
		}
	}
	slices.SortStableFunc(result.chosen, func(a, b choice) int { return cmp.Compare(b.priority, a.priority) })
	return result
}

func (s selector) configure(i iface, element network.Interface) choice {
	if element.Multicast != nil {
		i.multicast = *element.Multicast
	}
	c := choice{iface: i}
	if element.Priority != nil {
		c.priority = *element.Priority
	} else if i.loopback {
		c.priority = loopbackPriority
	}
	if !i.multicast {
		return c
	}
	switch s.allow {
	case network.MulticastDefault:
		c.multicastSPDP, c.multicastData = true, !i.wireless
	case network.MulticastAlways:
		c.multicastSPDP, c.multicastData = true, true
	case network.MulticastSPDPOnly:
		c.multicastSPDP = true
	case network.MulticastDataOnly:
		c.multicastData = true
	case network.MulticastNever:
	}
	return c
}

// chooseFirst makes the choice at start-up, when what is amiss is an error.
func (s selector) chooseFirst(present []iface, log *slog.Logger) ([]choice, error) {
	result := s.match(present)
	if len(result.repeated) > 0 {
		return nil, fmt.Errorf("%s selects an interface that is already selected; list each once", result.repeated[0])
	}
	candidates := "the interfaces that are up with an IPv4 address are: " + describe(present)
	for _, e := range result.missing {
		if !e.Optional {
			return nil, fmt.Errorf("%s matches no interface; %s", e, candidates)
		}
	}
	if len(result.chosen) == 0 {
		return nil, fmt.Errorf("none of %s is present, and one must be; %s", describe(result.missing), candidates)
	}
	for _, e := range result.missing {
		log.Warn("an optional network interface is absent", "interface", e.String())
	}
	return result.chosen, nil
}

// chooseAgain makes the choice at run time, from whatever is left.
func (s selector) chooseAgain(present []iface, home binding) []choice {
	loopback := slices.DeleteFunc(slices.Clone(present), func(i iface) bool { return !i.address().IsLoopback() })
	if home.pinned() {
		present = loopback
	}
	if chosen := s.match(present).chosen; len(chosen) > 0 || len(loopback) == 0 {
		return chosen
	}
	return []choice{{iface: loopback[0]}}
}

// binding pins the transport if the configuration asks for loopback alone. It
// does not if an entry may yet find something better.
func (s selector) binding(chosen []choice) binding {
	first := chosen[0].iface
	mayLeave := func(e entry) bool {
		_, isChosen := e.find([]iface{first})
		return e.Autodetermine || !isChosen && e.Name != "lo" && e.Name != "lo0" // a file for several systems lists both
	}
	if !first.address().IsLoopback() || slices.ContainsFunc(s.entries, mayLeave) {
		return binding{}
	}
	return binding{loopback: first}
}
