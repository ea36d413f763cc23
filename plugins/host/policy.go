package host

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/gyredds/gyre/plugins/internal/protocol"
	"github.com/gyredds/gyre/plugins/policy"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// A Policy is a [policy.Policy] that a plugin serves. Its errors name the plugin.
//
// A hook fails with [policy.ErrUnavailable] if the plugin is down, goes down during
// the call, breaks the contract in its answer, or has not answered by the deadline
// of the call's context. An error that the plugin returns keeps only its text.
type Policy struct {
	*supervisor
	// declared is set by the first launch, and binds the others.
	declared *declaration
	// current is nil while the plugin is down.
	current atomic.Pointer[child]
}

// A declaration says which hooks a policy has.
type declaration struct {
	resolve, match, admit bool
	payloadBytes          uint32
}

// NewPolicy returns a policy whose Open launches the plugin.
func NewPolicy(plugin Plugin) *Policy {
	return &Policy{supervisor: newSupervisor(plugin, KindPolicy)}
}

// Open launches the plugin and opens its policy, within ten seconds. The plugin's
// Params are added to those of the settings. Hooks that it does not declare are nil.
func (p *Policy) Open(ctx context.Context, settings policy.Settings) (hooks policy.Hooks, err error) {
	err = p.open(ctx, settings.Params, settings.Logger, func(ctx context.Context, c *child) (func() error, error) {
		request := &pluginv1.PolicyServiceOpenRequest{Domain: uint32(settings.Domain), Params: p.params, LogLevel: int32(lowestLevel(ctx, p.log))}
		response, openErr := pluginv1.NewPolicyServiceClient(c.conn).Open(ctx, request)
		if openErr != nil {
			return nil, openErr
		}
		return p.use(c, declaration{response.GetResolve(), response.GetMatch(), response.GetAdmit(), response.GetPayloadBytes()})
	})
	if err != nil {
		return hooks, err
	}
	if p.declared.resolve {
		hooks.Resolve = p.resolve
	}
	if p.declared.match {
		hooks.Match = p.match
	}
	if p.declared.admit {
		hooks.Admit = p.admit
	}
	hooks.PayloadBytes = int(p.declared.payloadBytes)
	return hooks, nil
}

func (p *Policy) use(c *child, declared declaration) (detach func() error, err error) {
	switch {
	case declared.payloadBytes > policy.MaxPayloadBytes:
		return nil, fmt.Errorf("it asks for %d bytes of each payload, and the limit is %d", declared.payloadBytes, policy.MaxPayloadBytes)
	case p.declared == nil:
		p.declared = &declared
	case declared != *p.declared:
		return nil, fmt.Errorf("its hooks have changed from %+v to %+v", *p.declared, declared)
	}
	p.current.Store(c)
	return func() error {
		p.current.Store(nil)
		return c.stop()
	}, nil
}

func (p *Policy) resolve(ctx context.Context, endpoint *policy.Endpoint) error {
	request := &pluginv1.ResolveRequest{Endpoint: protocol.EncodeEndpoint(endpoint)}
	if err := checkSize(request); err != nil {
		return p.named(err)
	}
	return p.ask(ctx, func(ctx context.Context, service pluginv1.PolicyServiceClient) error {
		response, err := service.Resolve(ctx, request, largeAnswers)
		if err != nil {
			return err
		}
		return protocol.ApplyResolution(response, endpoint)
	})
}

func (p *Policy) match(ctx context.Context, writer, reader policy.Endpoint) (refusal string, err error) {
	request := &pluginv1.MatchRequest{Writer: protocol.EncodeEndpoint(&writer), Reader: protocol.EncodeEndpoint(&reader)}
	if err = checkSize(request); err != nil {
		return "", p.named(err)
	}
	err = p.ask(ctx, func(ctx context.Context, service pluginv1.PolicyServiceClient) error {
		response, matchErr := service.Match(ctx, request, largeAnswers)
		refusal = protocol.Text(response.GetRefusal())
		return matchErr
	})
	return refusal, err
}

var admitRequests = sync.Pool{New: func() any { return new(pluginv1.AdmitRequest) }}

func (p *Policy) admit(ctx context.Context, writer policy.Writer, samples []policy.Sample, verdicts []policy.Verdict) error {
	if len(verdicts) != len(samples) {
		return p.named(fmt.Errorf("there is room for %d verdicts on %d samples", len(verdicts), len(samples)))
	}
	request := admitRequests.Get().(*pluginv1.AdmitRequest)
	defer admitRequests.Put(request)
	if err := protocol.EncodeSamples(request, writer, samples, int(p.declared.payloadBytes)); err != nil {
		return p.named(err)
	}
	if err := checkSize(request); err != nil {
		return p.named(err)
	}
	return p.ask(ctx, func(ctx context.Context, service pluginv1.PolicyServiceClient) error {
		response, err := service.Admit(ctx, request, largeAnswers)
		if err != nil {
			return err
		}
		return protocol.DecodeVerdicts(response, verdicts)
	})
}

func (p *Policy) ask(ctx context.Context, do func(context.Context, pluginv1.PolicyServiceClient) error) error {
	c := p.current.Load()
	if c == nil {
		return p.named(policy.ErrUnavailable)
	}
	err := c.call(ctx, func(ctx context.Context) error { return do(ctx, pluginv1.NewPolicyServiceClient(c.conn)) })
	if errors.Is(err, errDown) || errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("%w: %w", policy.ErrUnavailable, err)
	}
	return p.named(err)
}

// Close gives the plugin three seconds to exit, and then kills it.
func (p *Policy) Close() error { return p.close() }
