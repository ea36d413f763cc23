package interop

import (
	"testing"
	"time"
)

func TestRoundTripsAreDoubledAndAddedUp(t *testing.T) {
	const output = `[47] participant vm:46: new
[47] 2.000  vm:46 size 32 mean 6471.381us min 12.042us 50% 14.000us 90% 84.250us 99% 90000.000us max 99993.412us cnt 62
[47] 2.000  rss:7.2MB vcsw:5 ivcsw:1 ddsperf:1%+0%
[47] 3.000  vm:46 size 32 mean 17.000us min 12.042us 50% 16.000us 90% 24.250us 99% 40.000us max 93.412us cnt 1000
[47] 4.000  vm:46 size 32 mean 21.000us min 12.042us 50% 20.000us 90% 24.250us 99% 30.000us max 93.412us cnt 900
`
	want := RoundTrips{Count: 1962, P50: 32 * time.Microsecond, P99: 80 * time.Microsecond}
	if got := parseRoundTrips(output); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
