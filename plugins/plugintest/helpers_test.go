package plugintest

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
)

// A flaw is a way to break a contract, and what the named check must say of it.
type flaw struct{ name, check, says string }

// wantCaught runs one check of a flawed plugin.
func wantCaught(t *testing.T, s Suite, f flaw) {
	t.Helper()
	checks := slices.DeleteFunc(s.checks(t.Context()), func(c check) bool { return c.name != f.check })
	results := slices.Collect(suiteOf(s.options, checks).Run(t.Context()))
	if len(results) != 1 || results[0].Err == nil || !strings.Contains(results[0].Err.Error(), f.says) {
		t.Errorf("got %v\nwant %q to fail with %q", results, f.check, f.says)
	}
}

// prove shows, in fake time, that the plugin without a flaw passes every check,
// that each flaw is caught, and that no check lacks a flaw. A plugin that hangs
// does so until the test's context ends.
func prove(t *testing.T, suite func(t *testing.T, flaw string) Suite, flaws []flaw) {
	t.Run("sound", func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			for result := range suite(t, "").Run(t.Context()) {
				if result.Err != nil || result.Skipped != "" {
					t.Error(result)
				}
				if !slices.ContainsFunc(slices.Concat(flaws, commonFlaws), func(f flaw) bool { return f.check == result.Check }) {
					t.Errorf("nothing shows that %q can fail", result.Check)
				}
			}
		})
	})
	for _, f := range flaws {
		t.Run(f.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { wantCaught(t, suite(t, f.name), f) })
		})
	}
}
