package tcp

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"

	"github.com/gyredds/gyre/rtps/network"
)

var errHandshake = errors.New("the TLS handshake failed")

// security is TLS for both ends of a connection.
type security struct{ client, server *tls.Config }

func newSecurity(options network.SSL) (*security, error) {
	store, err := loadKeystore(options.KeystoreFile, options.KeyPassphrase)
	if err != nil {
		return nil, fmt.Errorf("SSL/KeystoreFile %q: %w", options.KeystoreFile, err)
	}
	common := &tls.Config{
		MinVersion: tls.VersionTLS13,
		// Peers have no host names to check, so VerifyConnection does the verifying.
		InsecureSkipVerify: true,
		// Cyclone takes a ticket for the start of a message, and times out on the rest.
		SessionTicketsDisabled:      true,
		DynamicRecordSizingDisabled: true,
	}
	if options.AllowTLS12 {
		common.MinVersion = tls.VersionTLS12
		if common.CipherSuites, err = parseCiphers(options.Ciphers); err != nil {
			return nil, fmt.Errorf("SSL/Ciphers: %w", err)
		}
	}

	s := &security{client: common.Clone(), server: common.Clone()}
	s.server.Certificates = []tls.Certificate{store.own}
	s.client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &store.own, nil }
	if options.SkipVerification {
		return s, nil
	}
	s.server.ClientAuth = tls.RequireAnyClientCert
	if options.SkipClientVerification {
		s.server.ClientAuth = tls.RequestClientCert
	}
	s.client.VerifyConnection = verifier(store.certificates, options, x509.ExtKeyUsageServerAuth)
	s.server.VerifyConnection = verifier(store.certificates, options, x509.ExtKeyUsageClientAuth)
	return s, nil
}

func (s *security) wrap(conn net.Conn, accepted bool) *tls.Conn {
	if accepted {
		return tls.Server(conn, s.server)
	}
	return tls.Client(conn, s.client)
}

// verifier checks a peer as OpenSSL does: its chain must end in a self-signed
// certificate that is trusted, and must not rule out the peer's role.
func verifier(trusted []*x509.Certificate, options network.SSL, role x509.ExtKeyUsage) func(tls.ConnectionState) error {
	roots := slices.DeleteFunc(slices.Clone(trusted), func(c *x509.Certificate) bool { return !issued(c, c) })
	return func(state tls.ConnectionState) error {
		chain := state.PeerCertificates
		if len(chain) == 0 {
			return nil // a client, and ClientAuth has let it pass
		}
		check := x509.VerifyOptions{Roots: pool(roots), Intermediates: pool(trusted, chain[1:]), KeyUsages: []x509.ExtKeyUsage{role}}
		if last := chain[len(chain)-1]; options.SelfSignedCertificates && issued(last, last) {
			check.Roots.AddCert(last)
		}
		if _, err := chain[0].Verify(check); err != nil {
			return fmt.Errorf("SSL/KeystoreFile %q does not vouch for %q: %w", options.KeystoreFile, chain[0].Subject, err)
		}
		return nil
	}
}

func pool(lists ...[]*x509.Certificate) *x509.CertPool {
	p := x509.NewCertPool()
	for _, c := range slices.Concat(lists...) {
		p.AddCert(c)
	}
	return p
}
