package xmlconfig

import (
	"math"
	"time"

	"github.com/gyredds/gyre/rtps/network"
)

func tcpOptions() []option {
	return []option{
		{path: "TCP", help: "RTPS over TCP, which General/Transport turns on."},
		{path: "TCP/Enable", def: "default", help: "The old way to choose TCP.",
			value: boolean().or("default").into(func(b *builder, on bool) { b.useTCP = set(on) })},
		{path: "TCP/Port", def: "-1", help: "The port to listen on: 0 for any, -1 for none.",
			value: integer(-1, math.MaxUint16).into(func(b *builder, port int) {
				b.Transport.TCP.Listen, b.Transport.TCP.Port = port >= 0, uint16(max(port, 0))
			})},
		{path: "TCP/NoDelay", def: "true", help: "Whether Nagle's algorithm is off.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.TCP.NoDelay = on })},
		{path: "TCP/ReadTimeout", def: "2 s", help: "How long a peer may pause within a message before its connection is closed.",
			value: duration().into(func(b *builder, d time.Duration) { b.Transport.TCP.ReadTimeout = d })},
		{path: "TCP/WriteTimeout", def: "2 s", help: "How long a peer may take nothing before its connection is closed.",
			value: duration().into(func(b *builder, d time.Duration) { b.Transport.TCP.WriteTimeout = d })},
		{path: "TCP/AlwaysUsePeeraddrForUnicast", def: "false", help: "Whether to answer a peer on the connection that it came by, instead of at the address that it announces.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.TCP.AlwaysUsePeeraddrForUnicast = on })},

		{path: "SSL", help: "TLS for the TCP transport."},
		{path: "SSL/Enable", def: "false", help: "Whether TCP connections use TLS. With any other transport it is refused.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.SSL.Enable = on })},
		{path: "SSL/CertificateVerification", def: "true", help: "Whether certificates are verified.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.SSL.SkipVerification = !on })},
		{path: "SSL/VerifyClient", def: "true", help: "Whether clients need a certificate.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.SSL.SkipClientVerification = !on })},
		{path: "SSL/SelfSignedCertificates", def: "false", help: "Whether self-signed certificates are accepted.",
			value: boolean().into(func(b *builder, on bool) { b.Transport.SSL.SelfSignedCertificates = on })},
		{path: "SSL/KeystoreFile", def: "keystore", help: "The PEM file with the own certificate, its key, and the trusted certificates.",
			value: anyText().into(func(b *builder, name string) { b.Transport.SSL.KeystoreFile = name })},
		{path: "SSL/KeyPassphrase", def: "secret", help: "The passphrase of the key.", secret: alwaysSecret,
			value: anyText().into(func(b *builder, text string) { b.Transport.SSL.KeyPassphrase = network.Secret(text) })},
		{path: "SSL/Ciphers", def: "ALL:!ADH:!LOW:!EXP:!MD5:@STRENGTH", tuned: true, help: "The ciphers allowed in TLS 1.2, in OpenSSL's notation.",
			value: anyText().into(func(b *builder, list string) { b.Transport.SSL.Ciphers = list })},
		{path: "SSL/MinimumTLSVersion", def: "1.3", help: "The oldest version of TLS allowed.",
			value: enum([]choice[bool]{{"1.2", true}, {"1.3", false}}).into(func(b *builder, old bool) { b.Transport.SSL.AllowTLS12 = old })},
		{path: "SSL/EntropyFile", help: "A file that seeds the random number generator.",
			value: anyText(), verdict: notNeeded("random numbers come from the operating system")},
	}
}
