package engine

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/discovery"
	"github.com/gyredds/gyre/xmlconfig"
)

const (
	// retryInterval is how often a question that is held is asked again.
	retryInterval = 20 * time.Millisecond
	// resolvePatience bounds the hold of a creation, which has no context.
	resolvePatience = 10 * time.Second
)

var errPresentationChanged = fmt.Errorf("%w: Presentation is that of the publisher or subscriber", qos.ErrInconsistent)

// A Policy is a QoS policy that is open. The engine closes it.
type Policy struct {
	Name      string
	Topics    []string
	OnFailure xmlconfig.OnFailure
	policy.Hooks
	io.Closer
}

func (p *Policy) covers(topic string) bool {
	return slices.ContainsFunc(p.Topics, func(pattern string) bool { return qos.MatchPattern(pattern, topic) })
}

// pause reports whether d passed before ctx ended.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// noteFailure reports what the plugin's host does not know of.
func (e *Engine) noteFailure(ctx context.Context, p *Policy, err error) {
	if !errors.Is(err, policy.ErrUnavailable) && ctx.Err() == nil {
		e.emit(e.now(), event.PluginFailed{Plugin: event.Plugin{Kind: event.PolicyPlugin, Name: p.Name}, Err: err})
	}
}

// resolve lets the topic's policies change what a new endpoint will be. One that is
// in a publisher or subscriber must keep its Presentation.
func (e *Engine) resolve(kind qos.Entity, topic Topic, asked qos.Set, grouped bool) (wire.Endpoint, error) {
	endpoint := policy.Endpoint{IsWriter: kind == qos.WriterEntity, IsLocal: true, Topic: topic.Name, Type: topic.Type, QoS: asked}
	for _, p := range e.policies {
		if p.Resolve == nil || !p.covers(topic.Name) {
			continue
		}
		err := e.resolveBy(p, &endpoint)
		if set := &endpoint.QoS; err == nil {
			_, err = qos.Update(kind, *set, nil, nil)
			if grouped && (set.AccessScope != asked.AccessScope || set.CoherentAccess != asked.CoherentAccess || set.OrderedAccess != asked.OrderedAccess) {
				err = errPresentationChanged
			}
		}
		if err != nil {
			return wire.Endpoint{}, fmt.Errorf("the QosPolicy %s: %w", p.Name, err)
		}
	}
	description := e.describe(topic, endpoint.QoS)
	description.Labels = endpoint.Labels
	return description, nil
}

func (e *Engine) resolveBy(p *Policy, endpoint *policy.Endpoint) error {
	ctx, cancel := context.WithTimeout(e.broken, resolvePatience)
	defer cancel()
	for {
		next := *endpoint
		next.QoS, next.Labels = endpoint.QoS.Clone(), maps.Clone(endpoint.Labels)
		switch err := p.Resolve(ctx, &next); {
		case err == nil:
			endpoint.QoS, endpoint.Labels = next.QoS, next.Labels
			return nil
		case !errors.Is(err, policy.ErrUnavailable), p.OnFailure == xmlconfig.FailureDrops:
			return err
		case p.OnFailure == xmlconfig.FailurePasses:
			return nil
		case !pause(ctx, retryInterval):
			return err
		}
	}
}

// A judge puts discovery's questions to a policy that decides matches.
type judge struct {
	*Policy
	asked chan struct{} // holds a token while there may be questions
}

func (e *Engine) hear(index int) {
	j := e.judges[index]
	for {
		var question discovery.Question
		var waiting bool
		e.withDirectory(func(time.Time) { question, waiting = e.directory.NextQuestion(index) })
		if waiting {
			e.decide(j.Policy, question)
			continue
		}
		select {
		case <-j.asked:
		case <-e.broken.Done():
			return
		}
	}
}

// decide leaves a question that is held unanswered, for it to come up again.
func (e *Engine) decide(p *Policy, question discovery.Question) {
	refusal, err := p.Match(e.broken, party(&question.Writer, true), party(&question.Reader, false))
	if err != nil {
		e.noteFailure(e.broken, p, err)
		switch p.OnFailure {
		case xmlconfig.FailureHolds:
			time.Sleep(retryInterval)
			return
		case xmlconfig.FailurePasses:
			refusal = ""
		case xmlconfig.FailureDrops:
			refusal = err.Error()
		}
	}
	var conflicts []qos.Conflict
	if refusal != "" {
		conflicts = append(conflicts, qos.Conflict{Policy: "QosPolicy " + p.Name, Offered: refusal})
	}
	e.withDirectory(func(now time.Time) {
		e.directory.Answer(now, question, conflicts...)
		e.answered.raise()
	})
}

// awaitLocalMatches gives the judges a moment, since applications count on the
// endpoints of one runtime being matched as soon as they exist.
func (e *Engine) awaitLocalMatches(guid rtps.GUID) {
	if len(e.judges) == 0 {
		return
	}
	for timeout := time.After(time.Second); ; {
		var answered <-chan struct{}
		e.withDirectory(func(time.Time) {
			if e.directory.AwaitsLocalAnswer(guid) {
				answered = e.answered.next()
			}
		})
		if answered == nil {
			return
		}
		select {
		case <-answered:
		case <-timeout:
			return
		}
	}
}

func party(p *discovery.Party, isWriter bool) policy.Endpoint {
	return policy.Endpoint{
		GUID: p.GUID, IsWriter: isWriter, IsLocal: p.IsLocal, Topic: p.Topic, Type: p.Type, QoS: p.QoS.Clone(), Labels: maps.Clone(p.Labels),
	}
}
