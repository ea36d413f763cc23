package plugintest

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/gyredds/gyre/plugins/internal/protocol"
)

// A program is the path of a plugin. Its checks launch it without the host, to
// see what the host would hide.
type program string

func (p program) checks() []check {
	return []check{
		{"ends when run by hand", p.endsWhenRunByHand, false},
		{"accepts only its host", p.acceptsOnlyItsHost, false},
		{"ignores SIGHUP", p.ignoresHangup, false},
		{"exits when its lifeline ends", p.exitsWithLifeline, false},
	}
}

// A child is a running program, which is killed at the end of the trial.
type child struct {
	process  *os.Process
	lifeline io.Closer
	output   *os.File
	exited   chan struct{}
}

func (p program) start(t *trial, env ...string) *child {
	cmd := exec.Command(string(p))
	cmd.Env = append([]string{"PATH=" + os.Getenv("PATH"), "SYSTEMROOT=" + os.Getenv("SYSTEMROOT")}, env...)
	output, stdout, err := os.Pipe()
	t.must(err)
	defer stdout.Close()
	t.opened = append(t.opened, output)
	cmd.Stdout = stdout
	lifeline, err := cmd.StdinPipe()
	t.must(err)
	t.must(cmd.Start())

	c := &child{cmd.Process, lifeline, output, make(chan struct{})}
	t.opened = append(t.opened, c)
	go func() {
		defer close(c.exited)
		_ = cmd.Wait() // any end will do
	}()
	return c
}

func (c *child) hasExited() bool {
	select {
	case <-c.exited:
		return true
	default:
		return false
	}
}

func (c *child) Close() error {
	_ = c.process.Kill() // it may have exited
	<-c.exited
	return nil
}

// launch starts the program as a host with that certificate would, and returns
// the fields of its handshake.
func (p program) launch(t *trial, host tls.Certificate) (*child, []string) {
	dir, err := os.MkdirTemp("", "plugintest")
	t.must(err)
	t.opened = append(t.opened, folder(dir))
	cookie := protocol.ClientConfig().HandshakeConfig
	c := p.start(t, cookie.MagicCookieKey+"="+cookie.MagicCookieValue,
		"PLUGIN_PROTOCOL_VERSIONS="+strconv.Itoa(protocol.Version), "PLUGIN_UNIX_SOCKET_DIR="+dir,
		"PLUGIN_CLIENT_CERT="+string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: host.Certificate[0]})))

	lines := bufio.NewScanner(c.output)
	_ = t.call("The launch", "print the handshake as soon as the socket is open", func() error { lines.Scan(); return nil })
	fields := strings.Split(lines.Text(), "|")
	if len(fields) < 6 {
		t.fatal("it printed %.200q in place of a handshake", lines.Text())
	}
	return c, fields
}

type folder string

func (f folder) Close() error { return os.RemoveAll(string(f)) }

func (p program) endsWhenRunByHand(t *trial) {
	if !t.eventually(p.start(t).hasExited) {
		t.fatal("it still runs after %s; unless GYRE_PLUGIN is \"dds\", say what the program is, and exit", t.Patience)
	}
}

func (p program) ignoresHangup(t *trial) {
	if runtime.GOOS == "windows" {
		t.skip("Windows has no such signal")
	}
	host := t.certificate()
	c, handshake := p.launch(t, host)
	t.must(c.process.Signal(syscall.SIGHUP))
	if t.within(grace, c.hasExited) || t.talk(handshake, host) != nil {
		t.fatal("it ended; ignore the signal, which tells the host to reload its configuration")
	}
}

func (p program) exitsWithLifeline(t *trial) {
	c, _ := p.launch(t, t.certificate())
	t.must(c.lifeline.Close())
	if !t.eventually(c.hasExited) {
		t.fatal("it still runs %s after its standard input ended, and would outlive a killed host; read that from the start, and exit at its end", t.Patience)
	}
}

func (p program) acceptsOnlyItsHost(t *trial) {
	host := t.certificate()
	_, handshake := p.launch(t, host)
	if err := t.talk(handshake, host); err != nil {
		t.fatal("it refused its host: %w; trust the certificate in PLUGIN_CLIENT_CERT", err)
	}
	if t.talk(handshake, t.certificate()) == nil || t.talk(handshake, tls.Certificate{}) == nil {
		t.fatal("it talks to any client; demand a certificate, and trust only that in PLUGIN_CLIENT_CERT")
	}
}

// talk starts HTTP/2 with a plugin, since in TLS 1.3 a client learns of its
// refusal only when it reads.
func (t *trial) talk(handshake []string, client tls.Certificate) error {
	network, address, certificate := handshake[2], handshake[3], handshake[5]
	der, err := base64.RawStdEncoding.DecodeString(certificate)
	if err != nil {
		return err
	}
	server, err := x509.ParseCertificate(der)
	if err != nil {
		return err
	}
	dialer := tls.Dialer{Config: &tls.Config{
		RootCAs: x509.NewCertPool(), ServerName: "localhost", NextProtos: []string{"h2"},
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &client, nil },
	}}
	dialer.Config.RootCAs.AddCert(server)

	ctx, cancel := context.WithTimeout(t.ctx, t.Patience)
	defer cancel()
	conn, err := dialer.DialContext(ctx, network, address)
	if err != nil {
		return err
	}
	context.AfterFunc(ctx, func() { conn.Close() })
	const prefaceAndSettings = "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + "\x00\x00\x00\x04\x00\x00\x00\x00\x00"
	if _, err = io.WriteString(conn, prefaceAndSettings); err == nil {
		_, err = conn.Read(make([]byte, 1))
	}
	return err
}

// certificate returns a new one that is like a host's.
func (t *trial) certificate() tls.Certificate {
	public, private, err := ed25519.GenerateKey(nil)
	t.must(err)
	template := &x509.Certificate{
		DNSNames: []string{"localhost"}, NotBefore: time.Now().Add(-time.Minute), NotAfter: time.Now().Add(time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
	}
	template.Subject.CommonName = "localhost"
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	t.must(err)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: private}
}
