package plugins

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

var errUndeclared = status.Error(codes.Unimplemented, "the policy has not declared that hook")

// A policyServer puts the host's questions to a policy.
type policyServer struct {
	pluginv1.UnimplementedPolicyServiceServer
	policy   policy.Policy
	logLevel slog.LevelVar
	hooks    atomic.Pointer[policy.Hooks] // nil until Open has succeeded
}

func (s *policyServer) Open(ctx context.Context, request *pluginv1.PolicyServiceOpenRequest) (*pluginv1.PolicyServiceOpenResponse, error) {
	s.logLevel.Set(slog.Level(request.GetLogLevel()))
	hooks, err := s.policy.Open(ctx, policy.Settings{Domain: rtps.DomainID(request.GetDomain()), Params: request.GetParams(), Logger: slog.Default()})
	if err != nil {
		return nil, err
	}
	if hooks.PayloadBytes < 0 || hooks.PayloadBytes > policy.MaxPayloadBytes {
		return nil, fmt.Errorf("its PayloadBytes is %d, outside 0 to %d", hooks.PayloadBytes, policy.MaxPayloadBytes)
	}
	s.hooks.Store(&hooks)
	return &pluginv1.PolicyServiceOpenResponse{
		Resolve: hooks.Resolve != nil, Match: hooks.Match != nil, Admit: hooks.Admit != nil, PayloadBytes: uint32(hooks.PayloadBytes),
	}, nil
}

func (s *policyServer) Resolve(ctx context.Context, request *pluginv1.ResolveRequest) (*pluginv1.ResolveResponse, error) {
	hooks := s.hooks.Load()
	if hooks == nil || hooks.Resolve == nil {
		return nil, errUndeclared
	}
	endpoint := protocol.DecodeEndpoint(request.GetEndpoint())
	if err := hooks.Resolve(ctx, &endpoint); err != nil {
		return nil, protocol.Deliberate(err)
	}
	return protocol.EncodeResolution(&endpoint), nil
}

func (s *policyServer) Match(ctx context.Context, request *pluginv1.MatchRequest) (*pluginv1.MatchResponse, error) {
	hooks := s.hooks.Load()
	if hooks == nil || hooks.Match == nil {
		return nil, errUndeclared
	}
	refusal, err := hooks.Match(ctx, protocol.DecodeEndpoint(request.GetWriter()), protocol.DecodeEndpoint(request.GetReader()))
	return &pluginv1.MatchResponse{Refusal: protocol.Text(refusal)}, protocol.Deliberate(err)
}

// An admission holds the slices of one call of Admit.
type admission struct {
	samples  []policy.Sample
	verdicts []policy.Verdict
}

var admissions = sync.Pool{New: func() any { return new(admission) }}

func (s *policyServer) Admit(ctx context.Context, request *pluginv1.AdmitRequest) (*pluginv1.AdmitResponse, error) {
	hooks := s.hooks.Load()
	if hooks == nil || hooks.Admit == nil {
		return nil, errUndeclared
	}
	a := admissions.Get().(*admission)
	defer admissions.Put(a)
	writer, samples, err := protocol.DecodeSamples(request, a.samples[:0])
	if err != nil {
		return nil, status.Error(codes.InvalidArgument, err.Error())
	}
	a.samples, a.verdicts = samples, slices.Grow(a.verdicts[:0], len(samples))[:len(samples)]
	clear(a.verdicts)
	if err := hooks.Admit(ctx, writer, a.samples, a.verdicts); err != nil {
		return nil, protocol.Deliberate(err)
	}
	return protocol.EncodeVerdicts(a.verdicts), nil
}
