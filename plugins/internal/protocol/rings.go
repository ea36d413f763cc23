package protocol

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gyredds/gyre/internal/ring"
	"github.com/gyredds/gyre/internal/spin"
	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
	"github.com/gyredds/gyre/transports"
)

const (
	// ringCapacity is the least that takes the largest batch as one record.
	ringCapacity = 2 << 20
	countSize    = 4 // before the headers of a record
	// gatherBytes ends the joining of records, while they still fit a core's cache.
	gatherBytes = 256 << 10
	// spinWindow covers a round trip through four processes that are asleep.
	spinWindow = 300 * time.Microsecond
)

// Rings is one end of the data path through shared memory.
type Rings struct {
	memory   *ring.Memory
	patience time.Duration

	mu     sync.Mutex // held by whoever writes
	writer *ring.Writer
	sent   atomic.Uint64 // datagrams

	reader  *ring.Reader
	spinner spin.Spinner
	// wary is set in the host, which parses only its own copy of a record.
	wary      bool
	copies    []byte
	datagrams []transports.Datagram
}

// OfferRings returns the host's end, whose Put waits at most patience for room.
func OfferRings(patience time.Duration) (*Rings, *pluginv1.Rings, error) {
	size := ring.Size(ringCapacity)
	memory, offer, err := ring.Create(2 * size)
	if err != nil {
		return nil, nil, err
	}
	r := &Rings{memory: memory, patience: patience, wary: true}
	if err := r.use(memory.Bytes[:size], memory.Bytes[size:]); err != nil {
		memory.Close()
		return nil, nil, err
	}
	return r, &pluginv1.Rings{Path: offer.Path, Name: offer.Name, Capacity: ringCapacity}, nil
}

// AcceptRings returns the plugin's end.
func AcceptRings(offer *pluginv1.Rings, patience time.Duration) (*Rings, error) {
	if offer.GetCapacity() < ringCapacity {
		return nil, fmt.Errorf("a capacity of %d bytes is too small for a batch", offer.GetCapacity())
	}
	size := ring.Size(int(offer.GetCapacity()))
	memory, err := ring.Attach(ring.Offer{Path: offer.GetPath(), Name: offer.GetName()}, 2*size)
	if err != nil {
		return nil, err
	}
	r := &Rings{memory: memory, patience: patience}
	if err := r.use(memory.Bytes[size:], memory.Bytes[:size]); err != nil {
		memory.Close()
		return nil, err
	}
	return r, nil
}

func (r *Rings) use(out, in []byte) (err error) {
	if r.writer, err = ring.NewWriter(out); err == nil {
		r.reader, err = ring.NewReader(in)
	}
	return err
}

// Withdraw ends the offer, once the plugin has answered it.
func (r *Rings) Withdraw() { r.memory.Withdraw() }

// Put is like [Outbox.Put]. It also fails with [ring.ErrCorrupt].
func (r *Rings) Put(datagrams []transports.Datagram) (oversize error) {
	for len(datagrams) > 0 {
		count, bytes := fitting(datagrams)
		if count == 0 {
			if oversize == nil {
				oversize = errOversize(len(datagrams[0].Data))
			}
			count = 1
		} else if err := r.write(datagrams[:count], bytes); err != nil {
			return err
		}
		datagrams = datagrams[count:]
	}
	return oversize
}

// fitting measures the leading datagrams that make one batch.
func fitting(datagrams []transports.Datagram) (count, bytes int) {
	for count < min(len(datagrams), maxBatchDatagrams) && bytes+len(datagrams[count].Data) <= maxBatchBytes {
		bytes += len(datagrams[count].Data)
		count++
	}
	return count, bytes
}

func (r *Rings) write(batch []transports.Datagram, bytes int) error {
	deadline := time.Now().Add(r.patience) // waiting behind other writers counts
	r.mu.Lock()
	defer r.mu.Unlock()
	start := countSize + len(batch)*headerSize
	record, err := r.writer.Reserve(start+bytes, deadline)
	if errors.Is(err, ring.ErrFull) {
		return ErrStalled
	}
	if err != nil {
		return err
	}
	headers, payloads := binary.LittleEndian.AppendUint32(record[:0], uint32(len(batch))), record[start:start]
	for i := range batch {
		headers, payloads = appendHeader(headers, &batch[i]), append(payloads, batch[i].Data...)
	}
	r.writer.Commit()
	r.sent.Add(uint64(len(batch)))
	return nil
}

// Drain passes on what arrives, until that fails or all that came before Stop is
// done. A batch is valid only during the call.
func (r *Rings) Drain(deliver func([]transports.Datagram) error) error {
	for {
		err := r.await()
		if err == nil {
			err = r.gather()
		}
		if err == nil {
			err = deliver(r.datagrams)
		}
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		r.reader.Release()
	}
}

func (r *Rings) await() error {
	switch {
	case r.reader.Ready():
	case r.spinner.Worthwhile(r.sent.Load()):
		r.spinner.Poll(spinWindow, r.arrived)
	default:
		// Asleep on a futex, this goroutine keeps its P from those that it has woken.
		runtime.Gosched()
	}
	return r.reader.Wait()
}

// arrived yields the core if nothing has, as the answer may be waiting for it.
func (r *Rings) arrived() bool {
	if r.reader.Ready() {
		return true
	}
	spin.Yield()
	return false
}

// gather joins the records that wait, so that they cost one call.
func (r *Rings) gather() error {
	r.datagrams, r.copies = r.datagrams[:0], r.copies[:0]
	for bytes := 0; bytes < gatherBytes; {
		record, err := r.reader.Next()
		if record == nil {
			return err
		}
		bytes += len(record)
		if r.wary {
			r.copies = append(r.copies, record...)
			record = r.copies[len(r.copies)-len(record):]
		}
		if r.datagrams, err = unpackRecord(r.datagrams, record); err != nil {
			return fmt.Errorf("malformed batch: %w", err)
		}
	}
	return nil
}

func unpackRecord(datagrams []transports.Datagram, record []byte) ([]transports.Datagram, error) {
	if len(record) < countSize {
		return nil, fmt.Errorf("a record of %d bytes has no count", len(record))
	}
	count, rest := binary.LittleEndian.Uint32(record), record[countSize:]
	if count > uint32(len(rest)/headerSize) {
		return nil, fmt.Errorf("a record of %d bytes claims %d datagrams", len(record), count)
	}
	return unpack(datagrams, rest[:count*headerSize], rest[count*headerSize:])
}

// Seal refuses further datagrams. Those that are in stay for the other end.
func (r *Rings) Seal() {
	r.writer.Stop()
	r.mu.Lock()
	defer r.mu.Unlock() // which has waited for a record that was being written
}

// Stop makes Drain return, after what has arrived.
func (r *Rings) Stop() { r.reader.Stop() }

// Close frees the memory. Drain must not be running, but Put may be.
func (r *Rings) Close() {
	r.Seal()
	r.Stop()
	r.memory.Close()
}
