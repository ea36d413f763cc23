package cdr

// skip passes over a value, checking no more than it must to find the end.
func (d *decoder) skip(p *plan) (err error) {
	if p.shape == text || d.delimits(p) {
		size, err := d.length(1)
		d.next += size
		return err
	}
	switch p.shape {
	case primitive:
		_, err = d.take(p.goSize, 1)
		return err
	case structure:
		for i := range p.members {
			if err := d.skip(p.members[i].plan); err != nil {
				return inMember(&p.members[i], err)
			}
		}
		return nil
	default:
		return d.skipCollection(p)
	}
}

func (d *decoder) skipCollection(p *plan) (err error) {
	n := p.length
	if p.shape == sequence {
		if n, err = d.elementCount(p); err != nil {
			return err
		}
	}
	if p.element.shape == primitive {
		_, err = d.take(p.element.goSize, n)
		return err
	}
	for i := range n {
		if err := d.skip(p.element); err != nil {
			return inElement(i, err)
		}
	}
	return nil
}
