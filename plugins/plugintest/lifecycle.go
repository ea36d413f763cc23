package plugintest

import (
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/transports"
)

const (
	declaresParams = "declares its Params"
	closeRule      = "it must stop all of the plugin's work, and be safe before Open and when repeated"
)

// A lifecycle has the checks that are the same for every kind of plugin.
type lifecycle struct {
	// open opens a new instance, and returns the error of Open.
	open func(t *trial, params map[string]string) (io.Closer, error)
}

func (l lifecycle) checks() []check {
	return []check{
		{"opens and closes", l.opensAndCloses, true},
		{"names a wrong Param", l.namesWrongParams, false},
	}
}

// inProcess returns the suite for an implementation. The subject has the checks of its kind.
func inProcess[T io.Closer](create func() T, options Options, subject func(func(*trial) T) []check) Suite {
	declared := func(t *trial) {
		var params []transports.Param
		if configurable, ok := io.Closer(create()).(transports.Configurable); ok {
			params = configurable.Params()
		}
		t.declares(params)
	}
	closesBeforeOpen := func(t *trial) { t.closeTwice(create()) }
	checks := []check{{declaresParams, declared, true}, {"closes before Open", closesBeforeOpen, false}}
	return suiteOf(options, append(checks, subject(func(*trial) T { return create() })...))
}

func (t *trial) declares(declared []transports.Param) {
	var names []string
	for _, param := range declared {
		switch {
		case param.Name == "" || slices.Contains(names, param.Name):
			t.fatal("the Param name %q is empty or repeated; give each a name of its own", param.Name)
		case param.Help == "":
			t.fatal("Param %s has no Help; say in one line what it sets, and its default", param.Name)
		}
		names = append(names, param.Name)
	}
	for _, params := range []map[string]string{t.Params, t.PeerParams, t.WrongParams} {
		for _, name := range slices.Sorted(maps.Keys(params)) {
			if !slices.Contains(names, name) {
				t.fatal("Param %q is not among the declared %q, so Gyre would refuse it; declare it in Params, or correct the name", name, names)
			}
		}
	}
}

func (l lifecycle) opensAndCloses(t *trial) {
	instance, err := l.open(t, t.Params)
	t.mustHaveOpened(err)
	t.closeTwice(instance)
}

func (l lifecycle) namesWrongParams(t *trial) {
	if len(t.WrongParams) == 0 {
		t.skip("no wrong value was given")
	}
	for _, name := range slices.Sorted(maps.Keys(t.WrongParams)) {
		params := map[string]string{}
		maps.Copy(params, t.Params)
		params[name] = t.WrongParams[name]
		instance, err := l.open(t, params)
		if err == nil {
			t.fatal("Open took the wrong value of %s; return a *transports.ParamError", name)
		}
		if wrong, ok := errors.AsType[*transports.ParamError](err); !ok || wrong.Name != name {
			t.fatal("Open failed with %q; return a *transports.ParamError with the Name %s, so that the user is shown its line", err, name)
		}
		t.close(instance)
	}
}

// open calls an Open with a context that ends as it returns, and closes the
// instance at the end of the trial.
func (t *trial) open(instance io.Closer, open func(context.Context) error) error {
	t.opened = append(t.opened, instance)
	ctx, cancel := context.WithCancel(t.ctx)
	defer cancel()
	return t.call("Open", "it must not wait for a peer or a service: connect in the background", func() error { return open(ctx) })
}

func (t *trial) mustHaveOpened(err error) {
	if _, ok := errors.AsType[*transports.ParamError](err); ok {
		t.fatal("Open failed: %w; give the check the Params that the plugin needs", err)
	}
	if err != nil {
		t.fatal("Open failed: %w", err)
	}
}

func (t *trial) close(instance io.Closer) {
	if err := t.call("Close", closeRule, instance.Close); err != nil {
		t.fatal("Close failed: %w; %s", err, closeRule)
	}
}

func (t *trial) closeTwice(instance io.Closer) {
	t.close(instance)
	t.close(instance)
}

// A doorway is passed by each call that a plugin makes to the runtime.
type doorway struct {
	t      *trial
	closed atomic.Bool
	// jam, while it is set, holds up those who enter.
	jam atomic.Pointer[jam]
}

type jam struct {
	entered  atomic.Bool
	released chan struct{}
}

func (d *doorway) enter(method string) {
	if d.closed.Load() {
		d.t.fault("%s was called after Close had returned; Close must wait for the goroutines that call it", method)
	}
	if j := d.jam.Load(); j != nil {
		j.entered.Store(true)
		<-j.released
	}
}

// block holds up the plugin's calls until release. It prods until one has come,
// for as long as the limit.
func (d *doorway) block(limit time.Duration, prod func()) (held bool, release func()) {
	j := &jam{released: make(chan struct{})}
	release = sync.OnceFunc(func() {
		d.jam.Store(nil)
		close(j.released)
	})
	context.AfterFunc(d.t.ctx, release)
	d.jam.Store(j)
	return d.t.within(limit, func() bool { prod(); return j.entered.Load() }), release
}

// closeWhileCalled closes an instance that prod gives reasons to call the runtime.
func (d *doorway) closeWhileCalled(instance io.Closer, limit time.Duration, prod func()) {
	t := d.t
	held, release := d.block(limit, prod)
	defer release()
	closing := t.start("Close", instance.Close)
	if held && t.within(grace, func() bool { return len(closing) > 0 }) {
		t.fatal("Close returned while a call to the runtime was under way; wait for the goroutines that make such calls")
	}
	release()
	if err := t.finish("Close", closeRule, closing); err != nil {
		t.fatal("Close failed: %w; %s", err, closeRule)
	}
	d.closed.Store(true)
	t.within(grace, func() bool { prod(); return false })
}
