package engine

import (
	"crypto/sha256"
	"math/rand/v2"

	"github.com/gyredds/gyre/xmlconfig"
)

// A namer is General/EntityAutoNaming. It is guarded by Engine.mu.
type namer struct {
	random *rand.Rand // nil if entities have no names
}

func newNamer(options *xmlconfig.General, random *rand.Rand) namer {
	switch {
	case !options.FancyNames:
		return namer{}
	case options.NameSeed == "":
		return namer{random}
	}
	return namer{rand.New(rand.NewChaCha8(sha256.Sum256([]byte(options.NameSeed))))}
}

// next returns a name that a person can say and remember, or none.
func (n namer) next() string {
	const consonants, vowels, syllables = "bdfgklmnprstvz", "aeiou", 4
	if n.random == nil {
		return ""
	}
	var name []byte
	for range syllables {
		name = append(name, consonants[n.random.IntN(len(consonants))], vowels[n.random.IntN(len(vowels))])
	}
	return string(name)
}
