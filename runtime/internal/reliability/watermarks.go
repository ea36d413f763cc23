package reliability

import (
	"time"

	"github.com/gyredds/gyre/xmlconfig"
)

const (
	// defaultHighMark covers a fast link's round trip and a repair. It can be
	// larger than Cyclone's because windows, not watermarks, protect the readers.
	defaultHighMark = 2 << 20
	growthInterval  = 10 * time.Millisecond
)

// watermarks throttle a KEEP_ALL writer on its unacknowledged bytes: it stalls
// above the high mark, until it is back at the low one.
type watermarks struct {
	low, high, ceiling int
	adaptive           bool

	stalled   bool
	repairing bool // from a request for a repair until all is acknowledged
	changed   time.Time
}

func newWatermarks(options xmlconfig.Watermarks) watermarks {
	ceiling := options.WhcHigh.Or(max(defaultHighMark, options.WhcHighInit.Value, options.WhcLow.Value))
	high := options.WhcHighInit.Or(ceiling)
	return watermarks{low: options.WhcLow.Or(high / 2), high: high, ceiling: ceiling, adaptive: options.WhcAdaptive}
}

func (m *watermarks) admit(now time.Time, unacknowledged int) bool {
	if m.stalled {
		m.stalled = unacknowledged > m.low
		return !m.stalled
	}
	if unacknowledged > m.high && m.adaptive && !m.repairing && now.Sub(m.changed) >= growthInterval {
		m.high += (m.ceiling - m.high + 31) / 32
		m.changed = now
	}
	m.stalled = unacknowledged > m.high
	return !m.stalled
}

func (m *watermarks) repairRequested() {
	if m.adaptive && !m.repairing {
		m.high = max(m.low, m.high-m.high/5)
	}
	m.repairing = true
}

func (m *watermarks) allAcknowledged(now time.Time) {
	if m.repairing {
		m.repairing, m.changed = false, now
	}
}

// urgency counts how often to halve the heartbeat interval: past half of the way
// from the low to the high mark, past three quarters, and while stalled.
func (m *watermarks) urgency(unacknowledged int) int {
	span, halvings := m.high-m.low, 0
	for _, pressed := range []bool{unacknowledged > m.low+span/2, unacknowledged > m.high-span/4, m.stalled} {
		if pressed {
			halvings++
		}
	}
	return halvings
}
