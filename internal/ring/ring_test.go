package ring

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"net"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"
)

// pair returns the ends of a ring, as if so many bytes had been through it.
func pair(t testing.TB, capacity int, position uint32) (*Writer, *Reader) {
	t.Helper()
	memory := make([]byte, Size(capacity))
	w, writerErr := NewWriter(memory)
	r, readerErr := NewReader(memory)
	if err := errors.Join(writerErr, readerErr); err != nil {
		t.Fatal(err)
	}
	w.position, w.freed, r.position, r.limit = position, position, position, position
	w.written.Store(position)
	w.read.Store(position)
	return w, r
}

func write(w *Writer, record []byte, patience time.Duration) error {
	room, err := w.Reserve(len(record), time.Now().Add(patience))
	if err == nil {
		copy(room, record)
		w.Commit()
	}
	return err
}

// drain reads until the reader fails, or has been stopped and is done.
func drain(r *Reader, each func(record []byte)) error {
	for {
		if err := r.Wait(); err != nil {
			return err
		}
		record, err := r.Next()
		if err != nil {
			return err
		}
		each(record)
		r.Release()
	}
}

func randomRecord(random *rand.Rand, longest int) []byte {
	record := make([]byte, random.IntN(longest+1))
	for i := range record {
		record[i] = byte(random.Uint32())
	}
	return record
}

func awaitSleep(s *sleeper) {
	for s.futex.Load() == 0 {
		runtime.Gosched()
	}
}

func TestARingIsAQueue(t *testing.T) {
	for seed := range uint64(100) {
		random := rand.New(rand.NewPCG(seed, 0))
		w, r := pair(t, minCapacity<<random.IntN(4), math.MaxUint32-3-4*random.Uint32N(300))
		var queue [][]byte
		for range 500 {
			if random.IntN(2) == 0 {
				record := randomRecord(random, w.MaxRecord())
				if err := write(w, record, 0); err == nil {
					queue = append(queue, record)
				} else if !errors.Is(err, ErrFull) || len(queue) == 0 {
					t.Fatalf("seed %d: %v, with %d records in", seed, err, len(queue))
				}
				continue
			}
			if r.Ready() != (len(queue) > 0) {
				t.Fatalf("seed %d: Ready is %t with %d records in", seed, r.Ready(), len(queue))
			}
			if len(queue) > 0 {
				waitErr := r.Wait()
				got, err := r.Next()
				if err = errors.Join(waitErr, err); err != nil || got == nil || !bytes.Equal(got, queue[0]) {
					t.Fatalf("seed %d: got %x, %v, want %x", seed, got, err, queue[0])
				}
				r.Release()
				queue = queue[1:]
			}
		}
	}
}

func TestSizesAreChecked(t *testing.T) {
	for _, size := range []int{0, Size(32), Size(100)} {
		if _, err := NewReader(make([]byte, size)); err == nil {
			t.Errorf("a ring of %d bytes was accepted", size)
		}
	}
	w, _ := pair(t, 64, 0)
	if err := write(w, make([]byte, 29), 0); err == nil || !strings.Contains(err.Error(), "limit of 28") {
		t.Errorf("got %v", err)
	}
}

func TestAWriterWaitsInVainOnlyOnce(t *testing.T) {
	w, r := pair(t, 64, 0)
	record := make([]byte, 28)
	for i, patience := range []time.Duration{0, 0, time.Millisecond, time.Hour} {
		if err := write(w, record, patience); errors.Is(err, ErrFull) != (i >= 2) {
			t.Fatalf("write %d returned %v", i, err)
		}
	}
	_ = r.Wait()
	_, _ = r.Next()
	r.Release()
	if err := write(w, record, 0); err != nil {
		t.Fatal(err)
	}

	result := make(chan error)
	go func() { result <- write(w, record, time.Hour) }()
	awaitSleep(&w.sleeper)
	w.Stop()
	if err := <-result; !errors.Is(err, net.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

func TestAStoppedReaderTakesOnlyWhatWasWritten(t *testing.T) {
	w, r := pair(t, 64, 0)
	_ = write(w, []byte("good"), 0)
	_ = write(w, []byte("bye"), 0)
	r.Stop()
	var got []byte
	err := drain(r, func(record []byte) {
		got = append(got, record...)
		_ = write(w, []byte("!"), 0)
	})
	if !errors.Is(err, io.EOF) || string(got) != "goodbye" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestStopWakesAReaderWhoseFutexIsTamperedWith(t *testing.T) {
	for i := range uint32(200) {
		_, r := pair(t, 64, 0)
		var group sync.WaitGroup
		group.Go(func() { _ = r.Wait() })
		awaitSleep(&r.sleeper)
		group.Go(func() {
			for range 1000 {
				r.readerAsleep.Store(i % 2)
			}
		})
		r.Stop()
		group.Wait()
	}
}

func TestNonsenseIsNamed(t *testing.T) {
	for _, c := range []struct {
		position, written, length uint32
		want                      string
	}{
		{0, 68, 0, "the writer claims position 68"},
		{8, 4, 0, "the writer claims position 4"},
		{0, 5, 0, "the writer claims position 5"},
		{0, 8, 5, "claims 5 bytes, with 8 written"},
		{0, 64, 29, "claims 29 bytes"},
		{56, 80, 8, "8 to the end"},
		{56, 64, wrap, "claims 4294967295 bytes"},
		{0, 64, wrap - 1, "claims 4294967294 bytes"},
	} {
		w, r := pair(t, 64, c.position)
		w.length(c.position).Store(c.length)
		w.written.Store(c.written)
		r.Stop()
		if err := drain(r, func([]byte) {}); !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	for _, read := range []uint32{4, 12} { // backwards, and ahead of the writer
		w, _ := pair(t, 64, 8)
		w.read.Store(read)
		if err := write(w, nil, 0); !errors.Is(err, ErrCorrupt) {
			t.Errorf("a reader at %d gave %v", read, err)
		}
	}
}

// Whatever the memory holds, each end stays inside it and comes to an end.
func FuzzMemory(f *testing.F) {
	const capacity = 128
	f.Add(uint32(0), uint32(8), uint32(0), []byte{3, 0, 0, 0, 'o', 'n', 'e'})
	f.Add(uint32(120), uint32(136), uint32(121), bytes.Repeat([]byte{0xff}, capacity))
	f.Fuzz(func(t *testing.T, position, written, read uint32, data []byte) {
		w, r := pair(t, capacity, position&^(lengthSize-1))
		copy(w.data, data)
		w.written.Store(written)
		r.Stop()
		taken := 0
		err := drain(r, func(record []byte) {
			if taken += lengthSize + len(record); taken > capacity || cap(record) > r.MaxRecord() {
				t.Fatalf("%d bytes came out, with a last record of %d", taken, cap(record))
			}
		})
		if !errors.Is(err, io.EOF) && !errors.Is(err, ErrCorrupt) {
			t.Errorf("reading ended with %v", err)
		}

		w.read.Store(read)
		for given := 0; write(w, data[:min(len(data), w.MaxRecord())], 0) == nil; {
			if given += lengthSize; given > 2*capacity {
				t.Fatal("the ring never fills")
			}
		}
	})
}
