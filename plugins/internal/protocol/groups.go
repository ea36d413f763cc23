package protocol

import (
	"errors"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// EncodeGroups returns the messages for multicast groups.
func EncodeGroups(groups []transports.Group) []*pluginv1.Group {
	messages := make([]*pluginv1.Group, len(groups))
	for i, group := range groups {
		messages[i] = &pluginv1.Group{Address: encodeAddress(group.Address), Source: encodeAddress(group.Source)}
	}
	return messages
}

// DecodeGroups is the inverse of [EncodeGroups].
func DecodeGroups(messages []*pluginv1.Group) ([]transports.Group, error) {
	groups := make([]transports.Group, len(messages))
	for i, message := range messages {
		err := errors.Join(
			groups[i].Address.UnmarshalText([]byte(message.GetAddress())),
			groups[i].Source.UnmarshalText([]byte(message.GetSource())),
		)
		if err != nil {
			return nil, err
		}
	}
	return groups, nil
}
