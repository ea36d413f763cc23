package perf

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// keyedSeq is ddsperf's default type, which all three of its topics carry.
type keyedSeq struct {
	_       struct{} `dds:"KeyedSeq"`
	Seq     uint32   `dds:"seq"`
	Key     uint32   `dds:"keyval,key"`
	Baggage []byte   `dds:"baggage"`
}

func newSample(size int) keyedSeq { return keyedSeq{Baggage: make([]byte, size-MinSize)} }

func (s *keyedSeq) size() int { return MinSize + len(s.Baggage) }

// ddsperf's limits for its KEEP_ALL endpoints.
const (
	maxSamples      = 10000
	maxBlockingTime = 10 * time.Second
)

// newTopic returns the topic for kind, which is Data, Ping or Pong.
func newTopic(p *dds.Participant, kind string, bestEffort bool) (*dds.Topic[keyedSeq], error) {
	if bestEffort {
		return dds.NewTopic[keyedSeq](p, "DDSPerfU"+kind+"KS", qos.BestEffort())
	}
	return dds.NewTopic[keyedSeq](p, "DDSPerfR"+kind+"KS", qos.Reliable(), qos.MaxBlockingTime(maxBlockingTime))
}

// userDataPrefix marks the participants that take part.
const userDataPrefix = "DDSPerf:"

func userData(subscribes bool) []byte {
	hasReader := 0
	if subscribes {
		hasReader = 1
	}
	host, _ := os.Hostname() // Peers only print it.
	return fmt.Appendf(nil, "%s%d:%d:%s", userDataPrefix, hasReader, os.Getpid(), host)
}

func takesPart(peer dds.ParticipantInfo) bool {
	return bytes.HasPrefix(peer.UserData, []byte(userDataPrefix))
}

// pongPartition is where the participant listens for answers.
func pongPartition(participant rtps.GUID) qos.Policy {
	return qos.Partition(strings.ReplaceAll(participant.String(), ":", "_"))
}

// The lowest bit of a source timestamp, in nanoseconds, asks for a pong. A pong
// echoes the timestamp, and keeps the bit only if it answers a ping.
const pingBit = 1

func withPingBit(t time.Time) time.Time    { return time.Unix(0, t.UnixNano()|pingBit) }
func withoutPingBit(t time.Time) time.Time { return time.Unix(0, t.UnixNano()&^pingBit) }
func hasPingBit(t time.Time) bool          { return t.Nanosecond()&pingBit != 0 }
