package xmlconfig

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/knadh/koanf/v2"
)

// An assignment is one checked value, or the start of a list item. Its fields are
// exported because koanf's deep copies drop any that are not.
type assignment struct {
	Path       string
	Item       int // the list item that it is in, or 0
	StartsItem bool
	Order      int // of reading, over all sources

	Normal, Display string // see spelling
	// Digest tells apart the secrets that have been masked in those.
	Digest [sha256.Size]byte
	// Store puts the typed value in the configuration. It is nil if there is
	// nothing to put.
	Store func(*builder)

	Origin   Origin
	Overrode Origin // the zero value if there was no earlier assignment
}

// key is the same for two assignments if one overrides the other. List items
// have keys of their own, so they add up where koanf would replace a slice.
func (a assignment) key() string {
	return fmt.Sprintf("%s %d %t", a.Path, a.Item, a.StartsItem)
}

// A layer is what one section assigns. It is a koanf.Provider.
type layer []assignment

func (l layer) Read() (map[string]any, error) {
	values := make(map[string]any, len(l))
	for _, a := range l {
		values[a.key()] = a
	}
	return values, nil
}

func (layer) ReadBytes() ([]byte, error) { return nil, errors.ErrUnsupported }

// layers merges sections, later over earlier.
type layers struct {
	merged *koanf.Koanf
	count  int
}

func newLayers() *layers { return &layers{merged: koanf.New(".")} }

func (ls *layers) add(l layer) error {
	if ls.count++; ls.count > maxLayers {
		return fmt.Errorf("more than %d Domain elements apply", maxLayers)
	}
	for i, a := range l {
		if earlier, ok := ls.merged.Get(a.key()).(assignment); ok {
			l[i].Overrode = earlier.Origin
		}
	}
	return ls.merged.Load(l, nil)
}

// assignments returns those that are in force, in the order of reading.
func (ls *layers) assignments() []assignment {
	var all []assignment
	for _, value := range ls.merged.All() {
		if a, ok := value.(assignment); ok {
			all = append(all, a)
		}
	}
	slices.SortFunc(all, func(a, b assignment) int { return cmp.Compare(a.Order, b.Order) })
	return all
}
