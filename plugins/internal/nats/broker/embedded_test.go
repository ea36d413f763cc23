package broker

import (
	"strings"
	"testing"

	"github.com/nats-io/nkeys"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/plugins/internal/nats/natstest"
	"github.com/gyredds/gyre/rtps/network"
)

const running = "running the embedded NATS server"

func TestProcessesShareAnEmbeddedServerAndTakeItOver(t *testing.T) {
	t.Parallel()
	// The certificate does not name the address.
	shared := with(params{"Listen": natstest.FreeAddress(t).String(), "Store": t.TempDir()}, certify(t, "127.0.0.2"))
	first, second, third := open(t, shared), open(t, shared), open(t, shared)
	second.reaches(first)
	if !first.log.Has(running) || second.log.Has(running) {
		t.Fatal("the first alone should run the server")
	}
	stranger := open(t, shared, certify(t, "127.0.0.2"))
	stranger.log.Await("unknown authority")
	stranger.Close()

	was2, was3, name := second.connected(nil), third.connected(nil), second.connected(nil).ConnectedServerName()
	first.Close()
	third.connected(was3)
	if got := second.connected(was2).ConnectedServerName(); got != name {
		t.Errorf("the server's name went from %s to %s", name, got)
	}
	second.reaches(third)
	if second.log.Has(running) == third.log.Has(running) {
		t.Error("exactly one should have taken over")
	}
}

func TestAnEmbeddedServerWithoutAnAuthorityTrustsItsOwnCertificate(t *testing.T) {
	t.Parallel()
	c := open(t, certify(t, "127.0.0.2"), params{"Listen": natstest.FreeAddress(t).String(), "Authority": ""})
	if _, err := c.connected(nil).TLSConnectionState(); err != nil {
		t.Error(err)
	}
}

func TestEmbeddedServersDemandTheirCredentialsOfClientsAndRoutes(t *testing.T) {
	t.Parallel()
	account, files := must(nkeys.CreateAccount()), certify(t, "127.0.0.1")
	const refused = "refuses the credentials"
	for name, c := range map[string]struct {
		right, wrong        params
		toClient, fromRoute string
	}{
		"password": {params{"User": "u", "Password": secret}, params{"User": "u", "Password": secret + "0"}, refused, "authentication error"},
		"token":    {params{"Token": secret}, nil, refused, "authentication error"},
		"file":     {enrol(t, account), enrol(t, account), refused, "authentication error"},
		"TLS":      {files, with(certify(t, "127.0.0.1"), params{"Authority": files["Authority"]}), "cannot connect", "TLS route handshake error"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			listen, hub := natstest.FreeAddress(t).String(), natstest.FreeAddress(t).String()
			first := open(t, c.right, params{"Listen": listen, "ClusterListen": hub, "Routes": hub})
			node := func() params {
				return params{"Listen": natstest.FreeAddress(t).String(), "ClusterListen": natstest.FreeAddress(t).String(), "Routes": hub}
			}
			url := params{"URL": "nats://" + listen}
			open(t, c.right, url).reaches(open(t, c.right, node()))

			open(t, c.wrong, node())
			first.log.Await(c.fromRoute)
			open(t, c.wrong, url).log.Await(c.toClient)
		})
	}
}

func TestATakenClusterAddressFailsOpen(t *testing.T) {
	t.Parallel()
	taken := natstest.Listen(t).Addr().String()
	var b Broker
	defer b.Close()
	err := b.Open(network.Settings{Params: params{"Listen": natstest.FreeAddress(t).String(), "ClusterListen": taken, "Routes": taken}}, nil)
	if err == nil || !strings.Contains(err.Error(), taken) {
		t.Errorf("got %v", err)
	}
}

func TestAnExposedServerIsWarnedOf(t *testing.T) {
	t.Parallel()
	testbed.Inside(t, func() {
		token := params{"Token": secret}
		for warning, sets := range map[string][]params{
			"admits anyone": {{"Listen": ":4222"}},
			"in the clear":  {{"Listen": "10.77.0.1:4223"}, token},
		} {
			open(t, sets...).log.Await(warning)
		}
		for _, c := range []*client{open(t, params{"Listen": "127.0.0.1:4224"}), open(t, params{"Listen": ":4225"}, certify(t, "10.77.0.1"))} {
			if c.connected(nil); c.log.Has("level=WARN") {
				t.Error("a closed server was warned of")
			}
		}
		err := new(Broker).Open(network.Settings{Params: params{"Listen": "10.77.0.2:4222"}}, nil)
		if err == nil || !strings.Contains(err.Error(), "Param Listen: this host cannot listen") {
			t.Errorf("with the address of another host, got %v", err)
		}
	})
}
