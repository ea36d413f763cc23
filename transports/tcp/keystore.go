package tcp

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/gyredds/gyre/rtps/network"
)

var errPassphrase = errors.New("SSL/KeyPassphrase does not decrypt the private key")

// A keystore is the content of SSL/KeystoreFile.
type keystore struct {
	own          tls.Certificate
	certificates []*x509.Certificate // the own one first
}

func loadKeystore(path string, passphrase network.Secret) (*keystore, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var store keystore
	var key *pem.Block
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case block.Type == "CERTIFICATE":
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, fmt.Errorf("certificate %d: %w", len(store.certificates)+1, err)
			}
			store.certificates = append(store.certificates, certificate)
		case strings.HasSuffix(block.Type, "PRIVATE KEY"):
			if key == nil {
				key = block
			}
		case block.Type != "EC PARAMETERS": // which openssl puts before some keys
			return nil, fmt.Errorf("a PEM block of type %q is not supported", block.Type)
		}
	}
	if len(store.certificates) == 0 || key == nil {
		return nil, errors.New("it must hold, in PEM, the own certificate, its private key and the trusted certificates")
	}
	if key, err = decryptKey(key, passphrase); err != nil {
		return nil, err
	}
	if store.own, err = tls.X509KeyPair(store.ownChain(), pem.EncodeToMemory(key)); err != nil {
		return nil, fmt.Errorf("the first certificate and the private key are not a pair: %w", err)
	}
	return &store, nil
}

// ownChain returns, in PEM, the own certificate and those that lead from it
// towards a root. Whom else this end trusts is none of the peer's business.
func (k *keystore) ownChain() (chain []byte) {
	unused := slices.Clone(k.certificates)
	for i := 0; i >= 0; {
		link := unused[i]
		chain = append(chain, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: link.Raw})...)
		unused = slices.DeleteFunc(unused, link.Equal)
		i = slices.IndexFunc(unused, func(c *x509.Certificate) bool { return issued(c, link) })
	}
	return chain
}

// issued reports whether issuer signed c, with or without the right to.
func issued(issuer, c *x509.Certificate) bool {
	return bytes.Equal(issuer.RawSubject, c.RawIssuer) &&
		issuer.CheckSignature(c.SignatureAlgorithm, c.RawTBSCertificate, c.Signature) == nil
}

//nolint:staticcheck // Legacy PEM encryption is weak, but keystores that Cyclone reads have it.
func decryptKey(key *pem.Block, passphrase network.Secret) (*pem.Block, error) {
	var der []byte
	var err error
	switch {
	case key.Type == "ENCRYPTED PRIVATE KEY":
		der, err = decryptPKCS8(key.Bytes, string(passphrase))
	case x509.IsEncryptedPEMBlock(key):
		der, err = x509.DecryptPEMBlock(key, []byte(passphrase))
	default:
		return key, nil
	}
	// Neither form is authenticated, so a wrong passphrase may yield noise.
	if errors.Is(err, x509.IncorrectPasswordError) || err == nil && !isSequence(der) {
		return nil, errPassphrase
	}
	return &pem.Block{Type: "PRIVATE KEY", Bytes: der}, err
}
