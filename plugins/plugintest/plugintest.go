// Package plugintest checks that a plugin keeps the contract of its kind.
//
//	func TestContract(t *testing.T) {
//		create := func() transports.Transport { return new(pigeons) }
//		plugintest.Transport(create, plugintest.Options{}).Test(t)
//	}
//
// The command "gyre plugin check" runs [Executable].
//
// A plugin is given settings that name loopback alone, forbid multicast, and have
// a random domain from 216 to 231. Whatever its Params point at is up to the caller.
package plugintest

import (
	"cmp"
	"context"
	"iter"
	"log/slog"
	"time"
)

// Options says how to open the plugin. The zero Options gives it no Params.
type Options struct {
	Params map[string]string
	// PeerParams, unless it is nil, replaces Params for the second instance of a
	// transport or strategy, as when one listens and the other dials. The first
	// instance is opened first.
	PeerParams map[string]string
	// WrongParams holds values that Open must refuse with a ParamError. Each is
	// tried by itself, on top of Params.
	WrongParams map[string]string

	// Topic is the one that a policy is asked about. The default is "plugintest".
	Topic string
	// Patience bounds each wait, and only a failing check spends it. 0 is 20 seconds.
	Patience time.Duration
	// Logger, unless it is nil, takes what the plugin logs.
	Logger *slog.Logger
}

// A Suite is the checks for one plugin. Each opens instances of its own.
type Suite struct {
	options Options
	// checks may have to ask the plugin what it is.
	checks func(context.Context) []check
}

// A Result is the outcome of one check.
type Result struct {
	// Check names what a sound plugin does, as in "delivers by unicast".
	Check string
	// Err says which rule is broken, and how to mend it.
	Err error
	// Skipped, unless it is empty, says why the check does not apply.
	Skipped string
}

type check struct {
	name string
	run  func(*trial)
	// basic says that if it fails, so would all that follow.
	basic bool
}

func suiteOf(options Options, checks []check) Suite {
	return Suite{options, func(context.Context) []check { return checks }}
}

// Run runs the checks one by one, until ctx ends. A call into the plugin that
// never returns fails its check, and leaves a goroutine behind.
func (s Suite) Run(ctx context.Context) iter.Seq[Result] {
	options := s.options
	options.Topic = cmp.Or(options.Topic, "plugintest")
	options.Patience = cmp.Or(options.Patience, 20*time.Second)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	if options.PeerParams == nil {
		options.PeerParams = options.Params
	}
	return func(yield func(Result) bool) {
		var obstacle string
		for _, c := range s.checks(ctx) {
			result := Result{Check: c.name, Skipped: obstacle}
			if obstacle == "" {
				result = try(ctx, c, options)
			}
			if result.Err != nil && c.basic {
				obstacle = `it needs "` + c.name + `"`
			}
			if !yield(result) || ctx.Err() != nil {
				return
			}
		}
	}
}

// TB is the part of testing.TB that [Suite.Test] uses.
type TB interface {
	Helper()
	Context() context.Context
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
}

// Test runs the checks, and fails the test for each that fails.
func (s Suite) Test(t TB) {
	t.Helper()
	for result := range s.Run(t.Context()) {
		if result.Err != nil {
			t.Errorf("%s", result)
		} else {
			t.Logf("%s", result)
		}
	}
}

// String returns "ok", "skip" or "FAIL", the check, and the reason if there is one.
func (r Result) String() string {
	switch {
	case r.Err != nil:
		return "FAIL  " + r.Check + ": " + r.Err.Error()
	case r.Skipped != "":
		return "skip  " + r.Check + ": " + r.Skipped
	default:
		return "ok    " + r.Check
	}
}
