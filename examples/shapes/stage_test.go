package main

import (
	"fmt"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/examples/internal/exampletest"
	"github.com/gyredds/gyre/internal/peers"
	"github.com/gyredds/gyre/internal/testbed"
)

func TestMain(m *testing.M) {
	exampletest.Divert(main)
	testbed.Elevate()
	testbed.Overlap(8)
	m.Run()
}

var (
	gyre = &peers.Product{Name: "Gyre", Shapes: func(_ testing.TB, args ...string) *exec.Cmd {
		cmd := exampletest.Command(args...)
		cmd.Env = append(cmd.Env, "GORACE=halt_on_error=1 atexit_sleep_ms=0")
		return cmd
	}}
	cyclone, fastDDS = peers.Cyclone, peers.FastDDS
)

// A pairing is the products that publish and subscribe, as one of a set.
type pairing uint8

const (
	gyreOnly pairing = 1 << iota
	toCyclone
	fromCyclone
	toFastDDS
	fromFastDDS

	withCyclone = toCyclone | fromCyclone
	withFastDDS = toFastDDS | fromFastDDS
	everyone    = gyreOnly | withCyclone | withFastDDS
)

// casts gives each pairing the one XCDR version in which the vendor knows the type.
var casts = []struct {
	pairing
	publisher, subscriber *peers.Product
	version               string
}{
	{gyreOnly, gyre, gyre, ""},
	{toCyclone, gyre, cyclone, "-x 2"},
	{fromCyclone, cyclone, gyre, "-x 2"},
	{toFastDDS, gyre, fastDDS, "-x 1"},
	{fromFastDDS, fastDDS, gyre, "-x 1"},
}

// A scene is a case, and the pairings that support it.
type scene struct {
	name string
	pairing
	play func(*stage)
}

// A stage has a host for publishers and a host for subscribers.
type stage struct {
	*testing.T
	publisher, subscriber *peers.Product
	near, far             *testbed.Host
	version               string
	// config is the GYRE_URI of the programs that start from now on.
	config   string
	programs []*program
}

func playAll(t *testing.T, scenes []scene) {
	for _, scene := range scenes {
		for _, cast := range casts {
			if scene.pairing&cast.pairing == 0 {
				continue
			}
			t.Run(fmt.Sprintf("%s/%s_to_%s", scene.name, cast.publisher.Name, cast.subscriber.Name), func(t *testing.T) {
				t.Parallel()
				s := &stage{T: t, publisher: cast.publisher, subscriber: cast.subscriber, version: cast.version}
				s.near, s.far = testbed.Pair(t)
				scene.play(s)
				for _, p := range s.programs {
					p.checkConduct()
				}
			})
		}
	}
}

// pub starts a publisher. Flags are split at spaces, and more are not.
func (s *stage) pub(flags string, more ...string) *program {
	s.Helper()
	return s.start(s.publisher, s.near, "-P "+flags, more)
}

// sub is like pub. The subscriber reads often unless the flags say otherwise.
func (s *stage) sub(flags string, more ...string) *program {
	s.Helper()
	return s.start(s.subscriber, s.far, "-S --read-period 20 "+flags, more)
}

func (s *stage) start(product *peers.Product, host *testbed.Host, flags string, more []string) *program {
	s.Helper()
	cmd := product.Shapes(s.T, append(strings.Fields("-t Square "+s.version+" "+flags), more...)...)
	cmd.Env = append(cmd.Env, "GYRE_URI="+s.config)
	p := &program{Process: host.Start(cmd), t: s.T, product: product}
	s.programs = append(s.programs, p)
	p.AwaitLine(`^Create (writer|reader) for topic: `)
	return p
}

// A program is a running publisher or subscriber.
type program struct {
	*testbed.Process
	t       *testing.T
	product *peers.Product
}

// A sighting is a sample as it was printed.
type sighting struct {
	topic, color string
	x, y, size   int
	payload      string
}

const sampleLine = `^(\S+) +(\S+) +(\d{3}) (\d{3}) \[(\d+)\]( \{\d+\})?$`

func sightingOf(match []string) sighting {
	x, _ := strconv.Atoi(match[3]) // The pattern has only digits there.
	y, _ := strconv.Atoi(match[4])
	size, _ := strconv.Atoi(match[5])
	return sighting{match[1], match[2], x, y, size, match[6]}
}

// next waits for the next sample.
func (p *program) next() sighting {
	p.t.Helper()
	return sightingOf(p.AwaitLine(sampleLine))
}

// take waits for the next count samples.
func (p *program) take(count int) []sighting {
	p.t.Helper()
	seen := make([]sighting, count)
	for i := range seen {
		seen[i] = p.next()
	}
	return seen
}

// until takes samples until they show something. A busy machine can only delay that.
func (p *program) until(what string, shown func(seen []sighting) bool) (seen []sighting) {
	p.t.Helper()
	for deadline := time.Now().Add(testbed.Patience); time.Now().Before(deadline); {
		if seen = append(seen, p.next()); shown(seen) {
			return seen
		}
	}
	p.t.Fatalf("%s did not show %s within %v", p, what, testbed.Patience)
	return nil
}

// untilSize takes samples up to one of that size.
func (p *program) untilSize(size int) []sighting {
	p.t.Helper()
	return p.until(fmt.Sprint("size ", size), func(seen []sighting) bool { return seen[len(seen)-1].size == size })
}

func (p *program) lines() []string { return strings.Split(strings.TrimSuffix(p.Stdout(), "\n"), "\n") }

// sightings returns all the samples so far.
func (p *program) sightings() (seen []sighting) {
	sample := regexp.MustCompile(sampleLine)
	for _, line := range p.lines() {
		if match := sample.FindStringSubmatch(line); match != nil {
			seen = append(seen, sightingOf(match))
		}
	}
	return seen
}

// await waits for a line that starts so, unless there has been one.
func (p *program) await(start string) {
	p.t.Helper()
	if !p.printed(start) {
		p.AwaitLine("^" + regexp.QuoteMeta(start))
	}
}

func (p *program) printed(start string) bool { return strings.Contains("\n"+p.Stdout(), "\n"+start) }

func (p *program) refute(start string) {
	p.t.Helper()
	if p.printed(start) {
		p.t.Errorf("%s printed %q", p, start)
	}
}

// grammar is all that Gyre's program may print.
var grammar = regexp.MustCompile(strings.NewReplacer("NAME", `(\S.{9}|\S{11,})`, "\n", "", "\t", "").Replace(`
	^(Create topic: \S+\n)+
	((Create writer for topic: \S+ color: \S+\n)+|(Create reader for topic: \S+\n)+)
	((
		on_((publication|subscription)_matched|(offered|requested)_(incompatible_qos|deadline_missed)|liveliness_changed)\(\).*|
		NAME NAME (\d{3} \d{3} \[\d+\]( \{255\})?|NOT_ALIVE_(NO_WRITERS|DISPOSED)_INSTANCE_STATE)|
		Reading (coherent sets|with ordered access), iteration \d+|
		(Started|Finished) Coherent Set
	)\n)*$`))

// checkConduct interrupts Gyre's program, and checks what holds in every case.
func (p *program) checkConduct() {
	p.t.Helper()
	if p.product != gyre {
		return
	}
	if status := p.Stop(); status != 0 {
		p.t.Errorf("%s: exit status %d", p, status)
	}
	if !grammar.MatchString(p.Stdout()) {
		p.t.Errorf("%s printed a line that is faulty or out of place", p)
	}
	if p.printed("Create reader") {
		beforeMatch, _, _ := strings.Cut(p.Stdout(), "on_subscription_matched()")
		if regexp.MustCompile("(?m)" + sampleLine).MatchString(beforeMatch) {
			p.t.Errorf("%s printed a sample before its match", p)
		}
	}
}

func sizes(seen []sighting) []int {
	list := make([]int, len(seen))
	for i, s := range seen {
		list[i] = s.size
	}
	return list
}

// runs returns the lengths of the stretches in which sizes count up.
func runs(seen []sighting) (lengths []int) {
	for i, s := range seen {
		if i == 0 || s.size != seen[i-1].size+1 {
			lengths = append(lengths, 0)
		}
		lengths[len(lengths)-1]++
	}
	return lengths
}

func (s *stage) wantConsecutive(seen []sighting) {
	s.Helper()
	if len(runs(seen)) != 1 {
		s.Errorf("got the sizes %v, want them to count up", sizes(seen))
	}
}

func (s *stage) wantOnly(color string, seen []sighting) {
	s.Helper()
	if i := slices.IndexFunc(seen, func(x sighting) bool { return x.color != color }); i >= 0 {
		s.Errorf("got %+v, want only %s", seen[i], color)
	}
}

// kinds counts the pairs of topic and color.
func kinds(seen []sighting) int {
	set := map[[2]string]bool{}
	for _, s := range seen {
		set[[2]string{s.topic, s.color}] = true
	}
	return len(set)
}
