package history

import (
	"cmp"
	"slices"

	"github.com/gyredds/gyre/rtps"
)

// A seqIndex orders samples by sequence number. Removal leaves a hole, so that
// while a history is dense a look-up is one subtraction; holes are swept out once
// they outnumber the samples.
type seqIndex struct {
	slots []seqSlot
	head  int // slots before it are holes; the one at it is not
	count int
}

type seqSlot struct {
	seq    rtps.SequenceNumber
	sample *Sample
}

func (x *seqIndex) append(s *Sample) {
	if len(x.slots) == cap(x.slots) && x.head >= len(x.slots)/2 {
		x.sweep()
	}
	x.slots = append(x.slots, seqSlot{s.Seq, s})
	x.count++
}

// from returns the first sample at or after seq, or nil.
func (x *seqIndex) from(seq rtps.SequenceNumber) *Sample {
	for _, slot := range x.slots[x.search(seq):] {
		if slot.sample != nil {
			return slot.sample
		}
	}
	return nil
}

func (x *seqIndex) remove(s *Sample) {
	x.slots[x.search(s.Seq)].sample = nil
	x.count--
	for x.head < len(x.slots) && x.slots[x.head].sample == nil {
		x.head++
	}
	if holes := len(x.slots) - x.head - x.count; x.count == 0 || holes > x.count+16 {
		x.sweep()
	}
}

// search returns the position of the first slot at or after seq.
func (x *seqIndex) search(seq rtps.SequenceNumber) int {
	used := x.slots[x.head:]
	switch {
	case len(used) == 0 || seq > used[len(used)-1].seq:
		return len(x.slots)
	case seq <= used[0].seq:
		return x.head
	}
	if guess := seq - used[0].seq; guess < rtps.SequenceNumber(len(used)) && used[guess].seq == seq {
		return x.head + int(guess)
	}
	i, _ := slices.BinarySearchFunc(used, seq, func(slot seqSlot, seq rtps.SequenceNumber) int {
		return cmp.Compare(slot.seq, seq)
	})
	return x.head + i
}

func (x *seqIndex) sweep() {
	x.slots = slices.DeleteFunc(x.slots, func(slot seqSlot) bool { return slot.sample == nil })
	x.head = 0
}
