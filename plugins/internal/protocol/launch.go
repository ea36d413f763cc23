// Package protocol holds what both ends of a plugin connection must agree on.
package protocol

import (
	"context"
	"os"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
)

// Version is the version of the contract, as in schema/plugin/v1.
const Version = 1

const (
	// The cookie tells a plugin that a host launched it. It is no secret.
	cookieKey, cookieValue = "GYRE_PLUGIN", "dds"

	maxMessage = 1 << 20
	// window is fixed, because estimating it costs a ping for every round trip.
	window = 2 << 20
	// ioBuffer lets one system call move many of HTTP/2's 16 KiB frames.
	ioBuffer = 256 << 10
)

// Launched reports whether a host started this process.
func Launched() bool { return os.Getenv(cookieKey) == cookieValue }

// ClientConfig returns the part of a host's configuration that [Serve] matches.
func ClientConfig() *plugin.ClientConfig {
	return &plugin.ClientConfig{
		HandshakeConfig:  handshake(),
		VersionedPlugins: versions(nil),
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		AutoMTLS:         true,
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessage), grpc.ForceCodecV2(newCodec())),
			grpc.WithMaxHeaderListSize(64 << 10), grpc.WithUnaryInterceptor(aroundCall),
			grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(2 * window),
			grpc.WithReadBufferSize(ioBuffer), grpc.WithWriteBufferSize(ioBuffer),
		},
	}
}

// Serve answers the host with the services that register adds. It returns if it
// cannot start, or when the host asks.
func Serve(register func(*grpc.Server)) {
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig:  handshake(),
		VersionedPlugins: versions(register),
		Logger:           hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: os.Stderr, DisableTime: true}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			return grpc.NewServer(append(options,
				grpc.MaxRecvMsgSize(MaxControlMessage), grpc.ForceServerCodecV2(newCodec()), grpc.UnaryInterceptor(aroundAnswer),
				grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(2*window),
				grpc.ReadBufferSize(ioBuffer), grpc.WriteBufferSize(ioBuffer),
			)...)
		},
	})
}

func handshake() plugin.HandshakeConfig {
	return plugin.HandshakeConfig{MagicCookieKey: cookieKey, MagicCookieValue: cookieValue}
}

func versions(register func(*grpc.Server)) map[int]plugin.PluginSet {
	return map[int]plugin.PluginSet{Version: {"gyre": services{register: register}}}
}

// services adapts gRPC services to go-plugin.
type services struct {
	plugin.NetRPCUnsupportedPlugin
	register func(*grpc.Server)
}

func (s services) GRPCServer(_ *plugin.GRPCBroker, server *grpc.Server) error {
	s.register(server)
	return nil
}

func (services) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return conn, nil
}
