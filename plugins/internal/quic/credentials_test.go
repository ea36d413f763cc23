package quic

import (
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestARefusalIsExplainedOnceOnEachSide(t *testing.T) {
	ca, other := newAuthority(t), newAuthority(t)
	good, foreign, expired := ca.issue(), other.issue().with(paramAuthority, ca.file), ca.issueUntil(time.Now().Add(-time.Hour))
	const refuses, isRefused = `WARN msg="refused a connection".*`, `WARN msg="the peer refused the connection".*`
	for name, c := range map[string]struct {
		listener, dialler         params
		listenerSays, diallerSays string
	}{
		"foreign dialler":  {good, foreign, refuses + "unknown authority", isRefused + "unknown certificate authority"},
		"expired dialler":  {good, expired, refuses + "has expired", isRefused + "expired certificate"},
		"foreign listener": {foreign, good, isRefused + "bad certificate", refuses + "unknown authority"},
		"expired listener": {expired, good, isRefused + "bad certificate", refuses + "has expired"},
		"wrong name":       {good, good.with(paramServerName, "spoke.test"), isRefused + "bad certificate", refuses + "valid for hub.test, not spoke.test"},
	} {
		t.Run(name, func(t *testing.T) {
			listener := listening(t, c.listener)
			dialler := dialling(t, c.dialler, listener.address)
			for n, want := range map[*node]string{listener: c.listenerSays, dialler: c.diallerSays} {
				n.awaitLog("refused", 3)
				if log := n.logged(); !regexp.MustCompile(want).MatchString(log) || strings.Count(log, "WARN") != 1 || strings.Contains(log, "msg=connected") {
					t.Errorf("want no connection, and one warning like %s:\n%s", want, log)
				}
			}
		})
	}
}

func TestRenewedFilesNeedNoRestart(t *testing.T) {
	ca := newAuthority(t)
	files, renewed := ca.issueUntil(time.Now().Add(-time.Hour)), ca.issue()
	listener := listening(t, files)
	dialler := dialling(t, ca.issue(), listener.address)
	dialler.awaitLog("has expired", 1)
	for _, name := range []string{paramCertificate, paramKey} {
		if err := os.Rename(renewed[name], files[name]); err != nil {
			t.Fatal(err)
		}
		listener.awaitLog("last good contents", 1) // from between the two
	}
	exchange(listener, dialler)
}

func TestWarningsAreBoundedAndComeBack(t *testing.T) {
	var l logger
	now := time.Now()
	for i := range 2 * maxWarnings {
		if got := l.allow(warning{host: strconv.Itoa(i)}, now); got != (i < maxWarnings) {
			t.Errorf("warning %d: allowed is %t", i, got)
		}
	}
	if !l.allow(warning{host: "0"}, now.Add(warningPeriod)) {
		t.Error("a warning was still held back in the next period")
	}
}
