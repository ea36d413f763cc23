package broker

import (
	"errors"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/gyredds/gyre/plugins/internal/nats/natstest"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

func TestAWrongParamIsNamedWithoutItsSecret(t *testing.T) {
	t.Parallel()
	address := natstest.Listen(t).Addr().String()
	url, listen := params{"URL": "nats://" + address}, params{"Listen": address}
	files, junk := certify(t, "127.0.0.1"), save(t, []byte(secret))
	for _, c := range []struct {
		name   string
		params params
	}{
		{"URL", nil},
		{"URL", params{"URL": " , "}},
		{"URL", params{"URL": secret + "@" + address}},
		{"URL", params{"URL": "http://u:" + secret + "@" + address}},
		{"URL", params{"URL": "nats://u:%" + secret + "@" + address}},
		{"URL", params{"URL": "nats://u:12/" + secret + "@" + address}},
		{"URL", params{"URL": "nats://" + secret + "@127.0.0.1:70000"}},
		{"URL", params{"URL": "nats://" + secret + "@" + address, "Token": secret}},
		{"Listen", with(url, listen)},
		{"Listen", params{"Listen": "4222"}},
		{"Listen", params{"Listen": "127.0.0.1:0"}},
		{"Store", with(url, params{"Store": t.TempDir()})},
		{"Store", with(listen, params{"Store": junk})},
		{"Routes", with(listen, params{"ClusterListen": address})},
		{"Routes", with(listen, params{"ClusterListen": address, "Routes": secret + "@" + address})},
		{"ClusterListen", with(listen, params{"Routes": address})},
		{"Password", with(url, params{"User": "u"})},
		{"User", with(url, params{"Password": secret})},
		{"Token", with(url, params{"User": "u", "Password": secret, "Token": secret})},
		{"Credentials", with(url, params{"Credentials": secret})},
		{"Credentials", with(url, params{"Credentials": junk})},
		{"Authority", with(url, params{"Authority": junk})},
		{"Key", with(url, files, params{"Key": ""})},
		{"Key", with(url, files, params{"Key": secret})},
		{"Certificate", with(url, files, params{"Key": junk})},
		{"Certificate", with(listen, params{"Authority": files["Authority"]})},
		{"Timeout", with(url, params{"Timeout": "1ms"})},
	} {
		var b Broker
		err := b.Open(network.Settings{Params: c.params}, nil)
		b.Close()
		if fault, ok := errors.AsType[*transports.ParamError](err); !ok || fault.Name != c.name || strings.Contains(err.Error(), secret) {
			t.Errorf("%v: got %v, want an error of %s", c.params, err, c.name)
		}
	}
}

func TestItWaitsForAServerAndOutlastsIt(t *testing.T) {
	t.Parallel()
	address := natstest.FreeAddress(t)
	c := open(t, params{"URL": "nats://" + address.String()})
	c.log.Await("cannot connect to the NATS server " + address.String())

	s := natstest.Serve(t, &server.Options{Port: int(address.Port())})
	first := c.connected(nil)
	natstest.Stop(s)
	natstest.Serve(t, &server.Options{Port: int(address.Port())})
	c.connected(first)
	if n := strings.Count(c.log.String(), "cannot connect"); n != 1 {
		t.Errorf("it complained %d times", n)
	}
}

// A muffler passes on what is written to it, until it is muted.
type muffler struct {
	io.Writer
	muted *atomic.Bool
}

func (m muffler) Write(p []byte) (int, error) {
	if m.muted.Load() {
		return len(p), nil
	}
	return m.Writer.Write(p)
}

func TestItLeavesASilentServerForTheNext(t *testing.T) {
	t.Parallel()
	s, relay, spare := natstest.Serve(t, &server.Options{}), natstest.Listen(t), natstest.FreeAddress(t)
	c := open(t, params{"URL": "nats://" + relay.Addr().String() + ", nats://" + spare.String(), "Timeout": "2s"})
	near, far := must(relay.Accept()), must(net.Dial("tcp", s.Addr().String()))
	defer near.Close()
	defer far.Close()
	var muted atomic.Bool
	go io.Copy(far, near)                  //nolint:errcheck // it ends with the test
	go io.Copy(muffler{near, &muted}, far) //nolint:errcheck // likewise
	first := c.connected(nil)

	next := natstest.Serve(t, &server.Options{Port: int(spare.Port())})
	muted.Store(true)
	if got := c.connected(first).ConnectedServerId(); got != next.ID() {
		t.Errorf("it went to the server %s", got)
	}
}

func TestCloseInterruptsAHandshake(t *testing.T) {
	t.Parallel()
	mute := natstest.Listen(t)
	c := open(t, params{"URL": "nats://" + mute.Addr().String(), "Timeout": "1h"})
	defer must(mute.Accept()).Close()
	c.Close()
}

func TestAnExistingServerTakesEachKindOfCredentials(t *testing.T) {
	t.Parallel()
	operator, account := must(nkeys.CreateOperator()), must(nkeys.CreateAccount())
	accounts, id := new(server.MemAccResolver), must(account.PublicKey())
	natstest.Must(t, accounts.Store(id, must(jwt.NewAccountClaims(id).Encode(operator))))
	byPassword := natstest.Serve(t, &server.Options{Username: "u", Password: secret + ",/"}).Addr().String()
	byToken := natstest.Serve(t, &server.Options{Authorization: secret}).Addr().String()
	byJWT := natstest.Serve(t, &server.Options{TrustedKeys: []string{must(operator.PublicKey())}, AccountResolver: accounts}).Addr().String()

	for _, right := range []params{
		{"URL": "nats://" + byPassword, "User": "u", "Password": secret + ",/"},
		{"URL": "nats://u:" + secret + "%2C%2F@" + byPassword},
		{"URL": "nats://" + byToken, "Token": secret},
		{"URL": "nats://" + secret + "@" + byToken},
		with(params{"URL": "nats://" + byJWT}, enrol(t, account)),
	} {
		open(t, right).connected(nil)
	}
	for _, wrong := range []params{
		{"URL": "nats://" + byPassword},
		{"URL": "nats://u:" + secret + "@" + byPassword},
		{"URL": "nats://" + byToken, "Token": secret + "0"},
		with(params{"URL": "nats://" + byJWT}, enrol(t, must(nkeys.CreateAccount()))),
	} {
		open(t, wrong).log.Await("refuses the credentials")
	}
}

func TestItConnectsByWebSocket(t *testing.T) {
	t.Parallel()
	s := natstest.Serve(t, &server.Options{Websocket: server.WebsocketOpts{Host: "127.0.0.1", Port: server.RANDOM_PORT, NoTLS: true}})
	open(t, params{"URL": s.WebsocketURL()}).reaches(open(t, params{"URL": s.ClientURL()}))
}

func TestTLSChecksTheServerAndNeverFallsBack(t *testing.T) {
	t.Parallel()
	files, misnamed := certify(t, "127.0.0.1"), certify(t, "127.0.0.2")
	serve := func(files params) params {
		config := must(must(parseSecurity(files)).loadTLS())
		return params{"URL": "nats://" + natstest.Serve(t, &server.Options{TLSConfig: config}).Addr().String()}
	}
	url, plain := serve(files), serve(nil)
	open(t, url, files).connected(nil)
	open(t, url, misnamed).log.Await("unknown authority")
	open(t, serve(misnamed), misnamed).log.Await("not 127.0.0.1")
	open(t, plain, files).log.Await("secure connection not available")
	open(t, params{"URL": strings.Replace(plain["URL"], "nats", "tls", 1)}).log.Await("secure connection not available")
}
