package engine

import (
	"context"
	"slices"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/reliability"
)

// Status is the communication statuses of a writer or a reader (DDS 1.4, 2.2.4.1).
type Status struct {
	Matches                                            reliability.Matches
	IncompatibleQoS, InconsistentTopic, OtherPartition Refusals
	Misses                                             history.Misses

	LivelinessLost int // of a writer

	Liveliness    Liveliness // the rest is of a reader
	Lost          int
	Rejected      int
	LastRejection history.FullError
}

// Refusals counts the endpoints that cannot be matched for one kind of reason.
type Refusals struct {
	Total     int
	Last      rtps.GUID
	Conflicts []qos.Conflict // with the last
}

// Liveliness counts a reader's matched writers.
type Liveliness struct {
	Alive, NotAlive, Changes int
	Last                     rtps.GUID
}

// refuse files a refusal. Endpoints in different partitions are not meant to
// match, whatever their other policies.
func (p *endpoint) refuse(other rtps.GUID, conflicts []qos.Conflict) {
	p.mu.Lock()
	defer p.mu.Unlock()
	about := func(policies ...string) bool {
		return slices.ContainsFunc(conflicts, func(c qos.Conflict) bool { return slices.Contains(policies, c.Policy) })
	}
	refusals := &p.status.IncompatibleQoS
	if about("TypeName", "Keyed") {
		refusals = &p.status.InconsistentTopic
	} else if about("Partition") {
		refusals = &p.status.OtherPartition
	}
	*refusals = Refusals{refusals.Total + 1, other, conflicts}
	p.report()
}

// report wakes those who watch the status, which has changed.
func (p *endpoint) report() {
	p.news.raise()
	if !p.closed {
		putToken(p.newsToken)
	}
}

// endReports is called once, as the endpoint closes.
func (p *endpoint) endReports() {
	p.news.raise()
	close(p.newsToken)
}

// Status returns the status.
func (p *endpoint) Status() Status {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.status
}

// StatusChanged holds a token once the status has changed, and is closed with
// the endpoint.
func (p *endpoint) StatusChanged() <-chan struct{} { return p.newsToken }

// Watch calls onStatus with the status now and after each change, and onReady,
// unless ready is nil, whenever the channel that ready returns has a token. It
// ends with ctx, the endpoint or the transport.
func (p *endpoint) Watch(ctx context.Context, onStatus func(Status), ready func() <-chan struct{}, onReady func()) error {
	for ctx.Err() == nil {
		p.mu.Lock()
		status, changed, closed := p.status, p.news.next(), p.closed
		p.mu.Unlock()
		if closed {
			return ErrClosed
		}
		onStatus(status)
		var token <-chan struct{}
		if ready != nil {
			token = ready()
		}
		select {
		case <-changed:
		case <-token:
			onReady()
		case <-ctx.Done():
		case <-p.engine.broken.Done():
			return context.Cause(p.engine.broken)
		}
	}
	return ctx.Err()
}

func putToken(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func takeToken(c <-chan struct{}) {
	select {
	case <-c:
	default:
	}
}
