package quic

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"
	"time"
)

const (
	// protocolName is for ALPN. Another framing would take another name.
	protocolName = "gyre-rtps/1"

	maxPEMBytes  = 1 << 20
	rereadPeriod = time.Second
)

// credentials is what the three files hold.
type credentials struct {
	own         tls.Certificate
	authorities *x509.CertPool
}

func readCredentials(params map[string]string) (*credentials, error) {
	chain, err := readPEM(params, paramCertificate)
	if err != nil {
		return nil, err
	}
	key, err := readPEM(params, paramKey)
	if err != nil {
		return nil, err
	}
	authorities, err := readPEM(params, paramAuthority)
	if err != nil {
		return nil, err
	}

	errNoCertificate := errors.New("the file has no valid certificate")
	c := &credentials{authorities: x509.NewCertPool()}
	if !c.authorities.AppendCertsFromPEM(authorities) {
		return nil, paramError(paramAuthority, errNoCertificate)
	}
	if !x509.NewCertPool().AppendCertsFromPEM(chain) { // or the key would get the blame
		return nil, paramError(paramCertificate, errNoCertificate)
	}
	if c.own, err = tls.X509KeyPair(chain, key); err != nil {
		return nil, paramError(paramKey, fmt.Errorf("the file must have the unencrypted key of the certificate: %w", err))
	}
	return c, nil
}

func readPEM(params map[string]string, name string) ([]byte, error) {
	if params[name] == "" {
		return nil, paramError(name, errors.New("is required: the path of a PEM file"))
	}
	data, err := readAtMost(params[name], maxPEMBytes+1)
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err // the path may be a key, pasted by mistake
	}
	if err != nil {
		return nil, paramError(name, fmt.Errorf("cannot read the file: %w", err))
	}
	if block, _ := pem.Decode(data); block == nil || len(data) > maxPEMBytes {
		return nil, paramError(name, errors.New("the file is not PEM of at most 1 MiB"))
	}
	return data, nil
}

func readAtMost(path string, limit int64) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, limit))
}

func (c *credentials) forListener() *tls.Config {
	return &tls.Config{
		NextProtos: []string{protocolName}, Certificates: []tls.Certificate{c.own},
		ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: c.authorities, SessionTicketsDisabled: true,
	}
}

func (c *credentials) forDialer(serverName string) *tls.Config {
	return &tls.Config{
		NextProtos: []string{protocolName}, ServerName: serverName, RootCAs: c.authorities,
		// Certificates would withhold one from another authority, and the listener
		// could then say only that it got none.
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &c.own, nil },
	}
}

// A keyring follows the files, so that a renewed certificate needs no restart.
type keyring struct {
	params map[string]string
	log    *logger

	mu     sync.Mutex
	latest *credentials
	readAt time.Time
}

func (k *keyring) current() *credentials {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.readAt) >= rereadPeriod {
		k.readAt = time.Now()
		if fresh, err := readCredentials(k.params); err != nil {
			k.log.warn("the TLS files are faulty, so their last good contents stay in use", "", err)
		} else {
			k.latest = fresh
		}
	}
	return k.latest
}
