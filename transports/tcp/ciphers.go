package tcp

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// A suite is a cipher suite of TLS 1.2.
type suite struct {
	id uint16
	// words select it in OpenSSL's notation, as do everySuite's. The first is its name.
	words string
}

// suites are those that Go holds secure.
var suites = []suite{
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, "ECDHE-ECDSA-AES128-GCM-SHA256 ECDSA aECDSA AES AES128 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, "ECDHE-ECDSA-AES256-GCM-SHA384 ECDSA aECDSA AES AES256 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256, "ECDHE-ECDSA-CHACHA20-POLY1305 ECDSA aECDSA CHACHA20 TLSv1.2"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA, "ECDHE-ECDSA-AES128-SHA ECDSA aECDSA AES AES128 CBC SHA SHA1 TLSv1 TLSv1.0"},
	{tls.TLS_ECDHE_ECDSA_WITH_AES_256_CBC_SHA, "ECDHE-ECDSA-AES256-SHA ECDSA aECDSA AES AES256 CBC SHA SHA1 TLSv1 TLSv1.0"},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256, "ECDHE-RSA-AES128-GCM-SHA256 aRSA AES AES128 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, "ECDHE-RSA-AES256-GCM-SHA384 aRSA AES AES256 AESGCM TLSv1.2"},
	{tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256, "ECDHE-RSA-CHACHA20-POLY1305 aRSA CHACHA20 TLSv1.2"},
	{tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA, "ECDHE-RSA-AES128-SHA aRSA AES AES128 CBC SHA SHA1 TLSv1 TLSv1.0"},
	{tls.TLS_ECDHE_RSA_WITH_AES_256_CBC_SHA, "ECDHE-RSA-AES256-SHA aRSA AES AES256 CBC SHA SHA1 TLSv1 TLSv1.0"},
}

const (
	everySuite = "ALL DEFAULT HIGH ECDH ECDHE EECDH kECDHE kEECDH"
	// noSuite has OpenSSL's words for what is not among the suites.
	noSuite = "COMPLEMENTOFALL COMPLEMENTOFDEFAULT MEDIUM LOW EXP EXPORT EXPORT40 EXPORT56 NULL eNULL aNULL " +
		"ADH AECDH DH DHE EDH kDHE kEDH aDH kECDH aECDH RSA kRSA DSS aDSS PSK aPSK kPSK kDHEPSK kECDHEPSK kRSAPSK SRP kSRP aSRP KRB5 " +
		"DES 3DES RC2 RC4 IDEA SEED ARIA ARIAGCM CAMELLIA CAMELLIA128 CAMELLIA256 AESCCM AESCCM8 MD5 SHA256 SHA384 SSLv2 SSLv3"
)

// suiteName matches the names of OpenSSL's suites, whether or not Go has them.
var suiteName = regexp.MustCompile(`^((EC)?DHE?-|EDH-|A(EC)?DH-|RSA-|ECDSA-|DSS-|PSK-|SRP-)*` +
	`((AES|ARIA|CAMELLIA)-?(128|256)|CHACHA20|3?DES|RC4|SEED|IDEA|NULL)(-(GCM|CCM8?|CBC3?|EDE|POLY1305|MD5|SHA(256|384)?))+$`)

// parseCiphers returns the suites that a list in OpenSSL's notation leaves. Go
// chooses among them in an order of its own.
func parseCiphers(list string) ([]uint16, error) {
	chosen, banned := make(map[uint16]bool), make(map[uint16]bool)
	for item := range strings.FieldsFuncSeq(cmp.Or(list, "ALL"), func(r rune) bool { return strings.ContainsRune(":,; ", r) }) {
		if item == "@STRENGTH" || item == "@SECLEVEL=0" || item == "@SECLEVEL=1" {
			continue // an order, and levels that Go always meets
		}
		operator, words := item[0], item
		if operator == '!' || operator == '-' || operator == '+' {
			words = item[1:]
		}
		selected, err := selectSuites(words)
		if err != nil {
			return nil, err
		}
		for _, s := range selected {
			switch operator {
			case '!':
				banned[s.id] = true
			case '-':
				chosen[s.id] = false
			case '+': // only moves it to the end
			default:
				chosen[s.id] = true
			}
		}
	}
	var ids []uint16
	for _, s := range suites {
		if chosen[s.id] && !banned[s.id] {
			ids = append(ids, s.id)
		}
	}
	if len(ids) == 0 {
		return nil, fmt.Errorf("%q leaves none of the supported suites, which use ECDHE with AES-GCM, ChaCha20 or AES-CBC-SHA", list)
	}
	return ids, nil
}

// selectSuites returns the suites that match all of the words, as in "ECDHE+AESGCM".
func selectSuites(words string) ([]suite, error) {
	selected := slices.Clone(suites)
	for word := range strings.SplitSeq(words, "+") {
		in := func(list string) bool { return slices.Contains(strings.Fields(list), word) }
		matches := func(s suite) bool { return in(s.words) || in(everySuite) }
		if !slices.ContainsFunc(suites, matches) && !in(noSuite) && !suiteName.MatchString(word) {
			return nil, fmt.Errorf("cannot interpret %q; name suites as `openssl ciphers` prints them", word)
		}
		selected = slices.DeleteFunc(selected, func(s suite) bool { return !matches(s) })
	}
	return selected, nil
}
