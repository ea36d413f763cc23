package wire

import (
	"math"

	"github.com/gyredds/gyre/rtps"
)

const (
	finalFlag      = 0x02
	livelinessFlag = 0x04
	groupFlag      = 0x08
)

// A Heartbeat tells a reader which samples a writer has for it (8.3.8.6).
type Heartbeat struct {
	Endpoints
	First, Last rtps.SequenceNumber
	Count       Count
	// Final lets the reader stay silent if it misses nothing.
	Final bool
	// Liveliness says that the application has asserted the writer.
	Liveliness bool
	// Group travels unless its Current is 0.
	Group GroupProgress
}

// Size implements [Submessage].
func (m Heartbeat) Size() int {
	if m.Group.Current != 0 {
		return subheaderSize + 28 + groupProgressSize
	}
	return subheaderSize + 28
}

// Append implements [Submessage].
func (m Heartbeat) Append(b []byte, o Order) []byte {
	flags := flagIf(m.Final, finalFlag) | flagIf(m.Liveliness, livelinessFlag) | flagIf(m.Group.Current != 0, groupFlag)
	b = m.append(appendSubheader(b, o, idHeartbeat, flags, m.Size()))
	b = o.append32(o.appendSeq(o.appendSeq(b, m.First), m.Last), uint32(m.Count))
	if m.Group.Current != 0 {
		b = m.Group.append(b, o)
	}
	return b
}

func (m *Heartbeat) parse(b []byte, flags byte, o Order) error {
	if len(b) < 28 {
		return errTruncated
	}
	*m = Heartbeat{
		Endpoints: parseEndpoints(b), First: o.seq(b[8:]), Last: o.seq(b[16:]), Count: Count(o.u32(b[24:])),
		Final: flags&finalFlag != 0, Liveliness: flags&livelinessFlag != 0,
	}
	if flags&groupFlag != 0 && len(b) >= 28+groupProgressSize {
		m.Group = parseGroupProgress(b[28:], o)
	}
	if m.First == 0 && m.Last == 0 {
		m.First = 1 // how some writers say that they have written nothing
	}
	if !validSeq(m.First) || m.Last < m.First-1 || m.Last > maxSeq {
		return errSequence
	}
	return nil
}

// A HeartbeatFrag tells a reader how much of a sample has been sent (8.3.8.7).
type HeartbeatFrag struct {
	Endpoints
	Seq          rtps.SequenceNumber
	LastFragment uint32
	Count        Count
}

// Size implements [Submessage].
func (HeartbeatFrag) Size() int { return subheaderSize + 24 }

// Append implements [Submessage].
func (m HeartbeatFrag) Append(b []byte, o Order) []byte {
	b = m.append(appendSubheader(b, o, idHeartbeatFrag, 0, m.Size()))
	return o.append32(o.append32(o.appendSeq(b, m.Seq), m.LastFragment), uint32(m.Count))
}

func (m *HeartbeatFrag) parse(b []byte, _ byte, o Order) error {
	if len(b) < 24 {
		return errTruncated
	}
	*m = HeartbeatFrag{parseEndpoints(b), o.seq(b[8:]), o.u32(b[16:]), Count(o.u32(b[20:]))}
	if !validSeq(m.Seq) {
		return errSequence
	}
	if m.LastFragment == 0 {
		return errFragment
	}
	return nil
}

// A Gap tells a reader not to wait for the samples from Start up to Base, nor
// for those in Also, counted from Base (8.3.8.5).
type Gap struct {
	Endpoints
	Start, Base rtps.SequenceNumber
	Also        Bitmap
}

// Size implements [Submessage].
func (m Gap) Size() int { return subheaderSize + 24 + m.Also.size() }

// Append implements [Submessage].
func (m Gap) Append(b []byte, o Order) []byte {
	b = m.append(appendSubheader(b, o, idGap, 0, m.Size()))
	return m.Also.append(o.appendSeq(o.appendSeq(b, m.Start), m.Base), o)
}

func (m *Gap) parse(b []byte, _ byte, o Order) error {
	if len(b) < 28 {
		return errTruncated
	}
	m.Endpoints, m.Start, m.Base = parseEndpoints(b), o.seq(b[8:]), o.seq(b[16:])
	if !validSeq(m.Start) || !validSeq(m.Base) {
		return errSequence
	}
	_, err := m.Also.parse(b[24:], o)
	return err
}

// An AckNack acknowledges every sample below Base, and asks for those in
// Missing, counted from Base (8.3.8.1).
type AckNack struct {
	Endpoints
	// Base is 0 when Fast DDS asks for a first heartbeat.
	Base    rtps.SequenceNumber
	Missing Bitmap
	Count   Count
	// Final lets the writer do without a heartbeat in reply.
	Final bool
}

// Size implements [Submessage].
func (m AckNack) Size() int { return subheaderSize + 20 + m.Missing.size() }

// Append implements [Submessage].
func (m AckNack) Append(b []byte, o Order) []byte {
	b = m.append(appendSubheader(b, o, idAckNack, flagIf(m.Final, finalFlag), m.Size()))
	return o.append32(m.Missing.append(o.appendSeq(b, m.Base), o), uint32(m.Count))
}

func (m *AckNack) parse(b []byte, flags byte, o Order) (err error) {
	if len(b) < 20 {
		return errTruncated
	}
	m.Endpoints, m.Base, m.Final = parseEndpoints(b), o.seq(b[8:]), flags&finalFlag != 0
	if m.Count, err = m.Missing.parseWithCount(b[16:], o); err != nil {
		return err
	}
	if !validSeq(m.Base) && (m.Base != 0 || m.Missing.Len() != 0) {
		return errSequence
	}
	return nil
}

// A NackFrag asks for the fragments in Missing, counted from Base (8.3.8.11).
type NackFrag struct {
	Endpoints
	Seq     rtps.SequenceNumber
	Base    uint32 // fragments count from 1
	Missing Bitmap
	Count   Count
}

// Size implements [Submessage].
func (m NackFrag) Size() int { return subheaderSize + 24 + m.Missing.size() }

// Append implements [Submessage].
func (m NackFrag) Append(b []byte, o Order) []byte {
	b = m.append(appendSubheader(b, o, idNackFrag, 0, m.Size()))
	return o.append32(m.Missing.append(o.append32(o.appendSeq(b, m.Seq), m.Base), o), uint32(m.Count))
}

func (m *NackFrag) parse(b []byte, _ byte, o Order) (err error) {
	if len(b) < 24 {
		return errTruncated
	}
	m.Endpoints, m.Seq, m.Base = parseEndpoints(b), o.seq(b[8:]), o.u32(b[16:])
	if !validSeq(m.Seq) {
		return errSequence
	}
	if m.Base == 0 || m.Base > math.MaxInt32-BitmapSpan {
		return errFragment
	}
	m.Count, err = m.Missing.parseWithCount(b[20:], o)
	return err
}

// A Receipt is Gyre's own submessage, sent only to Gyre, just before an AckNack.
// An AckNack does not say which heartbeat it answers, nor how much has arrived
// behind a hole or within a sample. Knowing both, a writer measures the path
// exactly, and never takes a repair that is under way for a lost one.
//
// Later versions may add fields at the end.
type Receipt struct {
	Endpoints
	// Heartbeat is the count of the latest heartbeat that the reader has seen.
	Heartbeat Count
	// Received sums the [Cost] of all that has arrived. It wraps round.
	Received uint32
}

// Size implements [Submessage].
func (Receipt) Size() int { return subheaderSize + 16 }

// Append implements [Submessage].
func (m Receipt) Append(b []byte, o Order) []byte {
	b = m.append(appendSubheader(b, o, idReceipt, 0, m.Size()))
	return o.append32(o.append32(b, uint32(m.Heartbeat)), m.Received)
}

func (m *Receipt) parse(b []byte, _ byte, o Order) error {
	if len(b) < 16 {
		return errTruncated
	}
	*m = Receipt{parseEndpoints(b), Count(o.u32(b[8:])), o.u32(b[12:])}
	return nil
}
