package cdr

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"unsafe"
)

// A Version is a version of Extended CDR (7.4.3).
type Version uint8

// The versions. Their values are not the data representation ids of discovery.
const (
	XCDR1 Version = 1
	XCDR2 Version = 2
)

// maxAlign is MAXALIGN of 7.4.3.2.
func (v Version) maxAlign() int {
	if v == XCDR1 {
		return 8
	}
	return 4
}

const (
	headerSize     = 4
	maxPayloadSize = math.MaxInt32

	// Representation identifiers, in their big-endian form (DDSI-RTPS 2.5, 10.5).
	plainCDR        = 0x0000
	parameterCDR    = 0x0002
	plainCDR2       = 0x0006
	delimitedCDR2   = 0x0008
	parameterCDR2   = 0x000a
	littleEndianBit = 0x0001

	// The low bits of the options count the padding at the end (7.6.3.1.2).
	paddingBits = 0x03
)

func appendPayload(dst []byte, p *plan, v unsafe.Pointer, f format) ([]byte, error) {
	var id byte
	switch version := f.version; {
	case version == XCDR1:
		id = plainCDR
	case version != XCDR2:
		return dst, fmt.Errorf("there is no XCDR version %d", version)
	case p.delimited:
		id = delimitedCDR2
	default:
		id = plainCDR2
	}
	start := len(dst)
	e := encoder{format: f, origin: start + headerSize}
	b, err := e.structure(append(dst, 0, id|littleEndianBit, 0, 0), p, v)
	if err != nil {
		return dst, err
	}
	unpadded := len(b)
	b = e.align(b, 4)
	if size := len(b) - start; size > maxPayloadSize {
		return dst, fmt.Errorf("%d bytes are more than the %d that a sample may have", size, maxPayloadSize)
	}
	b[start+3] = byte(len(b) - unpadded)
	return b, nil
}

// open points d at the body of a payload, if its header suits the struct p.
func (d *decoder) open(payload []byte, p *plan) error {
	if len(payload) < headerSize {
		return fmt.Errorf("%d bytes are too few for an encapsulation header", len(payload))
	}
	id, version := binary.BigEndian.Uint16(payload), XCDR2
	switch id &^ littleEndianBit {
	case plainCDR:
		version = XCDR1
	case plainCDR2:
		if p.delimited {
			return errors.New("the writer's type is final, and this one is appendable")
		}
	case delimitedCDR2:
		if !p.delimited {
			return errors.New("the writer's type is appendable, and this one is final")
		}
	case parameterCDR, parameterCDR2:
		return errors.New("the writer's type is mutable, which is not supported")
	default:
		return fmt.Errorf("unknown encapsulation %#04x", id)
	}
	body, padding := payload[headerSize:], int(payload[3]&paddingBits)
	if padding > len(body) {
		return fmt.Errorf("the header counts %d bytes of padding in a body of %d", padding, len(body))
	}
	d.reset(body[:len(body)-padding], newFormat(version, byteOrder(id&littleEndianBit)))
	return nil
}
