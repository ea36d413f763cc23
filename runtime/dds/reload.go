package dds

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Reloaded says what [Runtime.Reload] found, by the paths of options.
type Reloaded struct {
	// Applied has changed since the last reload, and is now in force.
	Applied []string
	// NeedRestart differs from what the runtime was opened with, and is not.
	NeedRestart []string
}

// Reload reads the configuration again, and applies what can change while the
// runtime runs: Discovery/Peers, the level, categories and file of the log, and
// Telemetry/SampleRatio and TroubleRate. Sources, if any are given, replace those read so far.
//
// If it fails, as on a faulty file or one for another domain, nothing has changed.
func (rt *Runtime) Reload(sources ...string) (Reloaded, error) {
	rt.reloading.Lock()
	defer rt.reloading.Unlock()
	if rt.latest == nil {
		return Reloaded{}, ErrClosed
	}
	request := rt.request
	if len(sources) > 0 {
		request.Sources = slices.Clone(sources)
	}
	start := time.Now()
	next, err := load(request)
	rt.telemetry.ConfigLoaded(start, time.Now(), err)
	switch {
	case err != nil:
		return Reloaded{}, err
	case next.Domain != rt.config.Domain:
		return Reloaded{}, fmt.Errorf("the configuration is now for domain %d, and leaving domain %d takes a restart", next.Domain, rt.config.Domain)
	case next.Transport.Protocol != rt.config.Transport.Protocol:
		return Reloaded{}, errors.New("the configuration now has another General/Transport, which takes a restart") // its peers would be of no use
	}
	if err := rt.log.Retune(next.Tracing); err != nil {
		return Reloaded{}, err
	}
	rt.log.Config(next)
	rt.setTap()
	rt.telemetry.SetSampling(rt.configureTelemetry(next).Sampling)
	reloaded := Reloaded{
		Applied:     slices.DeleteFunc(rt.latest.Differences(next), rt.needsRestart),
		NeedRestart: slices.DeleteFunc(rt.config.Differences(next), func(path string) bool { return !rt.needsRestart(path) }),
	}
	rt.request, rt.latest = request, next
	return reloaded, rt.engine.SetPeers(&next.Discovery)
}

func (rt *Runtime) endReloads() {
	rt.reloading.Lock()
	defer rt.reloading.Unlock()
	rt.latest = nil
}

func (rt *Runtime) needsRestart(path string) bool {
	switch path {
	case "Telemetry/SampleRatio", "Telemetry/TroubleRate":
		return !rt.telemetry.Tracing()
	case "Discovery/InitialLocatorPruneDelay", "Tracing/Verbosity", "Tracing/Category", "Tracing/OutputFile", "Tracing/AppendToFile":
		return false
	}
	return !strings.HasPrefix(path, "Discovery/Peers")
}
