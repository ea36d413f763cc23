package protocol

import (
	"errors"
	"fmt"
	"time"

	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// MaxAnnouncement bounds the message of an announcement, in bytes.
const MaxAnnouncement = 64 << 10

// EncodeLocal returns the message for a runtime.
func EncodeLocal(local strategy.Local) *pluginv1.UpdateRequest {
	m := &pluginv1.UpdateRequest{Suggested: encodeLocators(local.Suggested), AddLocalhost: local.AddLocalhost}
	for _, a := range local.Participants {
		m.Participants = append(m.Participants, &pluginv1.Announcement{Participant: a.Participant[:], Message: a.Message})
	}
	for _, peer := range local.Peers {
		m.Peers = append(m.Peers, &pluginv1.Peer{Host: Text(peer.Host), Port: uint32(peer.Port), PruneDelayNanoseconds: int64(peer.PruneDelay)})
	}
	return m
}

// DecodeLocal is the inverse of [EncodeLocal].
func DecodeLocal(m *pluginv1.UpdateRequest) (strategy.Local, error) {
	local := strategy.Local{AddLocalhost: m.AddLocalhost}
	for _, message := range m.GetParticipants() {
		announcement, err := decodeAnnouncement(message)
		if err != nil {
			return local, err
		}
		local.Participants = append(local.Participants, announcement)
	}
	for _, message := range m.GetSuggested() {
		locator, err := decodeAnyLocator(message)
		if err != nil {
			return local, err
		}
		local.Suggested = append(local.Suggested, locator)
	}
	for _, peer := range m.GetPeers() {
		local.Peers = append(local.Peers, strategy.Peer{
			Host: peer.GetHost(), Port: uint16(peer.GetPort()), PruneDelay: time.Duration(peer.GetPruneDelayNanoseconds()),
		})
	}
	return local, nil
}

// EncodeAddresses returns the message for a strategy's addresses.
func EncodeAddresses(addresses []strategy.Address) *pluginv1.Addresses {
	m := new(pluginv1.Addresses)
	for _, a := range addresses {
		m.Addresses = append(m.Addresses, &pluginv1.Address{
			Locator:               &pluginv1.Locator{Kind: int32(a.Locator.Kind), Port: a.Locator.Port, Address: a.Locator.Address[:]},
			PruneDelayNanoseconds: int64(a.PruneDelay),
		})
	}
	return m
}

// DeliverNews checks what a plugin has found, and passes it to the listener. It
// ignores news of a kind that is newer than this program.
func DeliverNews(m *pluginv1.DiscoveryServiceWatchResponse, listener strategy.Listener) error {
	switch news := m.GetNews().(type) {
	case *pluginv1.DiscoveryServiceWatchResponse_Addresses:
		addresses, err := decodeAddresses(news.Addresses.GetAddresses())
		if err != nil {
			return fmt.Errorf("invalid addresses: %w", err)
		}
		listener.Addresses(addresses)
	case *pluginv1.DiscoveryServiceWatchResponse_Found:
		announcement, err := decodeAnnouncement(news.Found)
		if err != nil {
			return fmt.Errorf("invalid announcement: %w", err)
		}
		listener.Found(announcement)
	case *pluginv1.DiscoveryServiceWatchResponse_Withdrawn:
		participant, err := decodePrefix(news.Withdrawn)
		if err != nil {
			return fmt.Errorf("invalid withdrawal: %w", err)
		}
		listener.Withdrawn(participant)
	}
	return nil
}

func decodeAddresses(messages []*pluginv1.Address) ([]strategy.Address, error) {
	if len(messages) > strategy.MaxAddresses {
		return nil, fmt.Errorf("%d exceed the limit of %d", len(messages), strategy.MaxAddresses)
	}
	addresses := make([]strategy.Address, len(messages))
	for i, message := range messages {
		l, err := decodeAnyLocator(message.GetLocator())
		plain, _, _ := transports.SplitVia(l)
		_, isUDP := plain.UDP()
		switch {
		case err != nil:
			return nil, err
		case l.Kind <= 0:
			return nil, fmt.Errorf("a locator kind is %d, and must be above 0", l.Kind)
		case !isUDP && (l.Kind == rtps.LocatorUDPv4 || l.Kind == rtps.LocatorUDPv6):
			return nil, fmt.Errorf("%d is not a UDP port", l.Port)
		case message.GetPruneDelayNanoseconds() < 0:
			return nil, errors.New("a prune delay is negative")
		}
		addresses[i] = strategy.Address{Locator: l, PruneDelay: time.Duration(message.GetPruneDelayNanoseconds())}
	}
	return addresses, nil
}

func decodeAnyLocator(m *pluginv1.Locator) (rtps.Locator, error) {
	if n := len(m.GetAddress()); n != 16 {
		return rtps.Locator{}, fmt.Errorf("an address has %d bytes, not 16", n)
	}
	return rtps.Locator{Kind: rtps.LocatorKind(m.GetKind()), Port: m.GetPort(), Address: [16]byte(m.GetAddress())}, nil
}

func decodeAnnouncement(m *pluginv1.Announcement) (strategy.Announcement, error) {
	if n := len(m.GetMessage()); n > MaxAnnouncement {
		return strategy.Announcement{}, fmt.Errorf("%d bytes exceed the limit of %d", n, MaxAnnouncement)
	}
	participant, err := decodePrefix(m.GetParticipant())
	return strategy.Announcement{Participant: participant, Message: m.GetMessage()}, err
}

func decodePrefix(encoded []byte) (prefix rtps.Prefix, err error) {
	if len(encoded) != len(prefix) {
		return prefix, fmt.Errorf("a GUID prefix has %d bytes, not %d", len(encoded), len(prefix))
	}
	return rtps.Prefix(encoded), nil
}
