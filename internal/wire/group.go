package wire

import (
	"cmp"
	"crypto/md5"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/gyredds/gyre/rtps"
)

// A GroupDigest stands for the writers that a publisher has.
type GroupDigest [4]byte

// DigestOf hashes the ids as a big-endian CDR sequence (9.3.2.5). The clause sorts
// them as little-endian signed integers, and gives an empty group the zero digest.
func DigestOf(writers []rtps.EntityID) GroupDigest {
	if len(writers) == 0 {
		return GroupDigest{}
	}
	rank := func(id rtps.EntityID) int32 { return int32(bits.ReverseBytes32(uint32(id))) }
	byRank := func(a, b rtps.EntityID) int { return cmp.Compare(rank(a), rank(b)) }
	b := binary.BigEndian.AppendUint32(nil, uint32(len(writers)))
	for _, id := range slices.SortedFunc(slices.Values(writers), byRank) {
		b = binary.BigEndian.AppendUint32(b, uint32(id))
	}
	sum := md5.Sum(b)
	return GroupDigest(sum[:4])
}

// Sequencing is the inline QoS of coherent and ordered access (8.7.5, 8.7.6).
// What is zero does not travel.
//
// A set ends with a sample that has no Set and, as Gyre sends it, no payload. At
// group scope every writer of the publisher sends one, which names the GroupSet
// and the Writers, and has the GroupSeq that follows the set.
type Sequencing struct {
	// Set is the first of its writer's samples in the coherent set.
	Set rtps.SequenceNumber
	// GroupSeq counts the samples of a publisher, and GroupSet is that of the
	// first in the coherent set.
	GroupSeq, GroupSet rtps.SequenceNumber
	Writers            GroupDigest
}

// NoSet is SEQUENCENUMBER_UNKNOWN, with which a writer ends a set. It parses as 0.
const NoSet rtps.SequenceNumber = -1 << 32

// Size returns the bytes that the parameters take.
func (q *Sequencing) Size() int {
	size := 0
	for _, seq := range [...]rtps.SequenceNumber{q.Set, q.GroupSeq, q.GroupSet} {
		if seq != 0 {
			size += parameterHeaderSize + 8
		}
	}
	if q.Writers != (GroupDigest{}) {
		size += parameterHeaderSize + len(q.Writers)
	}
	return size
}

func (q *Sequencing) append(b []byte, o Order) []byte {
	add := func(id parameterID, seq rtps.SequenceNumber) {
		if seq != 0 {
			b = o.appendSeq(appendParameterHeader(b, o, id, 8), seq)
		}
	}
	add(pidCoherentSet, q.Set)
	add(pidGroupSeq, q.GroupSeq)
	add(pidGroupCoherentSet, q.GroupSet)
	if q.Writers != (GroupDigest{}) {
		b = append(appendParameterHeader(b, o, pidWriterGroupInfo, len(q.Writers)), q.Writers[:]...)
	}
	return b
}

func (q *Sequencing) parse(id parameterID, value []byte, o Order) error {
	switch {
	case id == pidWriterGroupInfo && len(value) >= len(q.Writers):
		q.Writers = GroupDigest(value)
	case len(value) < 8:
		return errTruncated
	case id == pidCoherentSet:
		q.Set = o.seqOrZero(value)
	case id == pidGroupSeq:
		q.GroupSeq = o.seqOrZero(value)
	default:
		q.GroupSet = o.seqOrZero(value)
	}
	return nil
}

func (o Order) seqOrZero(b []byte) rtps.SequenceNumber {
	if seq := o.seq(b); validSeq(seq) {
		return seq
	}
	return 0
}

// GroupProgress is what a heartbeat says of its writer's publisher (8.3.8.6).
type GroupProgress struct {
	// Current is the publisher's latest GroupSeq. First and Last are those of
	// the heartbeat's samples.
	Current, First, Last rtps.SequenceNumber
	Writers              GroupDigest
}

// groupProgressSize includes the digest of the secure writers, which is zero.
const groupProgressSize = 3*8 + 2*len(GroupDigest{})

func (g *GroupProgress) append(b []byte, o Order) []byte {
	b = o.appendSeq(o.appendSeq(o.appendSeq(b, g.Current), g.First), g.Last)
	return append(append(b, g.Writers[:]...), 0, 0, 0, 0)
}

func parseGroupProgress(b []byte, o Order) GroupProgress {
	return GroupProgress{o.seqOrZero(b), o.seqOrZero(b[8:]), o.seqOrZero(b[16:]), GroupDigest(b[24:])}
}
