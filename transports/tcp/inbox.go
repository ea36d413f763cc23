package tcp

import (
	"errors"
	"io"
	"os"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/transports"
)

// The buffer of an inbox grows with the traffic.
const (
	minInbox = 4 << 10
	maxInbox = 4 * maxFrame
)

var errReadTimeout = errors.New("the peer paused within a message for longer than TCP/ReadTimeout")

// An inbox cuts a stream into messages.
type inbox struct {
	stream interface {
		io.Reader
		SetReadDeadline(time.Time) error
	}
	peer    rtps.Locator
	timeout time.Duration

	buffer []byte
	rest   []byte // the end of the last read, which is part of a message
	filled bool   // the last read used all of the buffer
	batch  []transports.Datagram
}

// next waits for one message or more, which are valid until the next call.
// Those that precede an error are returned with it.
func (in *inbox) next() (_ []transports.Datagram, err error) {
	in.batch = in.batch[:0]
	for len(in.batch) == 0 && err == nil {
		err = in.read()
		for {
			message, rest, frameErr := cutFrame(in.rest)
			if frameErr != nil {
				return in.batch, frameErr
			}
			if message == nil {
				break
			}
			in.batch, in.rest = append(in.batch, transports.Datagram{Peer: in.peer, Data: message}), rest
		}
	}
	return in.batch, err
}

// read adds to the rest.
func (in *inbox) read() error {
	if in.buffer == nil || in.filled && len(in.buffer) < maxInbox {
		in.buffer = make([]byte, max(minInbox, 2*len(in.buffer)))
	}
	kept := copy(in.buffer, in.rest)

	var deadline time.Time
	if kept > 0 {
		deadline = deadlineIn(in.timeout)
	}
	_ = in.stream.SetReadDeadline(deadline) // If it is closed, Read says so.
	n, err := in.stream.Read(in.buffer[kept:])
	in.rest, in.filled = in.buffer[:kept+n], kept+n == len(in.buffer)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return errReadTimeout
	}
	return err
}

// deadlineIn returns no deadline for a timeout of 0.
func deadlineIn(timeout time.Duration) time.Time {
	if timeout == 0 {
		return time.Time{}
	}
	return time.Now().Add(timeout)
}
