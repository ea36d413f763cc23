package xmlconfig

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A unit is worth some number of bytes or nanoseconds.
type unit struct {
	symbol string
	worth  int64
}

// A quantity is a number with a unit, within a range.
type quantity struct {
	units       []unit // ascending; of two with one worth, the last is written
	bare        string // the unit of a number without one; empty if that is an error
	least, most int64
}

func (q quantity) parse(text string) (int64, spelling, error) {
	numberEnd := strings.LastIndexAny(text, "0123456789.") + 1
	number, err := strconv.ParseFloat(text[:numberEnd], 64)
	if err != nil {
		return 0, spelling{}, mismatchError{}
	}
	written := strings.TrimSpace(text[numberEnd:])
	u, ok := q.unit(written, number)
	if !ok {
		return 0, spelling{}, mismatchError{}
	}
	scaled := math.Round(number * float64(u.worth))
	// The largest int64 rounds up as a float64, so the limit is compared twice.
	if scaled < float64(q.least) || scaled > float64(q.most) || scaled >= math.MaxInt64 {
		return 0, spelling{}, fmt.Errorf("%.60s is outside the range %s to %s", text, q.format(q.least), q.format(q.most))
	}
	n := int64(scaled)
	s := spelling{normal: strconv.FormatInt(n, 10), display: q.format(n)}
	switch {
	case written == "" && number != 0:
		s.caveat = fmt.Sprintf("a number without a unit is deprecated; it is read as %s %s", text, u.symbol)
	case written != "" && written != u.symbol:
		s.caveat = fmt.Sprintf("%s is written %s%s", u.symbol, written, cycloneRejects)
	}
	return n, s, nil
}

func (q quantity) unit(written string, number float64) (u unit, ok bool) {
	if written == "" {
		if number == 0 {
			return q.units[0], true
		}
		written = q.bare
	}
	i := slices.IndexFunc(q.units, func(u unit) bool { return strings.EqualFold(u.symbol, written) })
	if i < 0 {
		return unit{}, false
	}
	return q.units[i], true
}

// format writes n in the largest unit that divides it.
func (q quantity) format(n int64) string {
	if n == 0 {
		return "0"
	}
	best := q.units[0]
	for _, u := range q.units {
		if n%u.worth == 0 {
			best = u
		}
	}
	return fmt.Sprintf("%d %s", n/best.worth, best.symbol)
}

func size() syntax[int] { return sizeUpTo(math.MaxInt32) }

func sizeUpTo(most int) syntax[int] {
	return syntax[int]{
		name:    fmt.Sprintf("a size in B, kB, KiB, MB, MiB, GB or GiB, at most %d B", most),
		pattern: numberPattern + " *(B|kB|KiB|MB|MiB|GB|GiB)?",
		parse: func(text string) (int, spelling, error) {
			units := []unit{{"B", 1}, {"kB", 1 << 10}, {"KiB", 1 << 10}, {"MB", 1 << 20}, {"MiB", 1 << 20}, {"GB", 1 << 30}, {"GiB", 1 << 30}}
			n, s, err := quantity{units, "B", 0, int64(most)}.parse(text)
			return int(n), s, err
		},
	}
}

const durationName = "a duration in ns, us, ms, s, min, hr or day"

func duration() syntax[time.Duration] { return durationIn(0, time.Hour, "ms") }

func durationIn(least, most time.Duration, bareUnit string) syntax[time.Duration] {
	q := quantity{
		units: []unit{{"ns", 1}, {"us", 1e3}, {"ms", 1e6}, {"s", 1e9}, {"min", 60e9}, {"hr", 3600e9}, {"day", 86400e9}},
		bare:  bareUnit, least: int64(least), most: int64(most),
	}
	return syntax[time.Duration]{
		name:    durationName + ", from " + q.format(q.least) + " to " + q.format(q.most),
		pattern: numberPattern + " *(ns|us|ms|s|min|hr|day)?",
		parse: func(text string) (time.Duration, spelling, error) {
			n, s, err := q.parse(text)
			return time.Duration(n), s, err
		},
	}
}

func durationOrInf() syntax[time.Duration] {
	finite := durationIn(0, Infinite, "")
	return syntax[time.Duration]{name: durationName + ", or inf", words: []string{"inf"}, pattern: finite.pattern, parse: func(text string) (time.Duration, spelling, error) {
		if strings.EqualFold(text, "inf") {
			return Infinite, spelt("inf"), nil
		}
		return finite.parse(text)
	}}
}
