package nic

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

// An entry is a NetworkInterface element, with its address resolved.
type entry struct {
	network.Interface
	element   int // its index in the settings, or noElement
	addresses []netip.Addr
}

const noElement = -1

func newEntry(ctx context.Context, family Family, element int, config network.Interface) (e entry, err error) {
	e = entry{Interface: config, element: element}
	if named := e.Name != "" || e.Address != ""; named == e.Autodetermine {
		return e, errors.New("give either autodetermine, or a name or an address")
	}
	if e.Address == "" {
		return e, nil
	}
	if e.addresses, err = family.Resolve(ctx, e.Address); err != nil && !e.Optional {
		return e, err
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
// for more than its network's, an earlier name for more than a later one, and a
// link-local address for least.
func (e entry) find(present []Interface) (Interface, bool) {
	hasAddress := func(i Interface) bool { return e.Address == "" || slices.ContainsFunc(e.addresses, i.Is) }
	hasWideAddress := func(i Interface) bool { return hasAddress(i) && !NeedsZone(i.Address()) }
	inNetwork := func(i Interface) bool { return slices.Contains(e.addresses, i.Prefix.Masked().Addr()) }
	for name := range strings.SplitSeq(e.Name, "|") {
		for _, matches := range []func(Interface) bool{hasWideAddress, hasAddress, inNetwork} {
			for _, i := range present {
				if (e.Name == "" || i.Name == name) && matches(i) {
					return i, true
				}
			}
		}
	}
	return Interface{}, false
}

// nextBest returns the first of the equally best interfaces that is not taken.
func nextBest(present []Interface, taken func(Interface) bool) (Interface, bool) {
	best := 0
	for _, i := range present {
		best = max(best, i.quality())
	}
	for _, i := range present {
		if i.quality() == best && !taken(i) {
			return i, true
		}
	}
	return Interface{}, false
}
