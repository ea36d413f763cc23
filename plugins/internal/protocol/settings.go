package protocol

import (
	"errors"
	"fmt"
	"math"
	"net/netip"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// EncodeSettings returns the message for all of the settings but the logger.
func EncodeSettings(s network.Settings) *pluginv1.TransportSettings {
	message := &pluginv1.TransportSettings{
		Domain: uint32(s.Domain),
		Ports: &pluginv1.PortMapping{
			Base: s.Ports.Base, DomainGain: s.Ports.DomainGain, ParticipantGain: s.Ports.ParticipantGain,
			MulticastMetaOffset: s.Ports.MulticastMetaOffset, MulticastDataOffset: s.Ports.MulticastDataOffset,
			UnicastMetaOffset: s.Ports.UnicastMetaOffset, UnicastDataOffset: s.Ports.UnicastDataOffset,
		},
		ParticipantIndex:        int32(s.ParticipantIndex),
		MaxAutoParticipantIndex: s.MaxAutoParticipantIndex,
		HasPeers:                s.HasPeers,
		NoUnicastSockets:        s.NoUnicastSockets,
		AllowMulticast:          pluginv1.MulticastUse(s.AllowMulticast), // they are numbered alike
		SpdpMulticastAddress:    encodeAddress(s.SPDPMulticastAddress),
		DefaultMulticastAddress: encodeAddress(s.DefaultMulticastAddress),
		MulticastTimeToLive:     uint32(s.MulticastTimeToLive),
		EnableMulticastLoopback: s.EnableMulticastLoopback,
		ReceiveBuffer:           &pluginv1.BufferSize{Min: int64(s.ReceiveBuffer.Min), Max: int64(s.ReceiveBuffer.Max)},
		SendBuffer:              &pluginv1.BufferSize{Min: int64(s.SendBuffer.Min), Max: int64(s.SendBuffer.Max)},
		Params:                  s.Params,
	}
	for _, i := range s.Interfaces {
		message.Interfaces = append(message.Interfaces, &pluginv1.NetworkInterface{
			Name: i.Name, Address: i.Address, Autodetermine: i.Autodetermine,
			MayBeAbsent: i.Optional, Priority: i.Priority, Multicast: i.Multicast,
		})
	}
	return message
}

func encodeAddress(address netip.Addr) string {
	if !address.IsValid() {
		return ""
	}
	return address.String()
}

// DecodeSettings is the inverse of [EncodeSettings].
func DecodeSettings(message *pluginv1.TransportSettings) (network.Settings, error) {
	ports := message.GetPorts()
	s := network.Settings{
		Domain: rtps.DomainID(message.GetDomain()),
		Ports: rtps.PortMapping{
			Base: ports.GetBase(), DomainGain: ports.GetDomainGain(), ParticipantGain: ports.GetParticipantGain(),
			MulticastMetaOffset: ports.GetMulticastMetaOffset(), MulticastDataOffset: ports.GetMulticastDataOffset(),
			UnicastMetaOffset: ports.GetUnicastMetaOffset(), UnicastDataOffset: ports.GetUnicastDataOffset(),
		},
		ParticipantIndex:        network.ParticipantIndex(message.GetParticipantIndex()),
		MaxAutoParticipantIndex: message.GetMaxAutoParticipantIndex(),
		HasPeers:                message.GetHasPeers(),
		NoUnicastSockets:        message.GetNoUnicastSockets(),
		AllowMulticast:          network.MulticastUse(message.GetAllowMulticast()),
		MulticastTimeToLive:     uint8(min(message.GetMulticastTimeToLive(), math.MaxUint8)),
		EnableMulticastLoopback: message.GetEnableMulticastLoopback(),
		ReceiveBuffer:           decodeBufferSize(message.GetReceiveBuffer()),
		SendBuffer:              decodeBufferSize(message.GetSendBuffer()),
		Params:                  message.GetParams(),
	}
	for _, i := range message.GetInterfaces() {
		s.Interfaces = append(s.Interfaces, network.Interface{
			Name: i.Name, Address: i.Address, Autodetermine: i.Autodetermine,
			Optional: i.MayBeAbsent, Priority: i.Priority, Multicast: i.Multicast,
		})
	}
	if _, known := pluginv1.MulticastUse_name[int32(message.GetAllowMulticast())]; !known {
		return s, fmt.Errorf("the AllowMulticast value %d is newer than this plugin", message.GetAllowMulticast())
	}
	err := errors.Join(
		s.SPDPMulticastAddress.UnmarshalText([]byte(message.GetSpdpMulticastAddress())),
		s.DefaultMulticastAddress.UnmarshalText([]byte(message.GetDefaultMulticastAddress())),
	)
	return s, err
}

func decodeBufferSize(message *pluginv1.BufferSize) network.BufferSize {
	return network.BufferSize{Min: int(message.GetMin()), Max: int(message.GetMax())}
}
