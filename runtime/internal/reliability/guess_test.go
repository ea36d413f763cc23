package reliability

import (
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/internal/history"
	"github.com/gyredds/gyre/runtime/internal/outbox"
	"github.com/gyredds/gyre/transports"
	"github.com/gyredds/gyre/xmlconfig"
)

// A conversation is a writer with one scripted reader, a millisecond away.
type conversation struct {
	*Writer
	reader   rtps.GUID
	now      time.Time
	ackNacks wire.Count
	pool     history.Pool
	sent     []rtps.SequenceNumber
}

func converse(t *testing.T, dialect Dialect) *conversation {
	t.Helper()
	config, err := xmlconfig.Load(xmlconfig.Request{Getenv: func(string) string { return "" }})
	if err != nil {
		t.Fatal(err)
	}
	policies := qos.Default(qos.WriterEntity)
	policies.History = qos.History{KeepAll: true}
	c := &conversation{reader: rtps.GUID{Prefix: rtps.Prefix{2}, Entity: wire.ReaderID(1, true)}, now: time.Unix(1000, 0)}
	guid := rtps.GUID{Prefix: rtps.Prefix{1}, Entity: wire.WriterID(1, true)}
	c.Writer = NewWriter(Local{GUID: guid, QoS: &policies, Config: config, Out: outbox.NewSender(c.record, 1472).New(guid.Prefix)})
	c.Match(c.now, Remote{GUID: c.reader, Dialect: dialect, Reliable: true, Route: Route{Unicast: rtps.Locator{Kind: 1, Port: 1}}, ReceiveBuffer: 4 << 20})
	c.answer(1)
	return c
}

func (c *conversation) record(batch []transports.Datagram) {
	var parser wire.Parser
	for _, datagram := range batch {
		parser.Reset(datagram.Data)
		for m := parser.Next(); m != nil; m = parser.Next() {
			if data, ok := m.(*wire.Data); ok {
				c.sent = append(c.sent, data.Seq)
			}
		}
	}
}

func (c *conversation) write(samples int) {
	for range samples {
		s := c.pool.Get(1000)
		s.Payload = s.Payload[:1000]
		c.Write(c.now, s)
	}
	c.Out.Flush()
}

// answer has the reader acknowledge all below base, and ask for the given samples.
func (c *conversation) answer(base rtps.SequenceNumber, missing ...rtps.SequenceNumber) {
	c.now = c.now.Add(time.Millisecond)
	c.ackNacks++
	m := wire.AckNack{Endpoints: wire.Endpoints{Reader: c.reader.Entity, Writer: c.GUID.Entity}, Base: base, Count: c.ackNacks, Final: true}
	for _, seq := range missing {
		m.Missing.Add(int(seq - base))
	}
	c.Handle(c.now, c.reader.Prefix, &m)
	c.Flush(c.now)
	c.Out.Flush()
}

// silence lets time pass, and returns the samples that were sent in it.
func (c *conversation) silence(d time.Duration) []rtps.SequenceNumber {
	c.sent = nil
	for end := c.now.Add(d); !c.Deadline().IsZero() && c.Deadline().Before(end); c.Out.Flush() {
		c.now = c.Deadline()
		c.Tick(c.now)
	}
	return c.sent
}

func TestALostRepairIsResentUnaskedToAReaderThatAsksOnce(t *testing.T) {
	for dialect, want := range map[Dialect]bool{Cyclone: true, FastDDS: false} {
		c := converse(t, dialect)
		c.write(10)
		c.answer(3, 3)

		if resent := c.silence(5 * time.Millisecond); slices.Contains(resent, 3) != want {
			t.Errorf("dialect %d was resent %v", dialect, resent)
		}
	}
}

func TestALostRequestIsGuessedAtAfterALoss(t *testing.T) {
	c := converse(t, Cyclone)
	c.write(10)
	c.answer(3, 3) // its request for sample 7 is lost

	if resent := c.silence(50 * time.Millisecond); !slices.Contains(resent, 7) {
		t.Errorf("resent %v, want sample 7 among them", resent)
	}
}

func TestSomeHeartbeatsGoWithoutRepairsThatCouldCrowdThemOut(t *testing.T) {
	c := converse(t, Cyclone)
	c.write(10)
	c.answer(3, 3)
	c.silence(time.Second)

	nextProbe := func() int { return len(c.silence(c.Deadline().Sub(c.now) + 1)) }
	if first, second := nextProbe(), nextProbe(); first+second != 1 {
		t.Errorf("two slow probes came with %d and %d repairs, want one in all", first, second)
	}
}

func TestSilenceOnACleanPathResendsNothing(t *testing.T) {
	c := converse(t, Cyclone)
	c.write(10)

	if resent := c.silence(time.Second); len(resent) > 0 {
		t.Errorf("resent %v", resent)
	}
}

func TestAfterALossACycloneReaderIsSentNoMoreThanItHolds(t *testing.T) {
	for dialect, want := range map[Dialect]rtps.SequenceNumber{Cyclone: 10 + fewSamples, Standard: 210} {
		c := converse(t, dialect)
		c.write(10)
		c.answer(3, 3)
		c.answer(11)
		c.readers[0].window.size = maxWindow

		c.write(200)

		if last := slices.Max(c.sent); last != want {
			t.Errorf("dialect %d was sent up to sample %d, want %d", dialect, last, want)
		}
	}
}
