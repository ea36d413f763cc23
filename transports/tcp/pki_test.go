package tcp

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/network"
)

type identity struct {
	certificate *x509.Certificate
	key         *ecdsa.PrivateKey
}

func selfSigned(name string, changes ...func(*x509.Certificate)) identity {
	return identity{}.issue(name, changes...)
}

func authority(c *x509.Certificate) { c.IsCA, c.BasicConstraintsValid = true, true }
func expired(c *x509.Certificate)   { c.NotAfter = time.Now().Add(-time.Minute) }

func onlyFor(usage x509.ExtKeyUsage) func(*x509.Certificate) {
	return func(c *x509.Certificate) { c.ExtKeyUsage = []x509.ExtKeyUsage{usage} }
}

func (i identity) issue(name string, changes ...func(*x509.Certificate)) identity {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
	}
	for _, change := range changes {
		change(template)
	}
	if i.key == nil {
		i = identity{template, key}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, i.certificate, key.Public(), i.key))
	return identity{must(x509.ParseCertificate(der)), key}
}

func (i identity) certificatePEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: i.certificate.Raw})
}

func (i identity) keyPEM() []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(i.key))})
}

func writeKeystore(t *testing.T, parts ...[]byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "keystore.pem")
	if err := os.WriteFile(path, slices.Concat(parts...), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func secured(t *testing.T, own identity, ssl network.SSL, trusted ...identity) option {
	parts := [][]byte{own.certificatePEM(), own.keyPEM()}
	for _, other := range trusted {
		parts = append(parts, other.certificatePEM())
	}
	ssl.Enable, ssl.KeystoreFile = true, writeKeystore(t, parts...)
	return func(s *network.Settings, _ *limits) { s.SSL = ssl }
}
