package protocol

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// EncodeSettings returns the message for all of the settings but the logger
// and SSL, which has secrets. Enumerations are numbered alike on both sides.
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
		AllowMulticast:          pluginv1.MulticastUse(s.AllowMulticast),
		SpdpMulticastAddress:    encodeAddress(s.SPDPMulticastAddress),
		DefaultMulticastAddress: encodeAddress(s.DefaultMulticastAddress),
		MulticastTimeToLive:     uint32(s.MulticastTimeToLive),
		EnableMulticastLoopback: s.EnableMulticastLoopback,
		ReceiveBuffer:           &pluginv1.BufferSize{Min: int64(s.ReceiveBuffer.Min), Max: int64(s.ReceiveBuffer.Max)},
		SendBuffer:              &pluginv1.BufferSize{Min: int64(s.SendBuffer.Min), Max: int64(s.SendBuffer.Max)},
		Params:                  s.Params,
		Protocol:                pluginv1.Protocol(s.Protocol),
		AssumeMulticastCapable:  s.AssumeMulticastCapable,
		DontRoute:               s.DontRoute,
		ExternalNetworkAddress:  s.ExternalNetworkAddress,
		ExternalNetworkBits:     uint32(s.ExternalNetworkBits),
		AllowSsm:                s.AllowSSM,
		MulticastRecv:           pluginv1.MulticastRecv(s.MulticastRecv.On),
		MulticastRecvAddresses:  s.MulticastRecv.Addresses,
		FormerMeta:              encodeLocators(s.Former.Meta),
		FormerData:              encodeLocators(s.Former.Data),
		Tcp: &pluginv1.TcpSettings{
			Listen: s.TCP.Listen, Port: uint32(s.TCP.Port), NoDelay: s.TCP.NoDelay,
			ReadTimeoutNanoseconds: s.TCP.ReadTimeout.Nanoseconds(), WriteTimeoutNanoseconds: s.TCP.WriteTimeout.Nanoseconds(),
			AlwaysUsePeeraddrForUnicast: s.TCP.AlwaysUsePeeraddrForUnicast,
		},
	}
	for _, i := range s.Interfaces {
		message.Interfaces = append(message.Interfaces, &pluginv1.NetworkInterface{
			Name: i.Name, Address: i.Address, Autodetermine: i.Autodetermine,
			MayBeAbsent: i.Optional, Priority: i.Priority, Multicast: i.Multicast,
			AllowMulticast: pluginv1.MulticastUse(i.AllowMulticast), AllowSsm: i.AllowSSM,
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
	ports, tcp := message.GetPorts(), message.GetTcp()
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
		Protocol:                network.Protocol(message.GetProtocol()),
		AssumeMulticastCapable:  message.GetAssumeMulticastCapable(),
		DontRoute:               message.GetDontRoute(),
		ExternalNetworkAddress:  message.GetExternalNetworkAddress(),
		ExternalNetworkBits:     int(message.GetExternalNetworkBits()),
		AllowSSM:                message.GetAllowSsm(),
		MulticastRecv:           network.MulticastRecv{On: network.RecvInterfaces(message.GetMulticastRecv()), Addresses: message.GetMulticastRecvAddresses()},
		TCP: network.TCP{
			Listen: tcp.GetListen(), Port: uint16(tcp.GetPort()), NoDelay: tcp.GetNoDelay(),
			ReadTimeout: time.Duration(tcp.GetReadTimeoutNanoseconds()), WriteTimeout: time.Duration(tcp.GetWriteTimeoutNanoseconds()),
			AlwaysUsePeeraddrForUnicast: tcp.GetAlwaysUsePeeraddrForUnicast(),
		},
	}
	failures := []error{
		checkKnown("Transport", message.GetProtocol(), pluginv1.Protocol_name),
		checkKnown("AllowMulticast", message.GetAllowMulticast(), pluginv1.MulticastUse_name),
		checkKnown("MulticastRecvNetworkInterfaceAddresses", message.GetMulticastRecv(), pluginv1.MulticastRecv_name),
		s.SPDPMulticastAddress.UnmarshalText([]byte(message.GetSpdpMulticastAddress())),
		s.DefaultMulticastAddress.UnmarshalText([]byte(message.GetDefaultMulticastAddress())),
		decodeFormer(&s.Former.Meta, message.GetFormerMeta()),
		decodeFormer(&s.Former.Data, message.GetFormerData()),
	}
	for _, i := range message.GetInterfaces() {
		s.Interfaces = append(s.Interfaces, network.Interface{
			Name: i.Name, Address: i.Address, Autodetermine: i.Autodetermine,
			Optional: i.MayBeAbsent, Priority: i.Priority, Multicast: i.Multicast,
			AllowMulticast: network.MulticastUse(i.AllowMulticast), AllowSSM: i.AllowSsm,
		})
		failures = append(failures, checkKnown("allow_multicast", i.AllowMulticast, pluginv1.MulticastUse_name))
	}
	return s, errors.Join(failures...)
}

func decodeFormer(into *[]rtps.Locator, messages []*pluginv1.Locator) error {
	for _, message := range messages {
		l, err := decodeLocator(message)
		if err != nil {
			return fmt.Errorf("a former locator: %w", err)
		}
		*into = append(*into, l)
	}
	return nil
}

func checkKnown[Enum ~int32](option string, value Enum, names map[int32]string) error {
	if _, known := names[int32(value)]; !known {
		return fmt.Errorf("the %s value %d is newer than this plugin", option, value)
	}
	return nil
}

func decodeBufferSize(message *pluginv1.BufferSize) network.BufferSize {
	return network.BufferSize{Min: int(message.GetMin()), Max: int(message.GetMax())}
}
