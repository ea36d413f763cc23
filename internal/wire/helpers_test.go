package wire

import (
	"encoding/hex"
	"reflect"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps"
)

var (
	orders = []Order{BigEndian, LittleEndian}

	prefix = rtps.Prefix{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}
	ends   = Endpoints{Reader: 0x00000107, Writer: 0x00000202}
)

// The same values, as they travel in either byte order.
const (
	prefixHex = " 01020304 05060708 090a0b0c "
	endsHex   = " 00000107 00000202 "
	headerHex = "52545053 0205 0000" + prefixHex
)

// vector turns hexadecimal fields into bytes. A field after # is a number, written
// most significant byte first, and follows the byte order. A field after E is a
// submessage's flags, and gains the flag for that order.
func vector(o Order, fields string) (b []byte) {
	for field := range strings.FieldsSeq(fields) {
		value, err := hex.DecodeString(strings.TrimLeft(field, "#E"))
		if err != nil {
			panic(err)
		}
		if o == LittleEndian {
			switch field[0] {
			case '#':
				slices.Reverse(value)
			case 'E':
				value[0] |= 0x01
			}
		}
		b = append(b, value...)
	}
	return slices.Clip(b) // so that reading past the end panics
}

func bitmapOf(offsets ...int) (m Bitmap) {
	for _, offset := range offsets {
		m.Add(offset)
	}
	return m
}

// parseAll returns a copy of each submessage, and the parser as it ended.
func parseAll(message []byte) (all []Submessage, p *Parser) {
	p = new(Parser)
	p.Reset(message)
	for m := p.Next(); m != nil; m = p.Next() {
		clone := reflect.New(reflect.TypeOf(m).Elem())
		clone.Elem().Set(reflect.ValueOf(m).Elem())
		all = append(all, clone.Interface().(Submessage))
	}
	return all, p
}

func messageOf(o Order, all ...Submessage) []byte {
	b := AppendHeader(nil, Version25, prefix)
	for _, m := range all {
		b = m.Append(b, o)
	}
	return b
}
