package tcp

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
	"time"
)

const header = "RTPS\x02\x01\x01\x10prefixprefix"

// A trickle is a stream that yields at most step bytes a read.
type trickle struct {
	data []byte
	step int
}

func (r *trickle) Read(b []byte) (int, error) {
	n := copy(b, r.data[:min(r.step, len(r.data))])
	if r.data = r.data[n:]; len(r.data) == 0 {
		return n, io.EOF
	}
	return n, nil
}

func (*trickle) SetReadDeadline(time.Time) error { return nil }

func readAll(stream []byte, step int) (messages [][]byte, err error) {
	in := inbox{stream: &trickle{stream, step}}
	for err == nil {
		batch, nextErr := in.next()
		for _, d := range batch {
			messages = append(messages, bytes.Clone(d.Data))
		}
		err = nextErr
	}
	return messages, err
}

func TestFrameIsAsCycloneSendsIt(t *testing.T) {
	body := bytes.Repeat([]byte{7}, 280)
	want := slices.Concat([]byte(header+"\x81\x01\x04\x00\x34\x01\x00\x00"), body)
	if got := appendFrame(nil, append([]byte(header), body...)); !bytes.Equal(got, want) {
		t.Errorf("got %.32x, want %.32x", got, want)
	}
}

func TestReadsMayEndAnywhere(t *testing.T) {
	stream := []byte(header + "\x81\x00\x00\x04\x00\x00\x00\x20body") // big-endian
	want := [][]byte{[]byte(header + "body")}
	for id, size := range []int{headerSize, 100, minInbox - lengthSize, maxMessage, 33, maxMessage} {
		want = append(want, message(id, size))
		stream = appendFrame(stream, message(id, size))
	}
	for _, step := range []int{3, 27, 28, 29, 1448, minInbox, len(stream)} {
		if got, err := readAll(stream, step); !errors.Is(err, io.EOF) || !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("in reads of %d: %d messages of %d, and %v", step, len(got), len(want), err)
		}
	}
}

var badFrames = map[string]string{
	"TLS":              "\x16\x03\x01",
	"other submessage": header + "\x09\x01\x04\x00\x20\x00\x00\x00body",
	"long submessage":  header + "\x81\x01\x08\x00\x20\x00\x00\x00body",
	"too short":        header + "\x81\x01\x04\x00\x1b\x00\x00\x00",
	"too long":         header + "\x81\x01\x04\x00\x01\x00\x01\x00",
	"negative":         header + "\x81\x01\x04\x00\xff\xff\xff\xff",
	"wrong byte order": header + "\x81\x00\x00\x04\x20\x00\x00\x00body",
}

func TestABadFrameEndsTheStream(t *testing.T) {
	for name, bad := range badFrames {
		got, err := readAll(append(appendFrame(nil, message(1, 40)), bad...), 1000)
		if len(got) != 1 || !errors.Is(err, errNotRTPS) {
			t.Errorf("%s: %d messages and %v, want the one before it and a refusal", name, len(got), err)
		}
	}
}

func FuzzInbox(f *testing.F) {
	f.Add(appendFrame(appendFrame(nil, message(1, 20)), message(2, 50)), uint8(5))
	for _, bad := range badFrames {
		f.Add([]byte(bad), uint8(0))
	}
	f.Fuzz(func(t *testing.T, stream []byte, step uint8) {
		whole, wholeErr := readAll(stream, len(stream))
		split, splitErr := readAll(stream, int(step)+1)
		if !slices.EqualFunc(whole, split, bytes.Equal) || wholeErr.Error() != splitErr.Error() {
			t.Fatalf("at once %x, %v; in pieces %x, %v", whole, wholeErr, split, splitErr)
		}
		for _, m := range whole {
			frame := stream[:len(m)+lengthSize]
			if !bytes.Equal(m, slices.Concat(frame[:headerSize], frame[prefixSize:])) {
				t.Fatalf("the frame %x gave %x", frame, m)
			}
			stream = stream[len(frame):]
		}
	})
}
