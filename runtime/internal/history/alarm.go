package history

import (
	"container/heap"
	"time"
)

// An alarm is the next time at which a sample or an instance needs attention.
type alarm struct {
	at       time.Time // zero while it is not set
	index    int
	sample   *Sample
	instance *instance
}

// alarms is a heap, earliest first.
type alarms []*alarm

func (a *alarms) set(x *alarm, at time.Time) {
	wasSet := !x.at.IsZero()
	if x.at = at; wasSet {
		heap.Fix(a, x.index)
	} else {
		heap.Push(a, x)
	}
}

func (a *alarms) cancel(x *alarm) {
	if !x.at.IsZero() {
		heap.Remove(a, x.index)
		x.at = time.Time{}
	}
}

func (a *alarms) next() time.Time {
	if len(*a) == 0 {
		return time.Time{}
	}
	return (*a)[0].at
}

func (a *alarms) Len() int           { return len(*a) }
func (a *alarms) Less(i, j int) bool { return (*a)[i].at.Before((*a)[j].at) }

func (a *alarms) Swap(i, j int) {
	s := *a
	s[i], s[j] = s[j], s[i]
	s[i].index, s[j].index = i, j
}

func (a *alarms) Push(x any) {
	added, _ := x.(*alarm)
	added.index = len(*a)
	*a = append(*a, added)
}

func (a *alarms) Pop() any {
	last := len(*a) - 1
	x := (*a)[last]
	(*a)[last], *a = nil, (*a)[:last]
	return x
}
