package wire

import (
	"math"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
)

// Time is a timestamp: seconds since 1970 in the high half, and units of 2^-32
// seconds in the low half (9.3.2).
type Time uint64

// NoTime stands for a sample that came without a timestamp.
const NoTime Time = math.MaxUint64

// TimeOf converts t so that [Time.Time] gives back the same nanosecond.
func TimeOf(t time.Time) Time {
	return Time(uint64(t.Unix())<<32 | uint64(fraction(t.Nanosecond())))
}

// Time returns the zero time for [NoTime].
func (t Time) Time() time.Time {
	if t == NoTime {
		return time.Time{}
	}
	return time.Unix(int64(t>>32), nanoseconds(uint32(t)))
}

// fraction rounds up and nanoseconds to the nearest, so that the nanosecond
// also survives a peer that truncates.
func fraction(ns int) uint32 { return uint32((uint64(ns)<<32 + 1e9 - 1) / 1e9) }

func nanoseconds(fraction uint32) int64 { return int64((uint64(fraction)*1e9 + 1<<31) >> 32) }

func (o Order) appendDuration(b []byte, d time.Duration) []byte {
	if d/time.Second >= math.MaxInt32 {
		return o.append32(o.append32(b, math.MaxInt32), math.MaxUint32)
	}
	return o.append32(o.append32(b, uint32(d/time.Second)), fraction(int(d%time.Second)))
}

// duration reads any duration of the largest number of seconds as infinite,
// since vendors differ on the fraction that goes with it.
func duration(seconds int32, fraction uint32) time.Duration {
	if seconds == math.MaxInt32 {
		return qos.Infinite
	}
	return time.Duration(seconds)*time.Second + time.Duration(nanoseconds(fraction))
}
