package wire

import (
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestDigestOf(t *testing.T) {
	want := GroupDigest{0xd4, 0xfa, 0xc0, 0x30}
	for _, writers := range [][]rtps.EntityID{{0x00000102, 0x00010002}, {0x00010002, 0x00000102}} {
		if got := DigestOf(writers); got != want {
			t.Errorf("DigestOf(%v) = %x, want %x", writers, got, want)
		}
	}
	if got := DigestOf(nil); got != (GroupDigest{}) {
		t.Errorf("an empty group has the digest %x", got)
	}
}
