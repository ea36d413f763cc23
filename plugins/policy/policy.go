// Package policy defines QoS policies that are not part of the standard.
//
// A policy has up to three hooks, for the topics that the configuration gives
// it: one sets an endpoint's QoS as it is created, one decides matches, and one
// admits samples.
package policy

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A Policy serves one QosPolicy element.
type Policy interface {
	// Open returns the hooks that the settings call for. It is called once; ctx
	// bounds only the call itself.
	Open(ctx context.Context, settings Settings) (Hooks, error)
	// Close releases everything. It is safe before Open, and when repeated.
	Close() error
}

// Settings is what the configuration gives a policy.
type Settings struct {
	Domain rtps.DomainID
	// Params holds the Param elements, by name.
	Params map[string]string
	// Logger leads to the host's log.
	Logger *slog.Logger
}

// ErrUnavailable is in the error of a hook whose plugin is down or does not
// answer. The element's OnFailure then decides.
var ErrUnavailable = errors.New("the policy is unavailable")

// Hooks are the questions that a policy wants to be asked. Any may be nil. They
// are called from many goroutines, may be asked the same again after a restart,
// and answer at once: a wait is a [Verdict], not a slow call.
type Hooks struct {
	// Resolve may change the QoS and the Labels of a writer or reader that is about
	// to be created, and has no GUID yet. An error fails the creation.
	Resolve func(ctx context.Context, endpoint *Endpoint) error

	// Match judges a writer and a reader that the standard policies would match.
	// It returns why they must not, or "" to let them. An error counts as a failure.
	Match func(ctx context.Context, writer, reader Endpoint) (refusal string, err error)

	// Admit judges the next samples of one writer, in order, before they get their
	// sequence numbers. It fills in a verdict for each, and keeps neither slice.
	// An error counts as a failure.
	Admit func(ctx context.Context, writer Writer, samples []Sample, verdicts []Verdict) error
	// PayloadBytes is how much of each payload Admit is shown, up to [MaxPayloadBytes].
	PayloadBytes int
}

// The limits on what hooks take and give.
const (
	MaxPayloadBytes = 64 << 10
	// A call of Admit has at most MaxBatch samples, which show at most MaxBatchBytes.
	MaxBatch      = 1024
	MaxBatchBytes = 512 << 10
	// MaxLabelBytes bounds the names and values of an endpoint's labels together.
	MaxLabelBytes = 4 << 10
	MaxDelay      = time.Minute
)

// An Endpoint is a writer or a reader.
type Endpoint struct {
	GUID        rtps.GUID
	IsWriter    bool
	IsLocal     bool
	Topic, Type string
	QoS         qos.Set
	// Labels travel in discovery, between Gyre processes. Whoever announces an
	// endpoint chooses them, so they prove nothing.
	Labels map[string]string
}

// A Writer says whose samples are judged.
type Writer struct {
	GUID        rtps.GUID
	Topic, Type string
}

// A Sample is a value that has been written. Disposals and unregistrations keep
// their place in the order, and are not judged.
type Sample struct {
	// Size is that of the serialized value, in bytes.
	Size int
	// Instance is the hash of its key, or zero on a topic without one.
	Instance [16]byte
	// Timestamp is its source timestamp.
	Timestamp time.Time
	// Payload is the start of the serialized value, with its encapsulation header.
	Payload []byte
}

// A Verdict says what becomes of a sample. The zero Verdict passes it.
type Verdict struct {
	Drop bool
	// Delay holds the sample back for that long from the answer, up to [MaxDelay].
	// The writer's later samples stay behind it.
	Delay time.Duration
	// Again leaves this sample and the later ones undecided. They are asked about
	// again after its Delay, and the verdicts that follow it are not read.
	Again bool
}
