package ring

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func create(t *testing.T, size int) (*Memory, Offer) {
	t.Helper()
	memory, offer, err := Create(size)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(memory.Close)
	return memory, offer
}

// The ring is so small that both ends sleep often, and a lost wake-up would hang them.
func TestRecordsCrossBetweenMappings(t *testing.T) {
	const count = 20000
	here, offer := create(t, Size(64))
	there, err := Attach(offer, Size(64))
	if err != nil {
		t.Fatal(err)
	}
	defer there.Close()
	w, _ := NewWriter(here.Bytes)
	r, _ := NewReader(there.Bytes)

	written := make(chan error, 1)
	go func() {
		defer r.Stop()
		var err error
		for i, random := 0, rand.New(rand.NewPCG(1, 0)); i < count && err == nil; i++ {
			err = write(w, randomRecord(random, w.MaxRecord()), time.Hour)
		}
		written <- err
	}()
	intact, random := 0, rand.New(rand.NewPCG(1, 0))
	err = drain(r, func(record []byte) {
		if bytes.Equal(record, randomRecord(random, r.MaxRecord())) {
			intact++
		}
	})
	w.Stop()
	if writeErr := <-written; writeErr != nil || !errors.Is(err, io.EOF) || intact != count {
		t.Errorf("%d of %d records came intact: %v, %v", intact, count, writeErr, err)
	}
}

func TestTheSizeCannotChange(t *testing.T) {
	_, offer := create(t, 8192)
	for _, size := range []int64{0, 16384} {
		if err := os.Truncate(offer.Path, size); !errors.Is(err, unix.EPERM) {
			t.Errorf("resizing to %d gave %v", size, err)
		}
	}
}

func TestOnlyWhatIsOnOfferIsAttached(t *testing.T) {
	refused := func(offer Offer, size int, want string) {
		t.Helper()
		if _, err := Attach(offer, size); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	memory, offer := create(t, 4096)
	_, other := create(t, 4096)
	refused(Offer{Path: other.Path, Name: offer.Name}, 4096, "not the memory on offer")
	refused(offer, 8192, "has 4096 bytes")

	fd, err := unix.MemfdCreate("loose", unix.MFD_CLOEXEC)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	refused(Offer{Path: fmt.Sprint("/proc/self/fd/", fd), Name: "loose"}, 0, "not sealed")

	memory.Withdraw()
	refused(offer, 4096, offer.Path)
}
