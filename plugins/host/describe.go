package host

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// A Kind says which interface a plugin serves.
type Kind int32

// The kinds of plugin.
const (
	KindTransport = Kind(pluginv1.Kind_KIND_TRANSPORT)
	KindDiscovery = Kind(pluginv1.Kind_KIND_DISCOVERY)
	KindPolicy    = Kind(pluginv1.Kind_KIND_POLICY)
)

// String returns the word in a program's name: "transport", "discovery" or "qos".
func (k Kind) String() string { return k.names().Word }

func (k Kind) prefix() string { return k.names().Prefix() }

func (k Kind) names() protocol.Names { return protocol.NamesOf(pluginv1.Kind(k)) }

// A Description is what a plugin says of itself.
type Description struct {
	Kind Kind
	// Version is that of the contract.
	Version int
	Params  []transports.Param
}

// Describe launches the plugin at path, asks it what it is, and ends it without
// opening it. That takes at most ten seconds.
func Describe(ctx context.Context, path string) (Description, error) {
	path, err := executable(path)
	if err != nil {
		return Description{}, err
	}
	ctx, cancel := within(ctx, startTimeout)
	defer cancel()
	c, err := launch(ctx, path, Plugin{}, slog.New(slog.DiscardHandler))
	if err != nil {
		return Description{}, err
	}
	defer c.release()

	description := Description{Kind: Kind(c.description.GetKind()), Version: c.client.NegotiatedVersion()}
	if description.Kind.String() == "" {
		return Description{}, fmt.Errorf("%s is a plugin of kind %s, which this Gyre does not know", path, c.description.GetKind())
	}
	for _, param := range c.description.GetParams() {
		description.Params = append(description.Params, transports.Param{Name: protocol.Text(param.GetName()), Help: protocol.Text(param.GetHelp())})
	}
	return description, nil
}
