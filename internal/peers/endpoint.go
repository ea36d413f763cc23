package peers

import (
	"cmp"
	"fmt"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

// QoS describes an endpoint. The zero value is reliable, volatile and keep-all.
type QoS struct {
	// Named selects the type whose key is a string, and so is hashed by MD5.
	Named          bool
	BestEffort     bool
	TransientLocal bool
	// Depth makes the history keep-last, and DurableDepth that of the DurabilityService.
	Depth, DurableDepth int
	// MaxBlocking is [testbed.Patience] unless it is set.
	MaxBlocking time.Duration
}

// An Endpoint is a writer or a reader of a [Puppet].
type Endpoint struct {
	// GUID is 32 hexadecimal digits.
	GUID   string
	puppet *Puppet
	index  int
}

// Writer creates a writer.
func (p *Puppet) Writer(topic string, qos QoS) *Endpoint {
	p.t.Helper()
	return p.endpoint("writer", topic, qos)
}

// Reader creates a reader.
func (p *Puppet) Reader(topic string, qos QoS) *Endpoint {
	p.t.Helper()
	return p.endpoint("reader", topic, qos)
}

func (p *Puppet) endpoint(role, topic string, qos QoS) *Endpoint {
	p.t.Helper()
	bit := map[bool]int{true: 1}
	guid := p.Do(role, topic, bit[qos.Named], bit[!qos.BestEffort], bit[qos.TransientLocal],
		qos.Depth, qos.DurableDepth, cmp.Or(qos.MaxBlocking, testbed.Patience).Milliseconds())
	p.endpoints++
	return &Endpoint{GUID: guid, puppet: p, index: p.endpoints - 1}
}

// AwaitMatches waits until the endpoint has exactly that many counterparts.
func (e *Endpoint) AwaitMatches(count int) {
	e.puppet.t.Helper()
	e.puppet.Do("matches", e.index, count)
}

// A Burst is the samples of one instance that are numbered from First up to End,
// each with a body of Size bytes.
type Burst struct{ Key, First, End, Size int }

// Write writes a burst.
func (e *Endpoint) Write(b Burst) {
	e.puppet.t.Helper()
	e.puppet.Do("write", e.index, b.Key, b.First, b.End, b.Size)
}

// TryWrite writes a burst, and returns the error that stopped it.
func (e *Endpoint) TryWrite(b Burst) error {
	e.puppet.t.Helper()
	_, err := e.puppet.Try("write", e.index, b.Key, b.First, b.End, b.Size)
	return err
}

// WriteOnceMatched returns at once. The puppet writes the burst as soon as the
// writer has a reader.
func (e *Endpoint) WriteOnceMatched(b Burst) {
	e.puppet.t.Helper()
	e.puppet.Send("matches", e.index, 1)
	e.puppet.Send("write", e.index, b.Key, b.First, b.End, b.Size)
}

// Dispose disposes an instance.
func (e *Endpoint) Dispose(key int) {
	e.puppet.t.Helper()
	e.puppet.Do("dispose", e.index, key)
}

// Unregister gives an instance up.
func (e *Endpoint) Unregister(key int) {
	e.puppet.t.Helper()
	e.puppet.Do("unregister", e.index, key)
}

// AwaitAcknowledged waits until the writer's readers have confirmed everything.
func (e *Endpoint) AwaitAcknowledged() {
	e.puppet.t.Helper()
	e.puppet.Do("acknowledged", e.index)
}

// Close deletes the endpoint.
func (e *Endpoint) Close() {
	e.puppet.t.Helper()
	e.puppet.Do("close", e.index)
}

// A State says what a reader has taken.
type State string

// A sample is Alive or Corrupt. The other states are notices, which have only a key.
const (
	Alive     State = "alive"
	Corrupt   State = "corrupt"
	Disposed  State = "disposed"
	Abandoned State = "abandoned" // the instance has no writers
)

// A Sample is what a reader has taken.
type Sample struct {
	State        State
	Key, N, Size int
}

// Take waits for the reader's next sample or notice.
func (e *Endpoint) Take() (s Sample) {
	p := e.puppet
	p.t.Helper()
	result := p.Do("take", e.index)
	if _, err := fmt.Sscan(result, &s.State, &s.Key, &s.N, &s.Size); err != nil {
		p.t.Fatalf("%s took %q: %v", p, result, err)
	}
	return s
}

// Expect fails the test unless the reader's next samples are the burst.
func (e *Endpoint) Expect(b Burst) {
	p := e.puppet
	p.t.Helper()
	for n := b.First; n < b.End; n++ {
		if got, want := e.Take(), (Sample{Alive, b.Key, n, b.Size}); got != want {
			p.t.Fatalf("%s took %+v, want %+v", p, got, want)
		}
	}
}
