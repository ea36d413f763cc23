package telemetry

import (
	"context"
	"log/slog"
	"time"
)

const exportTimeout = 5 * time.Second

// An outlet is a collector or a file, as all the signals that go there share it.
// Left alone, the SDK would tell the global error handler of every failed export.
type outlet struct {
	logger    *slog.Logger
	abandoned context.Context
	failures  losses
}

// outlet is called only while the Telemetry opens.
func (t *Telemetry) outlet(name string) *outlet {
	if t.outlets[name] == nil {
		t.outlets[name] = &outlet{logger: t.logger.With("output", name), abandoned: t.exports}
	}
	return t.outlets[name]
}

// export bounds one export, and deals with its failure.
func (o *outlet) export(send func(context.Context) error) {
	ctx, cancel := context.WithTimeout(o.abandoned, exportTimeout)
	defer cancel()
	if err := send(ctx); err != nil {
		o.failures.count.Add(1)
		if _, first := o.failures.first(); first {
			o.logger.Warn("telemetry: export failed; later failures are not logged", "error", err)
		}
	}
}
