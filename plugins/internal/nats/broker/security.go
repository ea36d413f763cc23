package broker

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"os"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"
)

// security is what a client presents, and what an embedded server demands.
type security struct {
	user, password, token string
	credentialsFile       string
	key                   nkeys.KeyPair // from credentialsFile

	authorityFile, certificateFile, keyFile string
}

func parseSecurity(params map[string]string) (security, error) {
	s := security{
		user: params["User"], password: params["Password"], token: params["Token"], credentialsFile: params["Credentials"],
		authorityFile: params["Authority"], certificateFile: params["Certificate"], keyFile: params["Key"],
	}
	if err := together(params, "User", "Password"); err != nil {
		return s, err
	}
	if err := together(params, "Certificate", "Key"); err != nil {
		return s, err
	}
	given := ""
	for _, name := range []string{"User", "Token", "Credentials"} {
		if params[name] == "" {
			continue
		}
		if given != "" {
			return s, Faultf(name, "it is an alternative to %s: give only one", given)
		}
		given = name
	}
	if s.credentialsFile != "" {
		contents, err := os.ReadFile(s.credentialsFile)
		if err != nil {
			return s, unreadable("Credentials", err)
		}
		if s.key, err = nkeys.ParseDecoratedUserNKey(contents); err != nil {
			return s, Faultf("Credentials", "the file has no user's seed: %w", err)
		}
	}
	_, err := s.loadTLS()
	return s, err
}

func (s security) hasCredentials() bool { return s.user != "" || s.token != "" || s.key != nil }

// loadTLS reads the files afresh. It returns nil if there are none.
func (s security) loadTLS() (*tls.Config, error) {
	if s.authorityFile == "" && s.certificateFile == "" {
		return nil, nil
	}
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	if s.authorityFile != "" {
		authorities, err := os.ReadFile(s.authorityFile)
		if err != nil {
			return nil, unreadable("Authority", err)
		}
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, Faultf("Authority", "the file has no certificate in PEM")
		}
		config.ClientCAs, config.ClientAuth = config.RootCAs, tls.RequireAndVerifyClientCert
	}
	if s.certificateFile != "" {
		certificate, err := os.ReadFile(s.certificateFile)
		if err != nil {
			return nil, unreadable("Certificate", err)
		}
		key, err := os.ReadFile(s.keyFile)
		if err != nil {
			return nil, unreadable("Key", err)
		}
		pair, err := tls.X509KeyPair(certificate, key)
		if err != nil {
			return nil, Faultf("Certificate", "it makes no pair with Key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

// unreadable leaves out the path, which may be a secret pasted in its place.
func unreadable(name string, err error) error {
	return Faultf(name, "cannot read the file: %w", errors.Unwrap(err))
}

// expectOwnName is for the embedded server of this host, which is reached by an
// address that its certificate need not name. It has the same certificate as
// this process, or one from before a renewal.
func expectOwnName(config *tls.Config) {
	own := config.Certificates[0].Leaf
	if len(own.DNSNames) > 0 {
		config.ServerName = own.DNSNames[0]
	} else if len(own.IPAddresses) > 0 {
		config.ServerName = own.IPAddresses[0].String()
	}
	if config.RootCAs == nil {
		if config.RootCAs, _ = x509.SystemCertPool(); config.RootCAs == nil {
			config.RootCAs = x509.NewCertPool()
		}
	}
	config.RootCAs.AddCert(own)
}

// routePassword is the same for embedded servers that have the same credentials,
// of whichever kind: routes know only passwords.
func (s security) routePassword() string {
	var seed []byte
	if s.key != nil {
		seed, _ = s.key.Seed() // it was made from one
	}
	sum := sha256.Sum256(append([]byte("gyre route\x00"+s.user+"\x00"+s.password+"\x00"+s.token), seed...))
	return hex.EncodeToString(sum[:])
}

// A keyHolder admits the clients that have one credentials file. An embedded
// server has no operator to check its JWT against, so the seed is the proof.
type keyHolder struct{ key nkeys.KeyPair }

func (h keyHolder) Check(client server.ClientAuthentication) bool {
	signature, err := base64.RawURLEncoding.DecodeString(client.GetOpts().Sig)
	return err == nil && len(client.GetNonce()) > 0 && h.key.Verify(client.GetNonce(), signature) == nil
}
