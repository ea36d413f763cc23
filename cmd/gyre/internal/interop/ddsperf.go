package interop

import (
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

type ddsperf struct{ executable }

// Cyclone returns the installed ddsperf, with variables such as
// "CYCLONEDDS_URI=..." in its environment.
func Cyclone(t testbed.TB, env ...string) Program {
	t.Helper()
	return ddsperf{executable{t, testbed.Tool(t, "ddsperf", "cyclonedds-tools"), env}}
}

// -1 asks for a report each second even when nothing arrives.
func (d ddsperf) passive(mode string) *exec.Cmd { return d.command("-1", mode) }

func (d ddsperf) active(mode string, load Load) *exec.Cmd {
	duration := load.duration()
	if mode == "ping" && load.Rate == 0 {
		duration += time.Second // It idles that long before its first ping.
	}
	// minmatch also makes it fail unless the peer has every endpoint of a ddsperf.
	args := []string{
		"-Qminmatch:1", fmt.Sprint("-Qinitwait:", testbed.Patience.Seconds()),
		fmt.Sprint("-D", duration.Seconds()), mode,
	}
	if load.Rate != 0 {
		args = append(args, fmt.Sprint(load.Rate, "Hz"))
	}
	return d.command(append(args, "size", strconv.Itoa(int(load.Size)))...)
}

func (ddsperf) sent(*testbed.Process) (samples uint64, known bool) { return 0, false }

func (d ddsperf) received(sub *testbed.Process, expected uint64) uint64 {
	d.t.Helper()
	// There is no last report, so wait for the next. That one may have been
	// counted just before the end of the stream.
	sub.SkipLines()
	var total uint64
	for range 2 {
		if total = uint64(number(sub.AwaitLine(` total (\d+) lost `)[1])); total >= expected {
			break
		}
	}
	requireSuccess(d.t, sub, sub.Stop())
	return total
}

func (ddsperf) roundTrips(ping *testbed.Process) RoundTrips { return parseRoundTrips(ping.Stdout()) }

// parseRoundTrips adds up ddsperf's reports. Each covers a second and gives half
// the round trip. The percentiles of the whole run cannot be had from them, so
// the median second stands for it.
func parseRoundTrips(output string) (r RoundTrips) {
	report := regexp.MustCompile(` 50% ([\d.]+)us .* 99% ([\d.]+)us .* cnt (\d+)`)
	var p50, p99 []float64
	for _, fields := range report.FindAllStringSubmatch(output, -1) {
		p50 = append(p50, 2*number(fields[1]))
		p99 = append(p99, 2*number(fields[2]))
		r.Count += uint64(number(fields[3]))
	}
	r.P50, r.P99 = microseconds(Median(p50)), microseconds(Median(p99))
	return r
}

// number parses what a pattern has already shown to be one.
func number(text string) float64 {
	n, _ := strconv.ParseFloat(text, 64)
	return n
}

// Median returns the middle of the values, or 0 if there are none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
