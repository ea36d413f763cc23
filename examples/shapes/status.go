package main

import (
	"fmt"
	"sync"

	"github.com/gyredds/gyre/runtime/dds"
)

// A monitor prints a line for each status of an endpoint that changes. Unlike a
// listener it can be made to catch up, which puts a match before its first sample.
type monitor struct {
	mu      sync.Mutex
	current func() []string
	told    []string
}

// startMonitor reports until the endpoint is closed.
func startMonitor[S any](topic string, status func() S, changed <-chan struct{}, describe func(string, S) []string) *monitor {
	var initial S
	m := &monitor{told: describe(topic, initial), current: func() []string { return describe(topic, status()) }}
	go func() {
		for range changed {
			m.report()
		}
	}()
	return m
}

func (m *monitor) report() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for i, line := range m.current() {
		if line != m.told[i] {
			m.told[i] = line
			fmt.Println(line)
		}
	}
}

func describeWriter(topic string, s dds.WriterStatus) []string {
	return []string{
		fmt.Sprintf("on_publication_matched() topic: %s readers: %d total: %d", topic, s.Matched.Current, s.Matched.Total),
		fmt.Sprintf("on_offered_incompatible_qos() topic: %s %s", topic, describeRefusals(s.IncompatibleQoS)),
		fmt.Sprintf("on_offered_deadline_missed() topic: %s total: %d", topic, s.DeadlineMissed.Total),
	}
}

func describeReader(topic string, s dds.ReaderStatus) []string {
	return []string{
		fmt.Sprintf("on_subscription_matched() topic: %s writers: %d total: %d", topic, s.Matched.Current, s.Matched.Total),
		fmt.Sprintf("on_requested_incompatible_qos() topic: %s %s", topic, describeRefusals(s.IncompatibleQoS)),
		fmt.Sprintf("on_liveliness_changed() topic: %s alive: %d not alive: %d changes: %d",
			topic, s.Liveliness.Alive, s.Liveliness.NotAlive, s.Liveliness.Changes),
		fmt.Sprintf("on_requested_deadline_missed() topic: %s total: %d", topic, s.DeadlineMissed.Total),
	}
}

func describeRefusals(r dds.Refusals) string {
	text := fmt.Append(nil, "total: ", r.Total)
	for _, conflict := range r.Conflicts {
		text = fmt.Appendf(text, " (%v)", conflict)
	}
	return string(text)
}
