package tcp

import (
	"crypto/tls"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/network"
)

func TestCipherListsMeanWhatTheyDoToOpenSSL(t *testing.T) {
	openssl := testbed.Tool(t, "openssl", "openssl")
	lists := []string{
		"ALL:!ADH:!LOW:!EXP:!MD5:@STRENGTH",
		"ECDHE+AESGCM:DHE+AESGCM, ECDHE+CHACHA20+aRSA",
		"ALL:-AES:AES128", "ALL:!AES:AES128", "AES256:+AES128", "HIGH:!aNULL:!SHA1:@SECLEVEL=1",
		"DHE-RSA-AES256-GCM-SHA384:AES128-SHA:ECDHE-RSA-AES128-SHA256",
	}
	words := strings.Fields(everySuite + " " + noSuite)
	for _, s := range suites {
		words = append(words, strings.Fields(s.words)...)
	}
	names := must(testbed.Command(openssl, "ciphers", "ALL:eNULL").Output())
	for name := range strings.SplitSeq(strings.TrimSpace(string(names)), ":") {
		if _, err := selectSuites(name); err != nil && !strings.HasPrefix(name, "TLS_") {
			t.Error(err)
		}
	}
	for _, list := range slices.Concat(lists, slices.Compact(slices.Sorted(slices.Values(words)))) {
		listing, _ := testbed.Command(openssl, "ciphers", "-V", list).Output() // It fails if nothing is left.
		var want []uint16
		for _, s := range suites {
			if strings.Contains(string(listing), fmt.Sprintf("0x%02X,0x%02X - ", s.id>>8, s.id&0xff)) {
				want = append(want, s.id)
			}
		}
		if got, err := parseCiphers(list); !slices.Equal(got, want) {
			t.Errorf("%s: got %x, %v; want %x", list, got, err, want)
		}
	}
}

func TestOnlySecureSuitesAreOffered(t *testing.T) {
	for _, id := range must(parseCiphers("")) {
		if !slices.ContainsFunc(tls.CipherSuites(), func(s *tls.CipherSuite) bool { return s.ID == id }) {
			t.Errorf("%s is offered", tls.CipherSuiteName(id))
		}
	}
}

func TestRefusedCipherLists(t *testing.T) {
	own := selfSigned("own")
	for list, want := range map[string]string{
		"ALL:!AES-128":    `cannot interpret "AES-128"`,
		"ALL:@SECLEVEL=3": `cannot interpret "@SECLEVEL=3"`,
		"ALL:!":           `cannot interpret ""`,
		"kRSA:RC4-MD5":    "leaves none",
	} {
		_, err := tryOpen(t, secured(t, own, network.SSL{AllowTLS12: true, Ciphers: list}))
		wantError(t, err, "SSL/Ciphers", want)
	}
}
