package event

import "time"

// A Plugin is told from others by its name and its kind.
type Plugin struct {
	Kind PluginKind
	Name string
}

// A PluginKind is the word in the name of a plugin's program.
type PluginKind string

// The kinds.
const (
	TransportPlugin PluginKind = "transport"
	DiscoveryPlugin PluginKind = "discovery"
	PolicyPlugin    PluginKind = "qos"
)

// PluginStarted ends the first launch of a plugin that has succeeded.
type PluginStarted struct{ Plugin Plugin }

// PluginFailed says that a plugin has failed to answer one question, or is down.
type PluginFailed struct {
	Plugin Plugin
	Down   bool
	Err    error
}

// PluginRestarted ends an attempt to restart a plugin, which has failed if Err is not nil.
type PluginRestarted struct {
	Plugin Plugin
	Since  time.Time
	Err    error
}

// NotAdmitted says that samples were written and will not be sent.
type NotAdmitted struct {
	Sample  // the first of them that is traced, or else the first
	Samples int
	// Policy is the one that dropped them, or "" if newer samples superseded them
	// as they waited.
	Policy string
	// Err is the policy's failure, if that is why.
	Err error
}

func (PluginStarted) event()   {}
func (PluginFailed) event()    {}
func (PluginRestarted) event() {}
func (NotAdmitted) event()     {}
