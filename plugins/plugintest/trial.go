package plugintest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

const (
	// retry is the pause before something that may have been lost is tried again.
	retry = 20 * time.Millisecond
	// grace is how long a check watches for what must not happen. On a slow
	// machine it may miss a fault, but never invents one.
	grace = 200 * time.Millisecond
	// callers is how many goroutines call a plugin at once.
	callers = 8
)

// A trial is one run of a check. As with testing.T, a failure ends the goroutine.
type trial struct {
	Options
	domain rtps.DomainID
	// ctx ends at the first failure, which is its cause.
	ctx    context.Context
	cancel context.CancelCauseFunc

	skipped string
	opened  []io.Closer
}

func try(ctx context.Context, c check, options Options) Result {
	// The ports of these domains lie above those that Linux hands out.
	t := &trial{Options: options, domain: 216 + rand.N[rtps.DomainID](16)}
	t.ctx, t.cancel = context.WithCancelCause(ctx)
	defer t.cancel(nil)

	t.together(1, func(int) { c.run(t) })
	for _, instance := range slices.Backward(t.opened) {
		t.together(1, func(int) { t.close(instance) })
	}
	if err := context.Cause(t.ctx); err != nil {
		return Result{Check: c.name, Err: err}
	}
	return Result{Check: c.name, Skipped: t.skipped}
}

// fault fails the check from a goroutine of the plugin's, which must go on.
func (t *trial) fault(format string, args ...any) { t.cancel(fmt.Errorf(format, args...)) }

func (t *trial) fatal(format string, args ...any) {
	t.fault(format, args...)
	runtime.Goexit()
}

// must is for the check's own work, in which the plugin has broken no rule.
func (t *trial) must(err error) {
	if err != nil {
		t.fatal("%w", err)
	}
}

func (t *trial) skip(why string) {
	t.skipped = why
	runtime.Goexit()
}

// together runs do on n goroutines, and waits for them.
func (t *trial) together(n int, do func(i int)) {
	var running sync.WaitGroup
	for i := range n {
		running.Go(func() { do(i) })
	}
	running.Wait()
}

// start calls into the plugin on a goroutine that may panic or hang.
func (t *trial) start(what string, do func() error) <-chan error {
	result := make(chan error, 1)
	go func() {
		err := errors.New("it panicked")
		defer func() {
			if p := recover(); p != nil {
				t.fault("%s panicked: %v\n%s", what, p, debug.Stack())
			}
			result <- err
		}()
		err = do()
	}()
	return result
}

// finish waits for what start began. The rule is the one that a hang breaks.
func (t *trial) finish(what, rule string, result <-chan error) (err error) {
	select {
	case err = <-result:
	case <-time.After(t.Patience):
		t.fatal("%s did not return within %s; %s", what, t.Patience, rule)
	}
	return err
}

func (t *trial) call(what, rule string, do func() error) error {
	return t.finish(what, rule, t.start(what, do))
}

// eventually reports whether done comes true in time. It may try something each time.
func (t *trial) eventually(done func() bool) bool { return t.within(t.Patience, done) }

func (t *trial) within(limit time.Duration, done func() bool) bool {
	for deadline := time.Now().Add(limit); !done(); {
		if time.Now().After(deadline) {
			return false
		}
		select {
		case <-t.ctx.Done():
			runtime.Goexit()
		case <-time.After(retry):
		}
	}
	return true
}

// settings keeps a plugin that heeds them on loopback.
func (t *trial) settings(params map[string]string) network.Settings {
	return network.Settings{
		Domain: t.domain, Ports: rtps.StandardPortMapping(),
		ParticipantIndex: network.IndexAuto, MaxAutoParticipantIndex: 9,
		Interfaces:     []network.Interface{{Address: "127.0.0.1", Multicast: new(false)}},
		AllowMulticast: network.MulticastNever,
		TCP:            network.TCP{Listen: true, NoDelay: true},
		Params:         params, Logger: t.Logger,
	}
}
