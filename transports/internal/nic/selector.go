package nic

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps/network"
)

// A Selector chooses interfaces by Cyclone's rules. Its choice depends only on
// what is present, so old and new processes of a host agree.
type Selector struct {
	settings network.Settings
	family   Family
	entries  []entry
	external netip.Addr
}

// NewSelector resolves the host names in the settings, which must have a Logger.
func NewSelector(ctx context.Context, settings network.Settings) (s Selector, err error) {
	s = Selector{settings: settings, family: FamilyOf(settings.Protocol)}
	for element, config := range settings.Interfaces {
		e, err := newEntry(ctx, s.family, element, config)
		if err != nil {
			return Selector{}, fmt.Errorf("%s: %w", e, err)
		}
		s.entries = append(s.entries, e)
	}
	if len(s.entries) == 0 {
		s.entries = []entry{{Interface: network.Interface{Autodetermine: true}, element: noElement}}
	}
	s.external, err = resolveExternal(ctx, settings)
	return s, err
}

// A selection is the outcome of matching the entries against a host.
type selection struct {
	chosen   []Choice // highest priority first
	missing  []entry
	repeated []entry // they name an interface that an earlier entry chose
}

func (s Selector) match(present []Interface) selection {
	var result selection
	taken := func(i Interface) bool {
		return slices.ContainsFunc(result.chosen, func(c Choice) bool { return c.Index == i.Index })
	}
	for _, e := range s.entries {
		var i Interface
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
			result.chosen = append(result.chosen, s.configure(i, &e))
		}
	}
	slices.SortStableFunc(result.chosen, func(a, b Choice) int { return cmp.Compare(b.priority, a.priority) })
	s.advertiseExternal(result.chosen)
	return result
}

// ChooseFirst makes the choice at start-up, when what is amiss is an error. It
// returns at least one interface, highest priority first.
func (s Selector) ChooseFirst(present []Interface) ([]Choice, error) {
	result := s.match(present)
	if len(result.repeated) > 0 {
		return nil, fmt.Errorf("%s selects an interface that is already selected; list each once", result.repeated[0])
	}
	candidates := fmt.Sprintf("the interfaces that are up with an %s address are: %s", s.family, Describe(present))
	for _, e := range result.missing {
		if !e.Optional {
			return nil, fmt.Errorf("%s matches no interface; %s", e, candidates)
		}
	}
	if len(result.chosen) == 0 {
		return nil, fmt.Errorf("none of %s is present, and one must be; %s", Describe(result.missing), candidates)
	}
	for _, c := range result.chosen {
		if !c.Multicast && c.entry.demandsMulticast() && !s.settings.Protocol.IsTCP() {
			return nil, fmt.Errorf(`%s has allow_multicast, but %s cannot multicast; remove that, or set multicast="true" if it can`, c.entry, c)
		}
	}
	for _, e := range result.missing {
		s.settings.Logger.Warn("an optional network interface is absent", "interface", e.String())
	}
	return result.chosen, s.checkExternal(result.chosen)
}

// ChooseAgain makes the choice at run time, from whatever is left. If that is
// nothing it takes loopback.
func (s Selector) ChooseAgain(present []Interface, home Binding) []Choice {
	loopback := slices.DeleteFunc(slices.Clone(present), func(i Interface) bool { return !i.Address().IsLoopback() })
	if home.Pinned() {
		present = loopback
	}
	if chosen := s.match(present).chosen; len(chosen) > 0 || len(loopback) == 0 {
		return chosen
	}
	return []Choice{{Interface: loopback[0], Advertised: loopback[0].Address(), entry: &entry{element: noElement}}}
}

// A Binding says where sockets are bound, which no change of the network alters.
type Binding struct {
	// Address is the family's wildcard, or a loopback address.
	Address netip.Addr
	// Loopback is the interface that has the latter.
	Loopback Interface
}

// Pinned reports whether the transport is confined to loopback.
func (b Binding) Pinned() bool { return b.Loopback.Prefix.IsValid() }

// Binding pins the transport if the configuration asks for loopback alone. It
// does not if an entry may yet find something better.
func (s Selector) Binding(chosen []Choice) Binding {
	first := chosen[0].Interface
	mayLeave := func(e entry) bool {
		_, isChosen := e.find([]Interface{first})
		return e.Autodetermine || !isChosen && e.Name != "lo" && e.Name != "lo0" // a file for several systems lists both
	}
	if !first.Address().IsLoopback() || slices.ContainsFunc(s.entries, mayLeave) {
		return Binding{Address: s.family.Wildcard()}
	}
	return Binding{Address: first.Address(), Loopback: first}
}
