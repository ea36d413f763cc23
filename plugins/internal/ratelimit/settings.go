package ratelimit

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/transports"
)

// defaultBurst is long enough to absorb the jitter of a periodic writer.
const defaultBurst = 100 * time.Millisecond

// A scope says which samples share a bucket.
type scope string

const (
	perWriter   scope = "writer"
	perTopic    scope = "topic"
	perInstance scope = "instance"
	perProcess  scope = "all"
)

type settings struct {
	limits
	scope scope
	// maxDelay is the longest that a sample is held back rather than dropped.
	maxDelay time.Duration
	// lossless says that a sample past maxDelay is left for later instead.
	lossless bool
}

// Params implements [transports.Configurable].
func (Policy) Params() []transports.Param {
	return []transports.Param{
		{Name: "SamplesPerSecond", Help: "The average rate in samples, such as 0.5 or 1000. Default: no limit."},
		{Name: "BytesPerSecond", Help: "The average rate in serialized bytes, such as 2MB. Default: no limit."},
		{Name: "BurstSamples", Help: "How many samples may go at once after a pause. Default: one more than 100 ms allow."},
		{Name: "BurstBytes", Help: "How many bytes may go at once after a pause. Default: one more than 100 ms allow."},
		{Name: "Per", Help: "What has a limit of its own: writer (the default), topic, instance or all."},
		{Name: "Excess", Help: "What becomes of a sample over the limit: delay (the default) or drop."},
		{Name: "MaxDelay", Help: "A sample that would be delayed for longer is dropped. At most 1m. Default: none is."},
	}
}

type params map[string]string

func (p params) settings() (settings, error) {
	samples, samplesErr := p.limit("SamplesPerSecond", "BurstSamples", parseNumber)
	bytes, bytesErr := p.limit("BytesPerSecond", "BurstBytes", parseSize)
	per, perErr := oneOf(p, "Per", perWriter, perTopic, perInstance, perProcess)
	maxDelay, delayErr := p.maxDelay()
	err := cmp.Or(samplesErr, bytesErr, perErr, delayErr)
	if err == nil && samples.rate == 0 && bytes.rate == 0 {
		err = wrong("SamplesPerSecond", "it is required unless BytesPerSecond is given")
	}
	return settings{limits{samples, bytes}, per, maxDelay, maxDelay > 0 && p["MaxDelay"] == ""}, err
}

func (p params) limit(rateName, burstName string, parse func(string) (float64, error)) (limit, error) {
	rateText, hasRate := p[rateName]
	burstText, hasBurst := p[burstName]
	if !hasRate && hasBurst {
		return limit{}, wrong(burstName, "it has no effect without %s", rateName)
	}
	if !hasRate {
		return limit{}, nil
	}
	rate, err := parse(rateText)
	if err != nil {
		return limit{}, wrong(rateName, "%.60q is %w", rateText, err)
	}
	if !hasBurst {
		return limit{rate, 1 + rate*defaultBurst.Seconds()}, nil
	}
	burst, err := parse(burstText)
	if err == nil && burst < 1 {
		err = errors.New("less than 1")
	}
	if err != nil {
		return limit{}, wrong(burstName, "%.60q is %w", burstText, err)
	}
	return limit{rate, burst}, nil
}

func (p params) maxDelay() (time.Duration, error) {
	excess, err := oneOf(p, "Excess", "delay", "drop")
	text, given := p["MaxDelay"]
	switch {
	case err != nil:
		return 0, err
	case excess == "drop" && given:
		return 0, wrong("MaxDelay", "it has no effect when Excess is drop")
	case excess == "drop":
		return 0, nil
	case !given:
		return policy.MaxDelay, nil
	}
	delay, err := time.ParseDuration(strings.ReplaceAll(text, " ", ""))
	if err != nil || delay <= 0 || delay > policy.MaxDelay {
		return 0, wrong("MaxDelay", "%.60q is not a duration such as 200ms, above 0 and at most %v", text, policy.MaxDelay)
	}
	return delay, nil
}

// oneOf returns the first choice if the Param is absent.
func oneOf[S ~string](p params, name string, choices ...S) (S, error) {
	text, given := p[name]
	if !given {
		return choices[0], nil
	}
	if !slices.Contains(choices, S(text)) {
		return "", wrong(name, "%.60q is not one of %q", text, choices)
	}
	return S(text), nil
}

func parseNumber(text string) (float64, error) {
	n, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(n) || n <= 0 || n > 1e18 {
		return 0, errors.New("not a number above 0 and at most 1e18")
	}
	return n, nil
}

// parseSize takes the units of the XML, but only in their own case: in a rate,
// Mb would be taken for megabits.
func parseSize(text string) (float64, error) {
	units := map[string]float64{"": 1, "B": 1, "kB": 1 << 10, "KiB": 1 << 10, "MB": 1 << 20, "MiB": 1 << 20, "GB": 1 << 30, "GiB": 1 << 30}
	numberEnd := strings.LastIndexAny(text, "0123456789.") + 1
	n, err := parseNumber(text[:numberEnd])
	unit, known := units[strings.TrimSpace(text[numberEnd:])]
	if err != nil || !known {
		return 0, errors.New("not a size above 0 in B, kB, KiB, MB, MiB, GB or GiB")
	}
	return n * unit, nil
}

func wrong(name, format string, args ...any) error {
	return &transports.ParamError{Name: name, Err: fmt.Errorf(format, args...)}
}
