package interop

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"github.com/gyredds/gyre/cmd/gyre/internal/size"
	"github.com/gyredds/gyre/internal/testbed"
)

// underPolicy returns `gyre perf` with a policy on its data topic. The Params
// come as names and values in turn, and the first is on line 2 of policy.xml.
func underPolicy(t *testing.T, name string, params ...string) Program {
	t.Helper()
	element := `<Plugins><QosPolicy Name="` + name + `" Topics="DDSPerfRData*">`
	for i := 0; i < len(params); i += 2 {
		element += fmt.Sprintf("\n<Param Name=%q>%s</Param>", params[i], params[i+1])
	}
	return Gyre(t, save(t, filepath.Join(t.TempDir(), "policy.xml"), element+"</QosPolicy></Plugins>"))
}

func TestARateLimitSlowsAWriterAndLosesNothing(t *testing.T) {
	t.Parallel()
	const rate, burst = 2000, 10
	pub, link := underPolicy(t, "ratelimit", "SamplesPerSecond", fmt.Sprint(rate), "BurstSamples", fmt.Sprint(burst)), linkOf(t, 1)
	start := time.Now()
	got := link.Stream(pub, Gyre(t), Load{Size: size.K, Seconds: 1})
	if most := burst + rate*time.Since(start).Seconds(); got == 0 || float64(got) > most {
		t.Errorf("%d samples arrived, and the limit allows %.0f", got, most)
	}
}

// Both pass just the first samples, since perf takes a gap in its count for a loss.
func TestPoliciesDropSamples(t *testing.T) {
	t.Parallel()
	const admitted = 25
	for name, params := range map[string][]string{
		"ratelimit": {"SamplesPerSecond", "0.001", "BurstSamples", fmt.Sprint(admitted), "Excess", "drop"},
		"rules":     {"Admit", fmt.Sprint("size > 0 &amp;&amp; payload.uint32At(0) &lt; ", admitted)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			link, sub, command := linkOf(t, 1), Gyre(t), underPolicy(t, name, params...).active("pub", Load{Size: size.K})
			command.Args = append(command.Args, "--count=3000")
			subscriber, publisher := link.b.Start(sub.passive("sub")), link.a.Start(command)
			requireSuccess(t, publisher, publisher.Wait(2*testbed.Patience))
			if got := sub.received(subscriber, admitted); got != admitted {
				t.Errorf("%d samples arrived, want %d", got, admitted)
			}
		})
	}
}

func TestARuleChangesTheQoSThatPeersSee(t *testing.T) {
	t.Parallel()
	link, pub := linkOf(t, 1), underPolicy(t, "rules", "Qos", "is_writer ? {'reliability': 'best-effort'} : {}")
	link.a.Start(pub.passive("pub"))
	link.b.Start(Gyre(t).passive("sub")).AwaitLine(`cannot match.*DDSPerfRDataKS.*Reliability.*best-effort`)
}

func TestLabelsDecideAMatch(t *testing.T) {
	t.Parallel()
	pub := underPolicy(t, "rules", "Labels", "site=lab", "Match", "writer.labels.site == reader.labels.get('site', '')")
	subAt := func(site string) Program { return underPolicy(t, "rules", "Labels", "site="+site) }

	link := linkOf(t, 1)
	stranger, publisher := link.b.Start(subAt("field").passive("sub")), link.a.Start(pub.active("pub", Load{Size: size.K, Rate: 200}))
	publisher.AwaitLine(`cannot match.*writer.labels.site == .*site=lab.*site=field`)

	// Only a colleague can make the publisher start.
	command := subAt("lab").passive("sub")
	command.Args = append(command.Args, "--count=50")
	colleague := link.b.Start(command)
	requireSuccess(t, colleague, colleague.Wait(2*testbed.Patience))
	if got := subAt("field").received(stranger, 0); got != 0 {
		t.Errorf("%d samples reached another site", got)
	}
}

func TestAWrongExpressionIsReportedAtItsLine(t *testing.T) {
	t.Parallel()
	sub := linkOf(t, 1).a.Start(underPolicy(t, "rules", "Labels", "site=lab", "Match", "writer.lables.site == 'lab'").passive("sub"))
	sub.AwaitLine(`policy.xml:3:\d+: .*rules.*Param Match: at 1:7 of the expression: undefined field 'lables'`)
	if status := sub.Wait(testbed.Patience); status != 1 {
		t.Errorf("exit status %d", status)
	}
}
