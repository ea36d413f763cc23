package quic

import (
	"bytes"
	"io"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/gyredds/gyre/transports"
)

func TestFramesSurviveAnySplit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var stream bytes.Buffer
		var sent, received [][]byte
		sizes := rapid.OneOf(rapid.IntRange(0, 3), rapid.IntRange(0, maxDatagram), rapid.Just(maxDatagram))
		for i, size := range slices.Concat(make([]int, rapid.IntRange(0, 3*maxBatch).Draw(t, "empty")), rapid.SliceOf(sizes).Draw(t, "sizes")) {
			sent = append(sent, bytes.Repeat([]byte{byte(i)}, size))
			writeFrame(&stream, sent[i])
		}
		stream.Write([]byte{0, 2, 0}) // the stream ends within a frame
		var pieces []io.Reader
		for stream.Len() > 0 {
			pieces = append(pieces, bytes.NewReader(stream.Next(rapid.IntRange(1, 2*readBytes).Draw(t, "piece"))))
		}
		readFrames(io.MultiReader(pieces...), everyone.locator(), func(batch []transports.Datagram) {
			if len(batch) > maxBatch {
				t.Fatalf("a batch has %d datagrams", len(batch))
			}
			for _, datagram := range batch {
				received = append(received, bytes.Clone(datagram.Data))
			}
		})
		if !slices.EqualFunc(sent, received, bytes.Equal) {
			t.Fatalf("%d datagrams came out as %d others", len(sent), len(received))
		}
	})
}
