package protocol

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// EncodeEndpoint returns the message for an endpoint.
func EncodeEndpoint(e *policy.Endpoint) *pluginv1.Endpoint {
	guid := e.GUID.Bytes()
	return &pluginv1.Endpoint{
		Guid: guid[:], IsWriter: e.IsWriter, IsLocal: e.IsLocal, Topic: []byte(e.Topic), Type: []byte(e.Type),
		Qos: encodeQoS(&e.QoS), Labels: encodeLabels(e.Labels),
	}
}

// DecodeEndpoint is the inverse of [EncodeEndpoint]. Its Labels are never nil.
func DecodeEndpoint(m *pluginv1.Endpoint) policy.Endpoint {
	return policy.Endpoint{
		GUID: decodeGUID(m.GetGuid()), IsWriter: m.GetIsWriter(), IsLocal: m.GetIsLocal(),
		Topic: string(m.GetTopic()), Type: string(m.GetType()),
		QoS: decodeQoS(m.GetQos()), Labels: decodeLabels(m.GetLabels()),
	}
}

// EncodeResolution returns all that Resolve may change of an endpoint.
func EncodeResolution(e *policy.Endpoint) *pluginv1.ResolveResponse {
	return &pluginv1.ResolveResponse{Qos: encodeQoS(&e.QoS), Labels: encodeLabels(e.Labels)}
}

// ApplyResolution checks a plugin's answer, and only then changes the endpoint.
func ApplyResolution(m *pluginv1.ResolveResponse, e *policy.Endpoint) error {
	resolved := *e
	if m.GetQos() != nil {
		if err := checkQoS(m.GetQos()); err != nil {
			return fmt.Errorf("invalid QoS: %w", err)
		}
		resolved.QoS = decodeQoS(m.GetQos())
	}
	if m.GetLabels() != nil {
		labels, size := m.GetLabels().GetLabels(), 0
		for _, label := range labels {
			size += len(label.GetName()) + len(label.GetValue())
		}
		if size > policy.MaxLabelBytes {
			return fmt.Errorf("invalid labels: %d bytes exceed the limit of %d", size, policy.MaxLabelBytes)
		}
		if resolved.Labels = decodeLabels(m.GetLabels()); len(resolved.Labels) < len(labels) {
			return fmt.Errorf("invalid labels: %d have only %d names", len(labels), len(resolved.Labels))
		}
	}
	*e = resolved
	return nil
}

func encodeLabels(labels map[string]string) *pluginv1.Labels {
	message := new(pluginv1.Labels)
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		message.Labels = append(message.Labels, &pluginv1.Label{Name: []byte(name), Value: []byte(labels[name])})
	}
	return message
}

func decodeLabels(m *pluginv1.Labels) map[string]string {
	labels := make(map[string]string)
	for _, label := range m.GetLabels() {
		labels[string(label.GetName())] = string(label.GetValue())
	}
	return labels
}

func decodeGUID(encoded []byte) rtps.GUID {
	var guid [16]byte
	copy(guid[:], encoded)
	return rtps.GUIDFromBytes(guid)
}
