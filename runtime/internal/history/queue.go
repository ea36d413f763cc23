package history

// A queueKind is one of the queues that a sample is in while a reader holds it.
type queueKind int

const (
	inReader queueKind = iota
	inInstance
	queueKinds
)

type links struct{ previous, next *Sample }

// A queue holds samples, oldest first. Unlike a [chain], it can lose any of them.
type queue struct {
	oldest, newest *Sample
	length         int
}

func (l *queue) push(s *Sample, k queueKind) {
	if s.links[k].previous = l.newest; l.newest == nil {
		l.oldest = s
	} else {
		l.newest.links[k].next = s
	}
	l.newest = s
	l.length++
}

func (l *queue) remove(s *Sample, k queueKind) {
	at := s.links[k]
	if at.previous == nil {
		l.oldest = at.next
	} else {
		at.previous.links[k].next = at.next
	}
	if at.next == nil {
		l.newest = at.previous
	} else {
		at.next.links[k].previous = at.previous
	}
	s.links[k] = links{}
	l.length--
}
