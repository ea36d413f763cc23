package telemetry

import "time"

// ConfigLoaded records the reading of the configuration, which is over before
// there is a Telemetry to tell.
func (t *Telemetry) ConfigLoaded(start, end time.Time) {
	if t != nil {
		t.record(finished{name: "config.load", start: start, end: end})
	}
}

// PluginStarted records the launch of a plugin, which failed if err is not nil.
func (t *Telemetry) PluginStarted(name string, start, end time.Time, err error) {
	if t != nil {
		t.record(finished{name: "plugin.start", start: start, end: end, failure: err}, pluginKey.String(clean(name)))
	}
}
