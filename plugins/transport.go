package plugins

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// receivePatience is long, because while Receive waits for a busy host,
// datagrams wait in the transport's own buffers instead of being dropped.
const receivePatience = time.Second

// A transportServer is the host as a transport sees it, and the reverse.
type transportServer struct {
	pluginv1.UnimplementedTransportServiceServer
	transport transports.Transport
	logLevel  *slog.LevelVar

	received *protocol.Outbox
	rings    atomic.Pointer[protocol.Rings] // nil unless they replace received
	link     atomic.Pointer[pluginv1.Link]  // the latest
	changed  chan struct{}
	failure  chan error

	lastComplaint atomic.Pointer[time.Time]
}

func newTransportServer(transport transports.Transport, logLevel *slog.LevelVar) *transportServer {
	return &transportServer{
		transport: transport, logLevel: logLevel,
		received: protocol.NewOutbox(receivePatience), changed: make(chan struct{}, 1), failure: make(chan error, 1),
	}
}

func (s *transportServer) Open(ctx context.Context, request *pluginv1.OpenRequest) (*pluginv1.OpenResponse, error) {
	settings, err := protocol.DecodeSettings(request.GetSettings())
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	s.logLevel.Set(slog.Level(request.GetSettings().GetLogLevel()))
	settings.Logger = slog.Default()
	response := new(pluginv1.OpenResponse)
	if offer := request.GetRings(); offer != nil { // first, as Open may call Receive
		rings, err := protocol.AcceptRings(offer, receivePatience)
		if response.UsesRings = err == nil; err != nil {
			response.RingsError = err.Error()
		}
		s.rings.Store(rings) // mapped until the process ends
	}
	link, err := s.transport.Open(ctx, settings, s)
	if err != nil {
		return nil, err
	}
	response.Link = protocol.EncodeLink(link)
	return response, nil
}

func (s *transportServer) Watch(_ *pluginv1.WatchRequest, stream pluginv1.TransportService_WatchServer) error {
	for {
		select {
		case <-stream.Context().Done():
			return stream.Context().Err()
		case err := <-s.failure:
			return err
		case <-s.changed:
			if err := stream.Send(&pluginv1.WatchResponse{Link: s.link.Load()}); err != nil {
				return err
			}
		}
	}
}

func (s *transportServer) Exchange(stream pluginv1.TransportService_ExchangeServer) error {
	drained := make(chan error, 1)
	go func() { drained <- s.received.Drain(stream.Send) }()
	var err error
	if rings := s.rings.Load(); rings != nil {
		go func() {
			_, _ = stream.Recv() // nothing comes but the end
			rings.Stop()
		}()
		err = rings.Drain(func(batch []transports.Datagram) error {
			s.send(batch)
			return nil
		})
	} else {
		err = s.sendAll(stream)
	}
	s.stopReceiving()
	return errors.Join(err, <-drained)
}

func (s *transportServer) sendAll(stream pluginv1.TransportService_ExchangeServer) error {
	var inbox protocol.Inbox
	for {
		batch, err := inbox.Next(stream)
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		s.send(batch)
	}
}

func (s *transportServer) send(batch []transports.Datagram) {
	if err := s.transport.Send(batch); err != nil {
		s.complain(slog.LevelDebug, "cannot send", err) // the host's Send has long returned
	}
}

func (s *transportServer) OpenPort(ctx context.Context, request *pluginv1.OpenPortRequest) (*pluginv1.OpenPortResponse, error) {
	opener, ok := s.transport.(transports.PortOpener)
	if !ok {
		return s.UnimplementedTransportServiceServer.OpenPort(ctx, request)
	}
	if reopener, ok := opener.(transports.PortReopener); ok && request.GetWantedPort() != 0 {
		err := reopener.ReopenPort(ctx, request.GetWantedPort())
		if err == nil {
			return &pluginv1.OpenPortResponse{Port: request.GetWantedPort()}, nil
		}
		slog.Warn("cannot take a port again", "port", request.GetWantedPort(), "error", err)
	}
	port, err := opener.OpenPort(ctx)
	return &pluginv1.OpenPortResponse{Port: port}, err
}

func (s *transportServer) ClosePort(ctx context.Context, request *pluginv1.ClosePortRequest) (*pluginv1.ClosePortResponse, error) {
	opener, ok := s.transport.(transports.PortOpener)
	if !ok {
		return s.UnimplementedTransportServiceServer.ClosePort(ctx, request)
	}
	return &pluginv1.ClosePortResponse{}, opener.ClosePort(request.GetPort())
}

func (s *transportServer) SetGroups(ctx context.Context, request *pluginv1.SetGroupsRequest) (*pluginv1.SetGroupsResponse, error) {
	joiner, ok := s.transport.(transports.GroupJoiner)
	if !ok {
		return s.UnimplementedTransportServiceServer.SetGroups(ctx, request)
	}
	groups, err := protocol.DecodeGroups(request.GetGroups())
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return &pluginv1.SetGroupsResponse{}, joiner.SetGroups(ctx, groups)
}

func (s *transportServer) close() error {
	s.stopReceiving() // a Receive that waits for room would hold up Close
	return s.transport.Close()
}

func (s *transportServer) stopReceiving() {
	s.received.Close()
	if rings := s.rings.Load(); rings != nil {
		rings.Seal()
	}
}

func (s *transportServer) Receive(batch []transports.Datagram) {
	put := s.received.Put
	if rings := s.rings.Load(); rings != nil {
		put = rings.Put
	}
	if err := put(batch); err != nil && !errors.Is(err, net.ErrClosed) {
		s.complain(slog.LevelWarn, "cannot pass datagrams to the host", err)
	}
}

func (s *transportServer) LinkChanged(link transports.Link) {
	s.link.Store(protocol.EncodeLink(link))
	select {
	case s.changed <- struct{}{}:
	default: // Watch has yet to take the last change, and will see this one instead
	}
}

func (s *transportServer) Failed(err error) {
	select {
	case s.failure <- err:
	default: // the first failure is the cause
	}
}

// complain logs trouble on the data path, at most once a second.
func (s *transportServer) complain(level slog.Level, message string, err error) {
	if last := s.lastComplaint.Load(); level < s.logLevel.Level() || last != nil && time.Since(*last) < time.Second {
		return
	}
	s.lastComplaint.Store(new(time.Now()))
	slog.Log(context.Background(), level, message, "error", err)
}
