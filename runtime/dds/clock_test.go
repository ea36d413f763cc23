package dds_test

import (
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/gyredds/gyre/internal/event"
	"github.com/gyredds/gyre/runtime/internal/simnet"
)

// setWall returns what time.Now would after the time of day has been set: the
// wall clock has moved, and the monotonic one has not. No API makes such a value,
// so this adds to the seconds, which start at bit 30 of a Time's first word.
func setWall(t time.Time, by time.Duration) time.Time {
	*(*int64)(unsafe.Pointer(&t)) += int64(by/time.Second) << 30
	return t
}

func TestWallClockJumpExpiresNothing(t *testing.T) {
	epoch := time.Now() // a simulation's own times have no monotonic reading
	if set := setWall(epoch, time.Hour); set.Unix() != epoch.Unix()+3600 || set.Sub(epoch) != 0 {
		t.Fatal("time.Time has a new layout, which setWall must learn")
	}
	for _, jump := range []time.Duration{time.Hour, -time.Hour} {
		simulate(t, lan, func(t *testing.T, w *world) {
			var offset atomic.Int64
			start := time.Now()
			w.now = func() time.Time { return setWall(epoch.Add(time.Since(start)), time.Duration(offset.Load())) }
			p := w.pair("<Internal><ResponsivenessTimeout>5s</></>")
			loseSamples(w, 1)
			write(t, p.writer, 0, 1, 0)

			offset.Store(int64(jump))
			pass(10 * ms)
			write(t, p.writer, 1, 2, 0)
			pass(time.Minute)

			got := taken(t, p.reader)
			if len(got) != 2 || got[1].SourceTime.Sub(got[0].SourceTime) != jump+10*ms {
				t.Fatalf("got %+v, want two samples whose timestamps show the jump of %v", got, jump)
			}
			count(t, "peers lost", append(eventsOf[event.PeerLost](p.a), eventsOf[event.PeerLost](p.b)...), 0)

			w.SetUsual(simnet.Conditions{Cut: true})
			pass(10 * time.Second)
			count(t, "peers lost once a lease has really passed", eventsOf[event.PeerLost](p.a), 1)
		})
	}
}
