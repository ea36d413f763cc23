package wire

import (
	"errors"
	"math"

	"github.com/gyredds/gyre/rtps"
)

const (
	inlineFlag  = 0x02
	dataFlag    = 0x04
	keyFlag     = 0x08
	fragKeyFlag = 0x04

	dataFixedSize     = 20
	dataFragFixedSize = 32
)

// FragmentOverhead is the most that a message adds to the one fragment in it,
// besides its [Sequencing].
const FragmentOverhead = HeaderSize + InfoDestinationSize + InfoTimestampSize +
	subheaderSize + dataFragFixedSize + maxInlineSize

// Cost is what a payload or fragment of n bytes counts for in windows and
// watermarks: itself, and its submessage and timestamp.
func Cost(n int) int { return n + InfoTimestampSize + subheaderSize + dataFixedSize }

var errDataAndKey = errors.New("flagged as both data and key")

// Data carries a whole sample (8.3.8.2).
type Data struct {
	Endpoints
	Seq    rtps.SequenceNumber
	Inline InlineQoS
	// KeyOnly says that Payload holds only the key.
	KeyOnly bool
	Payload []byte
}

// Size implements [Submessage].
func (m *Data) Size() int {
	return subheaderSize + dataFixedSize + m.Inline.size() + padded(len(m.Payload))
}

// Append implements [Submessage].
func (m *Data) Append(b []byte, o Order) []byte {
	flags := flagIf(m.Inline.size() > 0, inlineFlag)
	if len(m.Payload) > 0 {
		flags |= flagIf(m.KeyOnly, keyFlag) | flagIf(!m.KeyOnly, dataFlag)
	}
	b = m.appendStart(appendSubheader(b, o, idData, flags, m.Size()), o, dataFixedSize)
	return appendPadded(m.Inline.append(b, o), m.Payload)
}

func (m *Data) appendStart(b []byte, o Order, fixedSize int) []byte {
	b = o.append16(o.append16(b, 0), uint16(fixedSize-4)) // extraFlags, octetsToInlineQos
	return o.appendSeq(m.append(b), m.Seq)
}

func (m *Data) parse(b []byte, flags byte, o Order) error {
	if err := m.parseAround(b, flags, o, dataFixedSize); err != nil {
		return err
	}
	m.KeyOnly = flags&keyFlag != 0
	switch flags & (dataFlag | keyFlag) {
	case 0:
		m.Payload = nil
	case dataFlag | keyFlag:
		return errDataAndKey
	}
	return nil
}

// parseAround reads what Data and DataFrag share: the fields before those of a
// fragment, and the inline QoS and payload after them.
func (m *Data) parseAround(b []byte, flags byte, o Order, fixedSize int) (err error) {
	if len(b) < fixedSize {
		return errTruncated
	}
	end := 4 + int(o.u16(b[2:]))
	if end < fixedSize || end > len(b) {
		return errTruncated
	}
	m.Endpoints, m.Seq, m.Inline, m.Payload = parseEndpoints(b[4:]), o.seq(b[12:]), InlineQoS{}, b[end:]
	if !validSeq(m.Seq) {
		return errSequence
	}
	if flags&inlineFlag != 0 {
		m.Payload, err = m.Inline.parse(m.Payload, o)
	}
	return err
}

// DataFrag carries consecutive fragments of a sample (8.3.8.3). Once parsed,
// its Payload is exactly those fragments, and they lie within SampleSize.
type DataFrag struct {
	Data
	First        uint32 // fragments count from 1
	Fragments    uint16
	FragmentSize uint16
	SampleSize   uint32
}

// Size implements [Submessage].
func (m *DataFrag) Size() int { return m.Data.Size() + dataFragFixedSize - dataFixedSize }

// Append implements [Submessage].
func (m *DataFrag) Append(b []byte, o Order) []byte {
	flags := flagIf(m.Inline.size() > 0, inlineFlag) | flagIf(m.KeyOnly, fragKeyFlag)
	b = m.appendStart(appendSubheader(b, o, idDataFrag, flags, m.Size()), o, dataFragFixedSize)
	b = o.append32(o.append16(o.append16(o.append32(b, m.First), m.Fragments), m.FragmentSize), m.SampleSize)
	return appendPadded(m.Inline.append(b, o), m.Payload)
}

func (m *DataFrag) parse(b []byte, flags byte, o Order) error {
	if err := m.parseAround(b, flags, o, dataFragFixedSize); err != nil {
		return err
	}
	m.KeyOnly = flags&fragKeyFlag != 0
	m.First, m.Fragments, m.FragmentSize, m.SampleSize = o.u32(b[20:]), o.u16(b[24:]), o.u16(b[26:]), o.u32(b[28:])

	size, total := int64(m.FragmentSize), int64(m.SampleSize)
	start := (int64(m.First) - 1) * size
	end := start + int64(m.Fragments)*size
	if start < 0 || start == end || end-size >= total || total > math.MaxInt32 {
		return errFragment
	}
	length := min(end, total) - start
	if int64(len(m.Payload)) < length {
		return errTruncated
	}
	m.Payload = m.Payload[:length]
	return nil
}
