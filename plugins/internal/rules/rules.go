// Package rules is a QoS policy that sets QoS and labels, decides matches and
// admits samples by expressions in CEL, the Common Expression Language.
package rules

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/transports"
)

const (
	defaultPayloadBytes = 256
	warnInterval        = 10 * time.Second
	maxQuotedBytes      = 200
)

// Policy is the rules policy.
type Policy struct{}

// Params implements [transports.Configurable].
func (Policy) Params() []transports.Param {
	return []transports.Param{
		{Name: "Labels", Help: "Labels for each endpoint: a list such as site=lab,role=arm, or an expression that gives a map. Default: none."},
		{Name: "Qos", Help: "An expression that gives a map of the policies to change, such as {'depth': 10}. Default: none."},
		{Name: "Match", Help: "An expression over writer and reader that gives whether they may match. Default: all may."},
		{Name: "Admit", Help: "An expression over a sample that gives whether it is written, or its delay. Default: all are."},
		{Name: "PayloadBytes", Help: "How many bytes of a payload Admit sees, with the header of 4. Default: 256."},
	}
}

// Open implements [policy.Policy].
func (Policy) Open(_ context.Context, s policy.Settings) (policy.Hooks, error) {
	var hooks policy.Hooks
	if err := cmp.Or(openResolve(&hooks, s), openMatch(&hooks, s), openAdmit(&hooks, s)); err != nil {
		return policy.Hooks{}, err
	}
	if hooks.Resolve == nil && hooks.Match == nil && hooks.Admit == nil {
		return policy.Hooks{}, wrong("Qos", errors.New("it is required unless Labels, Match or Admit is given"))
	}
	return hooks, nil
}

// Close implements [policy.Policy].
func (Policy) Close() error { return nil }

// A resolver changes an endpoint that is about to be created.
type resolver func(*policy.Endpoint) error

func openResolve(hooks *policy.Hooks, s policy.Settings) error {
	type step struct {
		param   string
		compile func(string) (resolver, error)
		resolve resolver
	}
	var steps []step
	// Labels come first, so that Qos can depend on them.
	for _, step := range []step{{param: "Labels", compile: compileLabels}, {param: "Qos", compile: compileQoS}} {
		if source, given := s.Params[step.param]; given {
			var err error
			if step.resolve, err = step.compile(source); err != nil {
				return wrong(step.param, err)
			}
			steps = append(steps, step)
		}
	}
	if steps == nil {
		return nil
	}
	hooks.Resolve = func(_ context.Context, endpoint *policy.Endpoint) error {
		for _, step := range steps {
			if err := step.resolve(endpoint); err != nil {
				return fmt.Errorf("the %s rule: %w", step.param, err)
			}
		}
		return nil
	}
	return nil
}

func openMatch(hooks *policy.Hooks, s policy.Settings) error {
	source, given := s.Params["Match"]
	if !given {
		return nil
	}
	rule, err := compileMatch(source, newWarner(s.Logger))
	if err != nil {
		return wrong("Match", err)
	}
	hooks.Match = rule.match
	return nil
}

func openAdmit(hooks *policy.Hooks, s policy.Settings) error {
	if source, given := s.Params["Admit"]; given {
		rule, err := compileAdmit(source, newWarner(s.Logger))
		if err != nil {
			return wrong("Admit", err)
		}
		hooks.Admit = rule.admit
		if rule.uses("payload") {
			hooks.PayloadBytes = defaultPayloadBytes
		}
	}
	text, given := s.Params["PayloadBytes"]
	if !given {
		return nil
	}
	if hooks.PayloadBytes == 0 {
		return wrong("PayloadBytes", errors.New("it has no effect unless Admit uses payload"))
	}
	n, err := strconv.Atoi(text)
	if err != nil || n < headerSize || n > policy.MaxPayloadBytes {
		return wrong("PayloadBytes", fmt.Errorf("%.60q is not a number from %d to %d", text, headerSize, policy.MaxPayloadBytes))
	}
	hooks.PayloadBytes = n
	return nil
}

func wrong(param string, err error) error { return &transports.ParamError{Name: param, Err: err} }

// A warner reports the failures of one rule, without flooding the log.
type warner struct {
	logger    *slog.Logger
	sometimes rate.Sometimes
}

func newWarner(logger *slog.Logger) *warner {
	return &warner{logger, rate.Sometimes{Interval: warnInterval}}
}

func (w *warner) warn(message, topic string, err error) {
	w.sometimes.Do(func() { w.logger.Warn(message, "topic", topic, "error", cut(err.Error())) })
}

// cut makes text fit for a message.
func cut(text string) string {
	if len(text) > maxQuotedBytes {
		text = text[:maxQuotedBytes] + "..."
	}
	return strings.ToValidUTF8(text, "")
}
