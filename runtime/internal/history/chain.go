package history

// A hold is a reason to keep a sample.
type hold int

const (
	liveHold    hold = iota // for the readers there are, or for the application
	durableHold             // for readers that join later
	holdKinds
)

// A chain lists the samples of one instance that are kept for one reason, oldest
// first. The links are in the samples, so a chain never allocates.
type chain struct {
	oldest, newest *Sample
	length         int
}

func (c *chain) push(s *Sample, h hold) {
	if c.newest == nil {
		c.oldest = s
	} else {
		c.newest.newer[h] = s
	}
	c.newest = s
	c.length++
}

// remove is quick for the oldest sample, which is nearly always the one.
func (c *chain) remove(s *Sample, h hold) {
	if s == c.oldest {
		c.pop(h)
		return
	}
	older := c.oldest
	for older.newer[h] != s {
		older = older.newer[h]
	}
	older.newer[h], s.newer[h] = s.newer[h], nil
	if c.length--; s == c.newest {
		c.newest = older
	}
}

func (c *chain) pop(h hold) *Sample {
	s := c.oldest
	c.oldest, s.newer[h] = s.newer[h], nil
	if c.length--; c.length == 0 {
		c.newest = nil
	}
	return s
}
