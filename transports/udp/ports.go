package udp

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports/internal/nic"
)

// maxExtraPorts bounds the ports that OpenPort has open at once.
const maxExtraPorts = 1024

// claimUnicast opens the unicast ports of the participant index.
func (t *Transport) claimUnicast(ctx context.Context, present []nic.Interface, chosen []nic.Choice) (inletPair, error) {
	index := t.settings.ParticipantIndex
	if t.settings.NoUnicastSockets {
		if index != network.IndexDefault && index != network.IndexNone {
			return inletPair{}, errors.New(`with Compatibility/ManySocketsMode "none", Discovery/ParticipantIndex must be "none" or "default"`)
		}
		if !anySPDP(chosen) {
			return inletPair{}, fmt.Errorf(`with Compatibility/ManySocketsMode "none", discovery needs multicast, which is off on %s`, nic.Describe(chosen))
		}
		if len(t.recv.listeners(present, chosen)) == 0 {
			return inletPair{}, errors.New(`with Compatibility/ManySocketsMode "none", multicast must be received; change ` + recvOption)
		}
		return inletPair{}, nil
	}

	if ports, ok := formerPorts(t.settings.Former); ok {
		pair, err := t.listenPair(ctx, t.home.Address, ports)
		if err == nil {
			return pair, nil
		}
		t.settings.Logger.Warn("cannot take the former ports again, so peers must learn new ones", "error", err)
	}

	if index == network.IndexDefault {
		index = network.IndexNone
		if t.settings.HasPeers || slices.ContainsFunc(chosen, func(c nic.Choice) bool { return !c.Allows.SPDP }) {
			index = network.IndexAuto
		}
	}
	incapable := !slices.ContainsFunc(chosen, func(c nic.Choice) bool { return c.Multicast })
	if index == network.IndexNone && incapable && t.settings.AllowMulticast != network.MulticastNever {
		// As in Cyclone 0.10, where "none" is the default that many files spell out.
		t.settings.Logger.Warn(`Discovery/ParticipantIndex "none" counts as "auto", since no selected interface can multicast`)
		index = network.IndexAuto
	}
	if index == network.IndexNone {
		return t.listenPair(ctx, t.home.Address, rtps.Ports{})
	}
	if index == network.IndexAuto {
		return t.claimFirstFree(ctx)
	}

	ports, err := t.settings.Ports.Unicast(t.settings.Domain, uint32(index))
	if err != nil {
		return inletPair{}, fmt.Errorf("%w; lower Discovery/ParticipantIndex or the domain", err)
	}
	pair, err := t.listenPair(ctx, t.home.Address, ports)
	if errors.Is(err, errAddressInUse) {
		err = fmt.Errorf(`participant index %d is taken; set Discovery/ParticipantIndex to another or to "auto": %w`, index, err)
	}
	return pair, err
}

// formerPorts returns the ports of a previous run, which all its interfaces shared.
func formerPorts(former network.Former) (ports rtps.Ports, ok bool) {
	if len(former.Meta) == 0 || len(former.Data) == 0 {
		return ports, false
	}
	meta, metaOK := former.Meta[0].UDP()
	data, dataOK := former.Data[0].UDP()
	return rtps.Ports{Meta: meta.Port(), Data: data.Port()}, metaOK && dataOK
}

// claimFirstFree lets bind settle the race between processes that start
// together: whoever gets the first port of an index is alone in trying its second.
func (t *Transport) claimFirstFree(ctx context.Context) (inletPair, error) {
	candidates := wellKnownPorts(t.settings)
	for _, ports := range candidates {
		if pair, err := t.listenPair(ctx, t.home.Address, ports); !errors.Is(err, errAddressInUse) {
			return pair, err
		}
	}
	if last := t.settings.MaxAutoParticipantIndex; uint64(len(candidates)) > uint64(last) {
		return inletPair{}, fmt.Errorf("participant indices 0 to %d of domain %d are all taken; raise Discovery/MaxAutoParticipantIndex",
			last, t.settings.Domain)
	}
	return inletPair{}, fmt.Errorf("domain %d has ports for %d participant indices, and none is free; use a lower domain or change Discovery/Ports",
		t.settings.Domain, len(candidates))
}

// wellKnownPorts returns the ports of the automatic indices, as far as there are any.
func wellKnownPorts(s network.Settings) []rtps.Ports {
	var all []rtps.Ports
	for index := uint32(0); ; index++ {
		ports, err := s.Ports.Unicast(s.Domain, index)
		if err != nil {
			return all
		}
		all = append(all, ports)
		if index == s.MaxAutoParticipantIndex || s.Ports.ParticipantGain == 0 {
			return all
		}
	}
}

// OpenPort starts to receive on a port that the system picks. At most 1024 are
// open at once.
func (t *Transport) OpenPort(ctx context.Context) (uint32, error) {
	return t.openExtra(ctx, 0)
}

// ReopenPort is like OpenPort, for one port only.
func (t *Transport) ReopenPort(ctx context.Context, port uint32) error {
	if port == 0 || port > math.MaxUint16 {
		return fmt.Errorf("udp: %d is not a port", port)
	}
	_, err := t.openExtra(ctx, uint16(port))
	return err
}

func (t *Transport) openExtra(ctx context.Context, port uint16) (uint32, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.routes.Load() == nil {
		return 0, errNotOpen
	}
	if len(t.extra) == maxExtraPorts {
		return 0, fmt.Errorf(`udp: %d ports are open, which is the limit; set Compatibility/ManySocketsMode to "single"`, maxExtraPorts)
	}
	in, err := t.listen(ctx, netip.AddrPortFrom(t.home.Address, port))
	if err != nil {
		return 0, fmt.Errorf("udp: %w", err)
	}
	if t.extra == nil {
		t.extra = make(map[uint32]*inlet)
	}
	t.extra[uint32(in.port)] = in
	t.start(in)
	return uint32(in.port), nil
}

// ClosePort releases a port that OpenPort returned. It does not wait for a
// batch that is being received there, so the receiver may call it.
func (t *Transport) ClosePort(port uint32) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	in, ok := t.extra[port]
	if !ok {
		return fmt.Errorf("udp: port %d is not one that OpenPort opened", port)
	}
	delete(t.extra, port)
	in.stop()
	return nil
}
