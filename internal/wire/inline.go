package wire

import "github.com/gyredds/gyre/internal/event"

// A KeyHash identifies an instance (9.6.4.8).
type KeyHash = [16]byte

// Status says what has become of an instance (9.6.4.9).
type Status uint8

// The flags of a Status. A sample that carries data has neither.
const (
	Disposed Status = 1 << iota
	Unregistered
)

// InlineQoS is the parameter list that may travel with a sample (9.6.4).
type InlineQoS struct {
	Key     KeyHash
	Trace   event.Trace
	Order   Sequencing
	SendKey bool // Key travels
	Status  Status
	// Unusable marks a sample with a parameter that must be understood, and is not.
	Unusable bool
}

const (
	keyParameterSize    = parameterHeaderSize + 16
	statusParameterSize = parameterHeaderSize + 4
	// A trace travels as in a W3C traceparent: trace id, parent id, and flags,
	// which are padded to four bytes.
	traceParameterSize = parameterHeaderSize + 16 + 8 + 4
	traceSampled       = 0x01

	maxInlineSize = keyParameterSize + statusParameterSize + traceParameterSize + parameterHeaderSize
)

// Traced reports whether the sample has a trace.
func (q *InlineQoS) Traced() bool { return q.Trace.SpanID != [8]byte{} }

func (q *InlineQoS) size() int {
	size := 0
	if q.SendKey {
		size += keyParameterSize
	}
	if q.Status != 0 {
		size += statusParameterSize
	}
	if q.Traced() {
		size += traceParameterSize
	}
	if q.Order != (Sequencing{}) {
		size += q.Order.Size()
	}
	if size == 0 {
		return 0
	}
	return size + parameterHeaderSize
}

func (q *InlineQoS) append(b []byte, o Order) []byte {
	if q.size() == 0 {
		return b
	}
	if q.SendKey {
		b = append(appendParameterHeader(b, o, pidKeyHash, 16), q.Key[:]...)
	}
	if q.Status != 0 {
		b = append(appendParameterHeader(b, o, pidStatusInfo, 4), 0, 0, 0, byte(q.Status))
	}
	if q.Traced() {
		b = appendParameterHeader(b, o, pidGyreTrace, traceParameterSize-parameterHeaderSize)
		b = append(append(append(b, q.Trace.TraceID[:]...), q.Trace.SpanID[:]...), traceSampled, 0, 0, 0)
	}
	return appendParameterHeader(q.Order.append(b, o), o, pidSentinel, 0)
}

// parse returns what follows the list. It cannot tell whose trace parameter it
// reads: the caller clears Trace unless the writer is Gyre's.
func (q *InlineQoS) parse(b []byte, o Order) ([]byte, error) {
	return eachParameter(b, o, func(id parameterID, value []byte) error {
		switch id {
		case pidKeyHash:
			if len(value) < 16 {
				return errTruncated
			}
			q.Key, q.SendKey = KeyHash(value), true
		case pidStatusInfo:
			if len(value) < 4 {
				return errTruncated
			}
			q.Status = Status(value[3]) & (Disposed | Unregistered)
		case pidGyreTrace:
			if len(value) >= 25 && value[24]&traceSampled != 0 && [16]byte(value) != [16]byte{} {
				q.Trace = event.Trace{TraceID: [16]byte(value), SpanID: [8]byte(value[16:])}
			}
		case pidCoherentSet, pidGroupCoherentSet, pidGroupSeq, pidWriterGroupInfo:
			return q.Order.parse(id, value, o)
		default:
			q.Unusable = q.Unusable || id.mustUnderstand()
		}
		return nil
	})
}
