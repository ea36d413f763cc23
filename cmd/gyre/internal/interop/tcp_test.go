package interop

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

const (
	tcpPort    = 7400
	passphrase = "PASSPHRASE=sesame"
)

// A tcpRun is a stream between a listener and a client that has no port.
type tcpRun struct {
	pub, sub   string // "gyre" or "cyclone"
	pubListens bool
	tls, ipv6  bool
	load       Load
}

func TestTCP(t *testing.T) {
	t.Parallel()
	small, large := Load{Size: 32, Seconds: 1, Rate: 200}, Load{Size: size.M, Seconds: 1, Rate: 10}
	runs := []tcpRun{
		{pub: "gyre", sub: "cyclone", ipv6: true, load: small},
		{pub: "gyre", sub: "gyre", load: large},
		{pub: "gyre", sub: "gyre", pubListens: true, tls: true, ipv6: true, load: large},
	}
	for _, pubListens := range []bool{false, true} {
		for _, tls := range []bool{false, true} {
			for _, load := range []Load{small, large} {
				runs = append(runs,
					tcpRun{pub: "gyre", sub: "cyclone", pubListens: pubListens, tls: tls, load: load},
					tcpRun{pub: "cyclone", sub: "gyre", pubListens: pubListens, tls: tls, load: load})
			}
		}
	}
	for _, run := range runs {
		t.Run(run.String(), func(t *testing.T) {
			t.Parallel()
			link := NewLink(t, 0)
			pub, sub := run.programs(t, link)
			// Stream fails on any loss. This shows that no sample waited for a repair.
			if got := link.Stream(pub, sub, run.load); got < uint64(run.load.Rate/2) {
				t.Errorf("%d samples of %d arrived", got, run.load.Rate)
			}
		})
	}
}

func (r tcpRun) String() string {
	pick := func(condition bool, yes, no string) string {
		if condition {
			return yes
		}
		return no
	}
	return strings.Join([]string{
		r.pub + "-to-" + r.sub, pick(r.pubListens, "pub-listens", "sub-listens"),
		pick(r.tls, "tls", "tcp") + pick(r.ipv6, "6", ""), r.load.Size.String(),
	}, "/")
}

func (r tcpRun) programs(t *testing.T, link *Link) (pub, sub Program) {
	t.Helper()
	host := link.b
	if r.pubListens {
		host = link.a
	}
	address, transport := host.Addr(), "tcp"
	if r.ipv6 {
		link.a.AddIPv6()
		link.b.AddIPv6()
		address, transport = host.Addr6(), "tcp6"
	}
	var keystores string
	if r.tls {
		keystores = makeKeystores(t)
	}

	program := func(name string, listens bool) Program {
		role, port := "client", -1
		if listens {
			role, port = "listener", tcpPort
		}
		env := []string{
			"CYCLONEDDS_URI=file://testdata/tcp.xml", "TRANSPORT=" + transport,
			fmt.Sprint("PORT=", port), "LISTENER=" + netip.AddrPortFrom(address, tcpPort).String(),
			fmt.Sprint("TLS=", r.tls), "KEYSTORE=" + filepath.Join(keystores, role+".pem"), passphrase,
		}
		if name == "gyre" {
			return Gyre(t, env...)
		}
		return Cyclone(t, env...)
	}
	return program(r.pub, r.pubListens), program(r.sub, !r.pubListens)
}

// makeKeystores returns the folder that has them.
func makeKeystores(t *testing.T) string {
	t.Helper()
	testbed.Tool(t, "openssl", "openssl")
	recipe, err := os.ReadFile("testdata/keystores.sh")
	if err != nil {
		t.Fatal(err)
	}
	cmd := testbed.Command("sh", "-c", string(recipe))
	cmd.Dir, cmd.Env = t.TempDir(), append(cmd.Env, passphrase)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("make keystores: %v\n%s", err, output)
	}
	return cmd.Dir
}
