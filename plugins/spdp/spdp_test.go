package spdp_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gyredds/gyre/plugins/spdp"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps/network"
)

type listener struct {
	strategy.Listener
	reports []string
}

func (l *listener) Addresses(addresses []strategy.Address) {
	l.reports = append(l.reports, fmt.Sprint(addresses))
}

func TestANameIsFollowedThroughOutages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var address atomic.Value
		s := spdp.New(func(context.Context, string, string) ([]netip.Addr, error) {
			text, _ := address.Load().(string)
			found, err := netip.ParseAddr(text)
			return []netip.Addr{found}, err
		})
		var log strings.Builder
		l, settings := new(listener), network.Settings{Logger: slog.New(slog.NewTextHandler(&log, nil))}
		local := strategy.Local{Peers: []strategy.Peer{{Host: "base", Port: 7}}}
		if err := errors.Join(s.Open(t.Context(), settings, l), s.Update(t.Context(), local)); err != nil {
			t.Fatal(err)
		}
		for _, next := range []string{"192.0.2.1", "", "192.0.2.2"} {
			time.Sleep(time.Minute + time.Second)
			address.Store(next)
		}
		time.Sleep(time.Minute)
		if err := s.Close(); err != nil {
			t.Fatal(err)
		}
		if got, want := fmt.Sprint(l.reports), "[[{udp/192.0.2.1:7 0s}] [{udp/192.0.2.2:7 0s}]]"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if got := strings.Count(log.String(), "does not resolve"); got != 2 {
			t.Errorf("two outages gave %d warnings", got)
		}
	})
}
