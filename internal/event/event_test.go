package event_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/event"
)

func TestJoinCallsEachListenerInOrder(t *testing.T) {
	at, lost := time.Unix(1, 0), event.PeerLost{Cause: event.Expired}
	var called []int
	listener := func(n int) event.Listener {
		return func(when time.Time, e event.Event) {
			if when.Equal(at) && e == lost {
				called = append(called, n)
			}
		}
	}
	event.Join(nil, listener(1), listener(2), nil, listener(3))(at, lost)
	if !slices.Equal(called, []int{1, 2, 3}) {
		t.Errorf("the event reached listeners %v", called)
	}
}

func TestJoiningNobodyKeepsTheNilCheck(t *testing.T) {
	if event.Join() != nil || event.Join(nil, nil) != nil {
		t.Error("got a listener, for which emitters would build events")
	}
}

func TestCausesHaveNames(t *testing.T) {
	got := fmt.Sprintf("%v %v",
		[]event.DropReason{0, event.Malformed, event.Undecodable, event.OverLimit, event.SendFailed},
		[]event.LossCause{0, event.Left, event.Expired, event.Unresponsive})
	if want := "[unknown malformed undecodable over a limit send failed] [unknown left expired unresponsive]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
