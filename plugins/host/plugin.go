// Package host launches plugins, and presents each as the interface it serves.
//
// It trusts a plugin with nothing but its job: every call has a deadline, all
// that the plugin sends is checked, and its process never outlives the host's.
//
// A plugin that fails to open is not tried again. Once open, it is restarted if
// it exits, reports a failure, breaks the contract, or leaves a health check or
// a call unanswered. A call has 5 s and a start 10 s; time in which the host
// itself cannot run does not count.
//
// The first restart is immediate, and further ones wait 100 ms unless the plugin
// has stayed up for 10 s. That pause doubles, up to 10 s, with each start that
// fails, and with each short run after the 50th in a row. The host never gives up.
//
// Of what a plugin logs and prints, 200 lines a second are passed on, in bursts of
// 1000. A warning says, at most once a second, how many were left out.
package host

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

// A Plugin is one element of Plugins in the configuration.
type Plugin struct {
	Name string
	// Command is a path, or a file name to look for in GYRE_PLUGIN_PATH, beside
	// the running program, then on PATH. It defaults to gyre-transport-NAME,
	// gyre-discovery-NAME or gyre-qos-NAME.
	Command string
	Params  map[string]string

	// SHA256, unless it is zero, is the checksum that the program must have at
	// each launch. On Linux a binary then runs from a sealed copy in memory, the
	// very bytes that were hashed: it has no file capabilities, and finds its path
	// in os.Args[0] alone. A script must find the files beside it, so it runs from
	// its path, as any program does elsewhere. It is hashed before its start, and
	// again before it is given its Params.
	SHA256 [sha256.Size]byte
	// HealthTimeout is how long the plugin may leave a health check unanswered
	// before it is restarted. 0 is two seconds. Checks are a quarter of it apart.
	HealthTimeout time.Duration
	// NoRings keeps a transport's datagrams on gRPC.
	NoRings bool

	Observer Observer
}

// An Observer is told what becomes of a plugin once it is open. Any of its
// functions may be nil, and none may block. Its errors name the plugin.
// Without Failed or Restarted, those errors are logged as warnings.
type Observer struct {
	// Failed says that the plugin has stopped serving, and is to be restarted.
	Failed func(cause error)
	// Restarted ends each attempt at that, which has failed if err is not nil.
	Restarted func(start time.Time, err error)
	// Span takes a span that the plugin has finished. If it is nil, the plugin
	// records none. It gets at most 1000 a second, in bursts of 4000, and the log
	// says how many were left out. It may be called before Open has returned.
	Span func(span sdktrace.ReadOnlySpan)
}

// checkParams refuses a Param that the plugin has not declared, or cannot be sent.
func checkParams(params map[string]string, declared []*pluginv1.Param) error {
	var known []string
	for _, param := range declared {
		known = append(known, param.GetName())
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		switch {
		case !slices.Contains(known, name):
			return unknownParamError{name: name, known: fmt.Sprintf("%.1000s", cmp.Or(strings.Join(known, ", "), "none"))}
		case !utf8.ValidString(params[name]):
			return &transports.ParamError{Name: name, Err: errors.New("its value is not UTF-8")}
		}
	}
	return nil
}

// An unknownParamError is a [transports.ParamError] with its own wording.
type unknownParamError struct{ name, known string }

func (e unknownParamError) Error() string {
	return fmt.Sprintf("unknown Param %q: the plugin takes %s", e.name, e.known)
}

func (e unknownParamError) Unwrap() error {
	return &transports.ParamError{Name: e.name, Err: fmt.Errorf("it is unknown: the plugin takes %s", e.known)}
}
