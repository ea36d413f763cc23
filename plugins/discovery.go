package plugins

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

const (
	// maxBacklog bounds the news of participants that waits for the host, in bytes.
	maxBacklog = 16 << 20
	// newsOverhead is about what one item costs besides its announcement.
	newsOverhead = 256
)

type news = pluginv1.DiscoveryServiceWatchResponse

// A discoveryServer is the host as a strategy sees it, and the reverse.
type discoveryServer struct {
	pluginv1.UnimplementedDiscoveryServiceServer
	strategy strategy.Strategy
	logLevel slog.LevelVar

	changed    chan struct{}
	complaints rate.Sometimes

	mu      sync.Mutex
	backlog backlog
}

// A backlog is what the host has yet to be told.
type backlog struct {
	addresses *pluginv1.Addresses // nil if they are unchanged
	news      []*news
	places    map[rtps.Prefix]int // in news
	size      int
	failure   error
}

func newDiscoveryServer(discovery strategy.Strategy) *discoveryServer {
	return &discoveryServer{strategy: discovery, changed: make(chan struct{}, 1), complaints: rate.Sometimes{Interval: time.Second}}
}

func (s *discoveryServer) Open(ctx context.Context, request *pluginv1.DiscoveryServiceOpenRequest) (*pluginv1.DiscoveryServiceOpenResponse, error) {
	settings, err := protocol.DecodeSettings(request.GetSettings())
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	s.logLevel.Set(slog.Level(request.GetSettings().GetLogLevel()))
	settings.Logger = slog.Default()
	return &pluginv1.DiscoveryServiceOpenResponse{}, s.strategy.Open(ctx, settings, s)
}

func (s *discoveryServer) Update(ctx context.Context, request *pluginv1.UpdateRequest) (*pluginv1.UpdateResponse, error) {
	local, err := protocol.DecodeLocal(request)
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	return &pluginv1.UpdateResponse{}, protocol.Deliberate(s.strategy.Update(ctx, local))
}

func (s *discoveryServer) Watch(_ *pluginv1.DiscoveryServiceWatchRequest, stream pluginv1.DiscoveryService_WatchServer) error {
	for {
		select {
		case <-stream.Context().Done():
			return stream.Context().Err()
		case <-s.changed:
		}
		s.mu.Lock()
		due := s.backlog
		s.backlog = backlog{}
		s.mu.Unlock()

		if due.addresses != nil {
			due.news = append(due.news, &news{News: &pluginv1.DiscoveryServiceWatchResponse_Addresses{Addresses: due.addresses}})
		}
		for _, item := range due.news {
			if err := stream.Send(item); err != nil {
				return err
			}
		}
		if due.failure != nil {
			return protocol.Deliberate(due.failure)
		}
	}
}

func (s *discoveryServer) Addresses(addresses []strategy.Address) {
	message := protocol.EncodeAddresses(addresses)
	s.note(func(b *backlog) { b.addresses = message })
}

func (s *discoveryServer) Found(a strategy.Announcement) {
	if len(a.Message) > protocol.MaxAnnouncement { // it may be a stranger's, and would get the plugin killed
		s.drop(a.Participant, "its announcement exceeds 64 KiB")
		return
	}
	found := &pluginv1.Announcement{Participant: a.Participant[:], Message: bytes.Clone(a.Message)}
	s.report(a.Participant, &news{News: &pluginv1.DiscoveryServiceWatchResponse_Found{Found: found}})
}

func (s *discoveryServer) Withdrawn(participant rtps.Prefix) {
	s.report(participant, &news{News: &pluginv1.DiscoveryServiceWatchResponse_Withdrawn{Withdrawn: participant[:]}})
}

func (s *discoveryServer) Failed(err error) {
	s.note(func(b *backlog) { b.failure = cmp.Or(b.failure, err, errors.New("it failed, and gave no reason")) })
}

func (s *discoveryServer) report(participant rtps.Prefix, item *news) {
	var added bool
	s.note(func(b *backlog) { added = b.add(participant, item) })
	if !added {
		s.drop(participant, "the host is too far behind")
	}
}

func (s *discoveryServer) drop(participant rtps.Prefix, reason string) {
	s.complaints.Do(func() {
		slog.Warn("dropped news of a participant", "participant", participant.String(), "reason", reason)
	})
}

func (s *discoveryServer) note(change func(*backlog)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.backlog)
	select {
	case s.changed <- struct{}{}:
	default: // Watch has yet to take the last change, and will see this one too
	}
}

// add replaces older news of the participant, and reports whether there was room.
func (b *backlog) add(participant rtps.Prefix, item *news) bool {
	place, known := b.places[participant]
	size := b.size + newsOverhead + len(item.GetFound().GetMessage())
	if known {
		size -= newsOverhead + len(b.news[place].GetFound().GetMessage())
	}
	switch {
	case size > maxBacklog:
		return false
	case known:
		b.news[place] = item
	default:
		if b.places == nil {
			b.places = make(map[rtps.Prefix]int)
		}
		b.places[participant] = len(b.news)
		b.news = append(b.news, item)
	}
	b.size = size
	return true
}
