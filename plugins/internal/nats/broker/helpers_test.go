package broker

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"maps"
	"net"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"
	"go.uber.org/goleak"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/internal/nats/natstest"
	"github.com/gyredds/gyre/rtps/network"
)

func TestMain(m *testing.M) {
	testbed.Elevate()
	testbed.Overlap(8)
	goleak.VerifyTestMain(m)
}

// secret is in every credential, so that a test can look for it in messages.
const secret = "hunter2"

type params = map[string]string

func with(sets ...params) params {
	all := params{}
	for _, set := range sets {
		maps.Copy(all, set)
	}
	return all
}

// A client is a broker whose sessions only hold their connection.
type client struct {
	Broker
	t    *testing.T
	log  *natstest.Log
	conn atomic.Pointer[nats.Conn]
}

func open(t *testing.T, sets ...params) *client {
	t.Helper()
	c := &client{t: t, log: natstest.NewLog(t)}
	t.Cleanup(func() {
		c.Close()
		if c.log.Has(secret) {
			t.Error("the log has a secret")
		}
	})
	natstest.Must(t, c.Open(network.Settings{Params: with(sets...), Logger: c.log.Logger}, func(ctx context.Context, conn *nats.Conn) error {
		c.conn.Store(conn)
		<-ctx.Done()
		c.conn.Store(nil)
		return nil
	}))
	return c
}

// connected waits for a connection other than former.
func (c *client) connected(former *nats.Conn) (conn *nats.Conn) {
	c.t.Helper()
	natstest.Eventually(c.t, "it connects", func() bool { conn = c.conn.Load(); return conn != nil && conn != former })
	return conn
}

// reaches waits until a message gets from c to other.
func (c *client) reaches(other *client) {
	c.t.Helper()
	var heard atomic.Bool
	_, err := other.connected(nil).Subscribe("hello", func(*nats.Msg) { heard.Store(true) })
	natstest.Must(c.t, err)
	natstest.Eventually(c.t, "a message arrives", func() bool { return c.connected(nil).Publish("hello", nil) == nil && heard.Load() })
}

func save(t *testing.T, contents []byte) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "file")
	natstest.Must(t, os.WriteFile(file, contents, 0o600))
	return file
}

// must is for what fails only if the test is wrong.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// certify returns the files of a new authority and of one certificate of it.
func certify(t *testing.T, host string) params {
	t.Helper()
	rootKey, key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	end := time.Now().Add(time.Hour)
	root := &x509.Certificate{Subject: pkix.Name{CommonName: "authority"}, NotAfter: end, IsCA: true, BasicConstraintsValid: true}
	leaf := &x509.Certificate{Subject: pkix.Name{CommonName: host}, NotAfter: end, IPAddresses: []net.IP{net.ParseIP(host)}}
	file := func(kind string, der []byte) string {
		return save(t, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}))
	}
	return params{
		"Authority":   file("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, root, root, rootKey.Public(), rootKey))),
		"Certificate": file("CERTIFICATE", must(x509.CreateCertificate(rand.Reader, leaf, root, key.Public(), rootKey))),
		"Key":         file("PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key))),
	}
}

// enrol returns the credentials file of a new user of the account.
func enrol(t *testing.T, account nkeys.KeyPair) params {
	t.Helper()
	user := must(nkeys.CreateUser())
	token := must(jwt.NewUserClaims(must(user.PublicKey())).Encode(account))
	return params{"Credentials": save(t, must(jwt.FormatUserConfig(token, must(user.Seed()))))}
}
