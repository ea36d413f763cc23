// Package event is the one stream in which the engine says what it did and why.
// Spans, metrics, logs and the tests all listen to it.
package event

import "time"

// An Event is one of the structs of this package.
type Event interface {
	event()
}

// A Listener receives events, with the time at which each happened.
//
// It is called from many goroutines with the engine's locks held, so it must
// not block or call the engine. Emitters check for nil before they build an
// event, which is all that an event costs when nobody listens.
type Listener func(at time.Time, e Event)

// Join returns a listener that calls each of those that are not nil.
func Join(listeners ...Listener) Listener {
	var joined Listener
	for _, next := range listeners {
		switch previous := joined; {
		case next == nil:
		case previous == nil:
			joined = next
		default:
			joined = func(at time.Time, e Event) {
				previous(at, e)
				next(at, e)
			}
		}
	}
	return joined
}
