package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

const defaultHealthTimeout = 2 * time.Second

// An attacher opens what a new child serves, gives it the state of the last one,
// and puts it to use. detach ends that use and stops the child, gracefully unless
// it has failed.
type attacher func(ctx context.Context, c *child) (detach func() error, err error)

// A supervisor keeps a plugin of any kind running, from open until close.
type supervisor struct {
	plugin Plugin
	kind   Kind

	// These are set by open.
	path   string
	params map[string]string
	log    *slog.Logger
	attach attacher

	serving atomic.Bool     // between open and close, even while the plugin is down
	closed  context.Context // it cuts a start short
	cancel  context.CancelFunc

	mu      sync.Mutex // held throughout open and close
	opened  bool
	stopped chan error // nil unless supervise is running
}

// A run is a child that is in use.
type run struct {
	*child
	detach func() error
}

func newSupervisor(plugin Plugin, kind Kind) *supervisor {
	s := &supervisor{plugin: plugin, kind: kind}
	s.closed, s.cancel = context.WithCancel(context.Background())
	return s
}

// open starts the plugin for the first time, and does not try again. The
// plugin's Params are added to those given.
func (s *supervisor) open(ctx context.Context, params map[string]string, log *slog.Logger, attach attacher) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.opened || s.closed.Err() != nil {
		return s.named(errors.New("it can be opened only once, and not after Close"))
	}
	s.opened, s.attach, s.params = true, attach, make(map[string]string)
	maps.Copy(s.params, params)
	maps.Copy(s.params, s.plugin.Params)
	s.log = cmp.Or(log, slog.New(slog.DiscardHandler)).With("plugin", s.plugin.Name)
	if s.path, err = s.plugin.locate(s.kind); err != nil {
		return s.named(err)
	}
	s.serving.Store(true) // the plugin's first words may be answered before start returns
	first, err := s.start(ctx)
	if err != nil {
		s.serving.Store(false)
		return s.named(err)
	}
	stopped := make(chan error, 1)
	s.stopped = stopped
	go func() { stopped <- s.supervise(first) }()
	return nil
}

func (s *supervisor) start(ctx context.Context) (run, error) {
	ctx, cancel := within(ctx, startTimeout)
	defer cancel()
	defer context.AfterFunc(s.closed, cancel)()

	c, err := launch(ctx, s.path, s.plugin, s.log)
	if err != nil {
		return run{}, err
	}
	r := run{child: c}
	if kind := c.description.GetKind(); kind != pluginv1.Kind(s.kind) {
		err = fmt.Errorf("%s is a plugin of kind %q, not %q", s.path, cmp.Or(Kind(kind).String(), "unknown"), s.kind)
	} else if err = checkParams(s.params, c.description.GetParams()); err == nil {
		r.detach, err = s.attach(ctx, c)
	}
	if err != nil {
		err = c.explain(ctx, err)
		c.release()
	}
	return r, err
}

// supervise returns once the supervisor is closed, with how the plugin took that.
func (s *supervisor) supervise(r run) error {
	var retry backoff
	for {
		began := time.Now()
		s.watch(r.child)
		if r.alive.Err() == nil {
			return r.detach()
		}
		r.process.kill()
		_ = r.detach() // the failure says more
		s.failed(r.failure())

		for pause := retry.afterRun(time.Since(began)); ; pause = retry.afterFailedStart() {
			if !sleep(s.closed, pause) {
				return nil
			}
			var err error
			if r, err = s.restart(); err == nil {
				break
			}
		}
	}
}

// watch checks a child's health until it fails, or the supervisor is closed.
func (s *supervisor) watch(c *child) {
	ctx, cancel := context.WithCancel(c.alive)
	defer cancel()
	defer context.AfterFunc(s.closed, cancel)()
	timeout := s.plugin.HealthTimeout
	if timeout <= 0 {
		timeout = defaultHealthTimeout
	}
	for sleep(ctx, timeout/4) {
		if err := c.checkHealth(ctx, timeout); err != nil && ctx.Err() == nil {
			c.fail(err)
		}
	}
}

func (s *supervisor) restart() (run, error) {
	began := time.Now()
	r, err := s.start(s.closed)
	switch restarted := s.plugin.Observer.Restarted; {
	case err != nil && s.closed.Err() != nil: // it was cut short
	case restarted != nil:
		restarted(began, s.named(err))
	case err != nil:
		s.log.Warn("cannot restart the plugin", "error", err)
	}
	return r, err
}

// replayed returns the error of a call that was repeated for a new child, if that
// must fail the restart. A refusal only repeats what the first caller was told.
func (s *supervisor) replayed(ctx context.Context, call string, err error) error {
	if err == nil || errors.Is(err, errDown) || ctx.Err() != nil {
		return err
	}
	s.log.Warn("the restarted plugin has refused a call", "call", call, "error", err)
	return nil
}

func (s *supervisor) failed(cause error) {
	if failed := s.plugin.Observer.Failed; failed != nil {
		failed(s.named(cause))
	} else {
		s.log.Warn("the plugin has failed, and is to be restarted", "error", cause)
	}
}

func (s *supervisor) close() error {
	s.cancel()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.serving.Store(false)
	if s.stopped == nil {
		return nil
	}
	err := <-s.stopped
	s.stopped = nil
	return s.named(err)
}

func (s *supervisor) named(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s plugin %q: %w", s.kind.names().Noun, s.plugin.Name, err)
}
