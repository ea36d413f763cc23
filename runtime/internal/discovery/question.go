package discovery

import (
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

// A question is a pair that the standard would match, and that waits for a judge.
// A match that it already has stays meanwhile.
type question struct {
	writer, reader *endpoint
	judge          int
	since          time.Time // when the pair was first compared
}

// A Question is a copy of a pair, to be judged without the lock of discovery.
type Question struct {
	Writer, Reader Party
	of             *question
}

// A Party is one side of a [Question].
type Party struct {
	wire.Endpoint
	IsLocal bool
}

// consult asks the next judge of the topic, from the given one on, and matches the
// pair if none is left.
func (d *Directory) consult(now, since time.Time, writer, reader *endpoint, judge int) {
	for judge < len(d.Judges) && !d.Judges[judge](writer.Topic) {
		judge++
	}
	if judge == len(d.Judges) {
		d.match(now, since, writer, reader)
		return
	}
	q := &question{writer, reader, judge, since}
	put(&writer.questions, reader, q)
	put(&reader.questions, writer, q)
	waiting := d.questions[judge]
	put(&waiting, q, struct{}{})
	d.questions[judge] = waiting
	d.Hooks.Consult(judge)
}

func put[K comparable, V any](m *map[K]V, key K, value V) {
	if *m == nil {
		*m = map[K]V{}
	}
	(*m)[key] = value
}

func (d *Directory) dropQuestion(a, b *endpoint) {
	if q := a.questions[b]; q != nil {
		delete(d.questions[q.judge], q)
		delete(a.questions, b)
		delete(b.questions, a)
	}
}

// NextQuestion returns any that waits for a judge. It waits until it is answered,
// and the choice is random, so one that cannot be holds up no other.
func (d *Directory) NextQuestion(judge int) (_ Question, ok bool) {
	for q := range d.questions[judge] {
		return Question{Party{q.writer.Endpoint, q.writer.isLocal}, Party{q.reader.Endpoint, q.reader.isLocal}, q}, true
	}
	return Question{}, false
}

// Answer refuses the pair if there are conflicts, and otherwise passes it on. It is
// ignored if either endpoint has changed or gone since the question.
func (d *Directory) Answer(now time.Time, asked Question, conflicts ...qos.Conflict) {
	q := asked.of
	if q.writer.questions[q.reader] != q {
		return
	}
	if d.dropQuestion(q.writer, q.reader); len(conflicts) > 0 {
		d.refuse(now, q.since, q.writer, q.reader, conflicts)
	} else {
		d.consult(now, q.since, q.writer, q.reader, q.judge+1)
	}
}

// AwaitsLocalAnswer reports whether an endpoint has a question open with another of this runtime.
func (d *Directory) AwaitsLocalAnswer(guid rtps.GUID) bool {
	if e := d.endpoints[guid]; e != nil {
		for other := range e.questions {
			if other.isLocal {
				return true
			}
		}
	}
	return false
}
