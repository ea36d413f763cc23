package network

import "time"

// TCP holds the options of that group.
type TCP struct {
	// Listen says that Port is not -1.
	Listen bool
	// Port is where to listen, or 0 to let the system choose.
	Port    uint16
	NoDelay bool
	// ReadTimeout bounds a pause within a message, and WriteTimeout a write that
	// makes no progress. Past either the connection is closed. 0 is no bound.
	ReadTimeout, WriteTimeout time.Duration
	// AlwaysUsePeeraddrForUnicast is for the runtime, which then answers a peer
	// on the connection that it came by, whatever address it advertises.
	AlwaysUsePeeraddrForUnicast bool
}

// SSL holds the options of that group, for TLS on TCP. Each check is on in the
// zero value.
type SSL struct {
	Enable bool
	// KeystoreFile is in PEM: the own certificate first, its private key, and
	// the certificates that are trusted.
	KeystoreFile  string
	KeyPassphrase Secret
	// SkipVerification is the opposite of CertificateVerification, and
	// SkipClientVerification of VerifyClient.
	SkipVerification, SkipClientVerification bool
	SelfSignedCertificates                   bool
	// AllowTLS12 says that MinimumTLSVersion is 1.2.
	AllowTLS12 bool
	// Ciphers restricts TLS 1.2, in OpenSSL's notation. It is empty if unset.
	Ciphers string
}

// A Secret is text that prints, logs and marshals as a mask. Convert it to a
// string to use it.
type Secret string

const mask = "********"

// String returns a mask.
func (Secret) String() string { return mask }

// GoString returns a mask.
func (Secret) GoString() string { return mask }

// MarshalText returns a mask.
func (Secret) MarshalText() ([]byte, error) { return []byte(mask), nil }
