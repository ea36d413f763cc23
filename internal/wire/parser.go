package wire

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/gyredds/gyre/rtps"
)

var (
	errNotRTPS   = errors.New("not an RTPS 2 message")
	errTruncated = errors.New("truncated")
	errSequence  = errors.New("sequence number out of range")
	errLax       = errors.New("sequence number 0 needs the Compatibility/StandardsConformance lax")
	errFragment  = errors.New("fragment numbers out of range")
)

// A Parser walks the submessages of a message without allocating. Its exported
// fields are the state of the message receiver (8.3.4), and apply to the
// submessage that Next last returned.
type Parser struct {
	Source      rtps.Prefix
	Vendor      rtps.VendorID
	Destination rtps.Prefix // zero for every participant
	Timestamp   Time

	// Strict, which Reset leaves alone, rejects the sequence number 0 that some
	// products put in a first heartbeat or acknowledgement (8.3.8.1.3, 8.3.8.6.3).
	Strict bool

	rest   []byte
	length int
	err    error

	data          Data
	dataFrag      DataFrag
	heartbeat     Heartbeat
	heartbeatFrag HeartbeatFrag
	gap           Gap
	ackNack       AckNack
	nackFrag      NackFrag
	receipt       Receipt
	echo          Echo
}

// Reset starts on a message.
func (p *Parser) Reset(message []byte) {
	p.rest, p.length, p.err = nil, len(message), nil
	p.Source, p.Destination, p.Timestamp = rtps.Prefix{}, rtps.Prefix{}, NoTime
	if len(message) < HeaderSize || string(message[:4]) != magic || message[4] != versionMajor {
		p.err = errNotRTPS
		return
	}
	p.setSource(message[4:])
	p.rest = message[HeaderSize:]
}

// Next returns the next submessage for a writer or a reader. It is valid until
// the following call, and points into the message. Next returns nil at the end,
// and at a faulty submessage, which invalidates the rest (8.3.4.1).
func (p *Parser) Next() Submessage {
	for len(p.rest) > 0 {
		id, offset := submessageID(p.rest[0]), p.length-len(p.rest)
		m, err := p.step(id)
		if err != nil {
			p.rest, p.err = nil, fmt.Errorf("submessage %#02x at byte %d: %w", byte(id), offset, err)
			return nil
		}
		if m != nil {
			return m
		}
	}
	return nil
}

// Err returns what was wrong with the message, once Next has returned nil.
func (p *Parser) Err() error { return p.err }

func (p *Parser) step(id submessageID) (Submessage, error) {
	if len(p.rest) < subheaderSize {
		return nil, errTruncated
	}
	flags := p.rest[1]
	o := Order(flags & 1)
	length, body := int(o.u16(p.rest[2:])), p.rest[subheaderSize:]
	if length == 0 && id != idPad && id != idInfoTimestamp {
		length = len(body) // the last submessage may leave its length open (9.4.5.1.3)
	}
	if length > len(body) {
		return nil, errTruncated
	}
	body, p.rest = body[:length], body[length:]

	if m := p.entitySubmessage(id); m != nil {
		err := m.parse(body, flags, o)
		if p.Strict && err == nil && (id == idHeartbeat || id == idAckNack) && o.seq(body[8:]) == 0 {
			err = errLax
		}
		return m, err
	}
	return nil, p.interpret(id, body, flags, o)
}

func (p *Parser) entitySubmessage(id submessageID) Submessage {
	switch id {
	case idData:
		return &p.data
	case idDataFrag:
		return &p.dataFrag
	case idHeartbeat:
		return &p.heartbeat
	case idHeartbeatFrag:
		return &p.heartbeatFrag
	case idGap:
		return &p.gap
	case idAckNack:
		return &p.ackNack
	case idNackFrag:
		return &p.nackFrag
	default:
		return p.ownSubmessage(id)
	}
}

func (p *Parser) ownSubmessage(id submessageID) Submessage {
	switch {
	case p.Vendor != rtps.VendorUnknown:
	case id == idReceipt:
		return &p.receipt
	case id == idEcho:
		return &p.echo
	}
	return nil
}

// interpret applies a submessage that changes the receiver's state, and skips
// one that it does not know.
func (p *Parser) interpret(id submessageID, body []byte, flags byte, o Order) error {
	const invalidate = 0x02
	switch id {
	case idInfoTimestamp:
		if flags&invalidate != 0 {
			p.Timestamp = NoTime
			return nil
		}
		if len(body) < 8 {
			return errTruncated
		}
		p.Timestamp = Time(uint64(o.u32(body))<<32 | uint64(o.u32(body[4:])))
	case idInfoDestination:
		if len(body) < 12 {
			return errTruncated
		}
		p.Destination = rtps.Prefix(body)
	case idInfoSource:
		if len(body) < 20 {
			return errTruncated
		}
		p.setSource(body[4:])
		p.Timestamp = NoTime
	default:
	}
	return nil
}

// setSource reads a protocol version, a vendor id and a prefix.
func (p *Parser) setSource(b []byte) {
	p.Vendor = rtps.VendorID(binary.BigEndian.Uint16(b[2:]))
	p.Source = rtps.Prefix(b[4:])
}
