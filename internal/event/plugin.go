package event

import "time"

// PluginFailed says that a plugin has stopped serving, or has failed to answer one
// question.
type PluginFailed struct {
	Plugin string
	Err    error
}

// PluginRestarted ends an attempt to restart a plugin, which has failed if Err is not nil.
type PluginRestarted struct {
	Plugin string
	Since  time.Time
	Err    error
}

// NotAdmitted says that samples were written and will not be sent.
type NotAdmitted struct {
	Sample  // the first of them
	Samples int
	// Policy is the one that dropped them, or "" if newer samples superseded them
	// as they waited.
	Policy string
	// Err is the policy's failure, if that is why.
	Err error
}

func (PluginFailed) event()    {}
func (PluginRestarted) event() {}
func (NotAdmitted) event()     {}
