package tcp

import (
	"crypto/tls"
	"crypto/x509"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/network"
)

func TestWhoIsTrusted(t *testing.T) {
	root, foreignRoot := selfSigned("root", authority), selfSigned("root", authority)
	branch := root.issue("branch", authority)
	var (
		strict     = network.SSL{}
		lenient    = network.SSL{SelfSignedCertificates: true}
		member     = secured(t, root.issue("member"), strict, root)
		tolerant   = secured(t, root.issue("tolerant"), lenient, root)
		foreigner  = secured(t, foreignRoot.issue("foreigner"), strict, root)
		loner      = secured(t, selfSigned("loner"), strict, root)
		serverOnly = secured(t, root.issue("server", onlyFor(x509.ExtKeyUsageServerAuth)), strict, root)
		clientOnly = secured(t, root.issue("client", onlyFor(x509.ExtKeyUsageClientAuth)), strict, root)
	)
	for name, c := range map[string]struct {
		client, server option
		refusal        string
	}{
		"one authority":            {member, member, ""},
		"intermediate":             {secured(t, branch.issue("leaf"), strict, root, branch), member, ""},
		"intermediate is no root":  {secured(t, branch.issue("leaf"), strict, branch, root), secured(t, branch.issue("b"), strict, branch), "unknown authority"},
		"leaf is no authority":     {forged(t, root), member, "unknown authority"},
		"foreign client":           {foreigner, member, "unknown authority"},
		"foreign server":           {member, foreigner, "unknown authority"},
		"expired":                  {secured(t, root.issue("old", expired), strict, root), member, "expired"},
		"roles":                    {clientOnly, serverOnly, ""},
		"server as client":         {serverOnly, member, "key usage"},
		"client as server":         {member, clientOnly, "key usage"},
		"self-signed":              {loner, member, "unknown authority"},
		"self-signed allowed":      {loner, tolerant, ""},
		"self-signed but expired":  {secured(t, selfSigned("old", expired), strict, root), tolerant, "expired"},
		"no root is not self-made": {foreigner, tolerant, "unknown authority"},
		"server does not verify":   {foreigner, secured(t, root.issue("s"), network.SSL{SkipVerification: true}, root), ""},
		"client does not verify":   {secured(t, root.issue("c"), network.SSL{SkipVerification: true}), foreigner, ""},
		"optional but foreign":     {foreigner, secured(t, root.issue("s"), network.SSL{SkipClientVerification: true}, root), "unknown authority"},
	} {
		t.Run(name, func(t *testing.T) {
			client, server := open(t, c.client), open(t, c.server, listening)
			if c.refusal == "" {
				exchange(client, server)
				return
			}
			expectRefusal(t, client, server, c.refusal)
		})
	}
}

// forged has a certificate from a member that may not issue any.
func forged(t *testing.T, root identity) option {
	member := root.issue("member")
	return secured(t, member.issue("forged"), network.SSL{}, member, root)
}

func expectRefusal(t *testing.T, client, server *node, reason string) {
	t.Helper()
	client.send(server.locator(), message(1, 50))
	client.awaitLog("connection closed")
	server.awaitLog("connection closed")
	if log := client.logged.String() + server.logged.String(); !strings.Contains(log, reason) || !strings.Contains(log, "WARN") {
		t.Errorf("no warning says %q", reason)
	}
	if len(server.received) > 0 {
		t.Error("a message got through")
	}
}

func TestTLSAndPlainTextDoNotMix(t *testing.T) {
	secure := secured(t, selfSigned("one"), network.SSL{})
	expectRefusal(t, open(t, secure), open(t, listening), "is the peer using TLS?")
	expectRefusal(t, open(t), open(t, secure, listening), "does not look like a TLS handshake")
}

func TestWhatAListenerDemands(t *testing.T) {
	own := selfSigned("own")
	certified := []tls.Certificate{must(tls.X509KeyPair(own.certificatePEM(), own.keyPEM()))}
	old := func(suites ...uint16) *tls.Config {
		return &tls.Config{Certificates: certified, MaxVersion: tls.VersionTLS12, CipherSuites: suites}
	}
	chacha := network.SSL{AllowTLS12: true, Ciphers: "CHACHA20"}
	for name, c := range map[string]struct {
		server  network.SSL
		client  *tls.Config
		refusal string
	}{
		"anonymous":         {network.SSL{}, &tls.Config{}, "didn't provide a certificate"},
		"anonymous allowed": {network.SSL{SkipClientVerification: true}, &tls.Config{}, ""},
		"TLS 1.2":           {network.SSL{}, old(), "unsupported versions"},
		"TLS 1.2 allowed":   {network.SSL{AllowTLS12: true}, old(), ""},
		"listed suite":      {chacha, old(tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256), ""},
		"unlisted suite":    {chacha, old(tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256), "no cipher suite"},
	} {
		t.Run(name, func(t *testing.T) {
			server := open(t, listening, secured(t, own, c.server))
			c.client.InsecureSkipVerify = true
			_, _ = tls.Client(dialBare(server), c.client).Write(appendFrame(nil, message(1, 50))) // The server has the verdict.
			if c.refusal == "" {
				server.expect(message(1, 50))
			} else {
				server.awaitLog(c.refusal)
			}
		})
	}
}

func TestMessagesDoNotShareARecord(t *testing.T) {
	server := open(t, listening, secured(t, selfSigned("own"), network.SSL{SkipVerification: true}))
	client := tls.Client(dialBare(server), &tls.Config{InsecureSkipVerify: true})
	must(client.Write(appendFrame(nil, message(0, 50))))
	server.send(server.expect(message(0, 50)), message(1, 50), message(2, 50))
	if n := must(client.Read(make([]byte, 1000))); n != 50+lengthSize {
		t.Errorf("the first record has %d bytes", n)
	}
}

func withKeystore(path string, passphrase network.Secret) option {
	return func(s *network.Settings, _ *limits) {
		s.SSL = network.SSL{Enable: true, KeystoreFile: path, KeyPassphrase: passphrase}
	}
}

func TestKeysThatOpenSSLEncrypted(t *testing.T) {
	openssl, own := testbed.Tool(t, "openssl", "openssl"), selfSigned("own")
	plain := writeKeystore(t, own.keyPEM())
	for command, supported := range map[string]bool{
		"ec -aes256":                   true,
		"pkcs8 -topk8 -v2 aes-256-cbc": true,
		"pkcs8 -topk8 -v2 aes-192-cbc -v2prf hmacWithSHA512": true,
		"pkcs8 -topk8 -v2 aes-128-cbc -v2prf hmacWithSHA1":   true,
		"pkcs8 -topk8 -v2 des3 -v2prf hmacWithSHA384":        true,
		"pkcs8 -topk8 -v1 PBE-SHA1-3DES":                     false,
	} {
		t.Run(command, func(t *testing.T) {
			key := must(testbed.Command(openssl, append(strings.Fields(command), "-in", plain, "-passout", "pass:sesame")...).Output())
			path := writeKeystore(t, own.certificatePEM(), key)
			if _, err := tryOpen(t, withKeystore(path, "sesame")); !supported {
				wantError(t, err, "openssl pkcs8 -topk8")
				return
			} else if err != nil {
				t.Fatal(err)
			}
			_, err := tryOpen(t, withKeystore(path, "barley"))
			if wantError(t, err, "SSL/KeyPassphrase"); err != nil && strings.Contains(err.Error(), "barley") {
				t.Errorf("the passphrase is in %q", err)
			}
		})
	}
}

func TestFaultyKeystores(t *testing.T) {
	own, other := selfSigned("own"), selfSigned("other")
	block := func(kind string) []byte {
		return []byte("-----BEGIN " + kind + "-----\nAAAA\n-----END " + kind + "-----\n")
	}
	for want, path := range map[string]string{
		"open absent.pem": "absent.pem",
		"must hold":       writeKeystore(t, own.certificatePEM()),
		"in PEM":          writeKeystore(t, own.certificate.Raw),
		"not a pair":      writeKeystore(t, other.certificatePEM(), own.certificatePEM(), own.keyPEM()),
		"certificate 2":   writeKeystore(t, own.certificatePEM(), own.keyPEM(), block("CERTIFICATE")),
		`"X509 CRL"`:      writeKeystore(t, own.certificatePEM(), own.keyPEM(), block("X509 CRL")),
	} {
		_, err := tryOpen(t, withKeystore(path, ""))
		wantError(t, err, want, "SSL/KeystoreFile", filepath.Base(path))
	}
}
