package dds_test

import (
	"encoding/binary"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/rtps"
)

// parameters returns the values of one parameter in the discovery data that a
// pair with the given configuration sends, without repeats.
func parameters(t *testing.T, id uint16, config ...string) (values []string) {
	t.Helper()
	simulate(t, lan, func(t *testing.T, w *world) {
		tap := w.tap()
		p := w.pair(config...)
		write(t, p.writer, 0, 1, 0)
		expect(t, p.reader, 0, 1)
		for _, s := range sightings[wire.Data](tap, func(id rtps.EntityID) bool { return !wire.IsWriter(id) }) {
			for list := s.Message.Payload[4:]; len(list) >= 4; {
				end := 4 + int(binary.LittleEndian.Uint16(list[2:]))
				if value := string(list[4:end]); binary.LittleEndian.Uint16(list) == id && !slices.Contains(values, value) {
					values = append(values, value)
				}
				list = list[end:]
			}
		}
	})
	slices.Sort(values)
	return values
}

func TestProtocolVersion(t *testing.T) {
	const pidProtocolVersion, old = 0x15, "<Compatibility><ProtocolVersion>2.1"
	same(t, "announced by default", fmt.Sprintf("%x", parameters(t, pidProtocolVersion)), "[02050000]")
	same(t, "announced", fmt.Sprintf("%x", parameters(t, pidProtocolVersion, old)), "[02010000]")
	simulate(t, lan, func(t *testing.T, w *world) {
		tap := w.tap()
		w.pair(old)
		for _, p := range tap.all() {
			same(t, "header", string(p.Data[:6]), "RTPS\x02\x01")
		}
	})
}

func TestExplicitlyPublishQosSetToDefault(t *testing.T) {
	for name, id := range map[string]uint16{"deadline": 0x23, "ownership": 0x1f, "partition": 0x29, "lifespan": 0x2b, "time filter": 0x04} {
		same(t, name+" by default", len(parameters(t, id)), 0)
		same(t, name, len(parameters(t, id, "<Compatibility><ExplicitlyPublishQosSetToDefault>true")), 1)
	}
}

func TestEntityAutoNaming(t *testing.T) {
	names := func(seed string) []string {
		return parameters(t, 0x62, `<General><EntityAutoNaming seed="`+seed+`">fancy`)
	}
	same(t, "names by default", len(parameters(t, 0x62)), 0)
	same(t, "names of two participants, a writer and a reader", len(names("")), 4)
	same(t, "names of two runtimes with one seed", len(names("a")), 2)
	same(t, "another seed gives the same", slices.Equal(names("a"), names("b")), false)
}

func TestStandardsConformance(t *testing.T) {
	greeting := wire.AckNack{Count: 1}.Append(wire.AppendHeader(nil, wire.Version25, rtps.Prefix{1}), wire.LittleEndian)
	for level, want := range map[string]uint64{"lax": 0, "strict": 1, "pedantic": 1} {
		simulate(t, lan, func(t *testing.T, w *world) {
			p := w.pair("<Compatibility><StandardsConformance>" + level)
			w.NewHost().Send(netip.MustParseAddrPort("239.255.0.1:7400"), greeting)
			write(t, p.writer, 0, 1, 0)
			expect(t, p.reader, 0, 1)
			pass(time.Second)
			same(t, "malformed under "+level, p.a.Stats().Malformed, want)
		})
	}
}

func TestMaxParticipants(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		n := w.node("<Internal><MaxParticipants>2")
		second := n.another()
		if _, err := n.NewParticipant(); err == nil || !strings.Contains(err.Error(), "Internal/MaxParticipants") {
			t.Errorf("a third participant: got %v", err)
		}
		check(t, second.participant.Close())
		n.another()
	})
}
