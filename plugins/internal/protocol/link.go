package protocol

import (
	"fmt"
	"math"
	"net/netip"
	"strings"

	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// The limits of a Link, as transport.proto gives them.
const (
	maxListed   = 64
	maxAnnounce = 32768
	minDatagram = 256
	maxName     = 1024
)

// EncodeLink returns the message for a link.
func EncodeLink(link transports.Link) *pluginv1.Link {
	message := &pluginv1.Link{
		Kind:           int32(link.Kind),
		Meta:           &pluginv1.Locators{Unicast: encodeLocators(link.Meta.Unicast), Multicast: encodeLocators(link.Meta.Multicast)},
		Data:           &pluginv1.Locators{Unicast: encodeLocators(link.Data.Unicast), Multicast: encodeLocators(link.Data.Multicast)},
		Announce:       encodeLocators(link.Announce),
		MaxDatagram:    uint32(min(max(link.MaxDatagram, 0), maxBatchBytes)),
		ReceiveBuffer:  uint32(min(max(link.ReceiveBuffer, 0), math.MaxInt32)),
		SourceSpecific: link.SourceSpecific,
		Down:           link.Down,
	}
	for _, network := range link.Networks {
		message.Networks = append(message.Networks, network.String())
	}
	for _, i := range link.Interfaces {
		encoded := &pluginv1.LinkInterface{Name: strings.ToValidUTF8(i.Name, "?")}
		if i.Element >= 0 {
			encoded.Element = new(uint32(i.Element))
		}
		message.Interfaces = append(message.Interfaces, encoded)
	}
	return message
}

func encodeLocators(locators []rtps.Locator) []*pluginv1.Locator {
	var messages []*pluginv1.Locator
	for _, l := range locators {
		messages = append(messages, &pluginv1.Locator{Kind: int32(l.Kind), Port: l.Port, Address: l.Address[:]})
	}
	return messages
}

// DecodeLink checks and converts a link from a plugin, whose settings had that
// many NetworkInterface elements.
func DecodeLink(message *pluginv1.Link, elements int) (transports.Link, error) {
	link, err := decodeLink(message)
	if err == nil {
		link.Interfaces, err = decodeInterfaces(message, elements)
	}
	if err != nil {
		return transports.Link{}, fmt.Errorf("invalid link: %w", err)
	}
	return link, nil
}

func decodeLink(message *pluginv1.Link) (link transports.Link, err error) {
	if link.Kind = rtps.LocatorKind(message.GetKind()); link.Kind <= 0 {
		return link, fmt.Errorf("the locator kind is %d, and must be above 0", link.Kind)
	}
	if size := message.GetMaxDatagram(); size < minDatagram || size > maxBatchBytes {
		return link, fmt.Errorf("the largest datagram is %d bytes, outside %d to %d", size, minDatagram, maxBatchBytes)
	}
	link.MaxDatagram = int(message.GetMaxDatagram())
	link.ReceiveBuffer = int(min(message.GetReceiveBuffer(), math.MaxInt32))
	link.SourceSpecific, link.Down = message.GetSourceSpecific(), message.GetDown()

	for _, list := range []struct {
		name  string
		from  []*pluginv1.Locator
		to    *[]rtps.Locator
		limit int
		vias  int // how many networks a group may go via
	}{
		{"meta.unicast", message.GetMeta().GetUnicast(), &link.Meta.Unicast, maxListed, 0},
		{"meta.multicast", message.GetMeta().GetMulticast(), &link.Meta.Multicast, maxListed, 0},
		{"data.unicast", message.GetData().GetUnicast(), &link.Data.Unicast, maxListed, 0},
		{"data.multicast", message.GetData().GetMulticast(), &link.Data.Multicast, maxListed, 0},
		{"announce", message.GetAnnounce(), &link.Announce, maxAnnounce, len(message.GetNetworks())},
	} {
		if *list.to, err = decodeLocators(list.from, link.Kind, list.limit, list.vias); err != nil {
			return link, fmt.Errorf("%s: %w", list.name, err)
		}
	}

	if n := len(message.GetNetworks()); n > maxListed {
		return link, fmt.Errorf("%d networks exceed the limit of %d", n, maxListed)
	}
	for _, text := range message.GetNetworks() {
		network, err := netip.ParsePrefix(text)
		if err != nil {
			return link, fmt.Errorf("the network %.60q is not an address and a length", text)
		}
		link.Networks = append(link.Networks, network)
	}
	return link, nil
}

func decodeInterfaces(link *pluginv1.Link, elements int) (interfaces []transports.Interface, err error) {
	count := len(link.GetInterfaces())
	if count == 0 {
		return nil, nil
	}
	if networks := len(link.GetNetworks()); count != networks {
		return nil, fmt.Errorf("%d interfaces do not match %d networks", count, networks)
	}
	for _, locators := range []*pluginv1.Locators{link.GetMeta(), link.GetData()} {
		if n := len(locators.GetUnicast()); n != 0 && n != count {
			return nil, fmt.Errorf("%d interfaces do not match %d unicast locators", count, n)
		}
	}
	for _, message := range link.GetInterfaces() {
		i := transports.Interface{Name: message.GetName(), Element: -1}
		if len(i.Name) > maxName {
			return nil, fmt.Errorf("the name of interface %.60q exceeds the limit of %d bytes", i.Name, maxName)
		}
		if message.Element != nil {
			if *message.Element >= uint32(elements) {
				return nil, fmt.Errorf("interface %.60q names element %d, and the settings have %d", i.Name, *message.Element, elements)
			}
			i.Element = int(*message.Element)
		}
		interfaces = append(interfaces, i)
	}
	return interfaces, nil
}

func decodeLocators(messages []*pluginv1.Locator, kind rtps.LocatorKind, limit, vias int) ([]rtps.Locator, error) {
	if len(messages) > limit {
		return nil, fmt.Errorf("%d locators exceed the limit of %d", len(messages), limit)
	}
	var locators []rtps.Locator
	for _, message := range messages {
		l, err := decodeLocator(message)
		if err != nil {
			return nil, err
		}
		if l.Kind != kind {
			return nil, fmt.Errorf("%s is not of the link's kind, %d", l, kind)
		}
		plain := l
		if group, network, ok := transports.SplitVia(l); ok && network < vias && netip.AddrFrom16(l.Address).IsMulticast() {
			plain = group
		}
		if _, ok := plain.UDP(); !ok && (kind == rtps.LocatorUDPv4 || kind == rtps.LocatorUDPv6) {
			return nil, fmt.Errorf("%d is not a UDP port", l.Port)
		}
		locators = append(locators, l)
	}
	return locators, nil
}

func decodeLocator(message *pluginv1.Locator) (rtps.Locator, error) {
	if n := len(message.GetAddress()); n != 16 {
		return rtps.Locator{}, fmt.Errorf("an address has %d bytes, not 16", n)
	}
	return rtps.Locator{Kind: rtps.LocatorKind(message.GetKind()), Port: message.GetPort(), Address: [16]byte(message.GetAddress())}, nil
}
