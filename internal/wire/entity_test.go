package wire

import (
	"testing"

	"github.com/gyredds/gyre/rtps"
)

func TestEntityKinds(t *testing.T) {
	for _, c := range []struct {
		id, want              rtps.EntityID
		writer, reader, keyed bool
	}{
		{WriterID(1, true), 0x00000102, true, false, true},
		{WriterID(MaxEntityKey, false), 0xffffff03, true, false, false},
		{ReaderID(2, true), 0x00000207, false, true, true},
		{ReaderID(2, false), 0x00000204, false, true, false},
		{PublicationsWriter, 0x000003c2, false, false, false},
	} {
		if c.id != c.want || IsWriter(c.id) != c.writer || IsReader(c.id) != c.reader || IsKeyed(c.id) != c.keyed {
			t.Errorf("%#x is writer %t, reader %t, keyed %t; want %+v", c.id, IsWriter(c.id), IsReader(c.id), IsKeyed(c.id), c)
		}
	}
}
