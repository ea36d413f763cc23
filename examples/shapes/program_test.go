package main

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gyredds/gyre/internal/testbed"
)

func TestProgram(t *testing.T) {
	t.Parallel()
	playAll(t, []scene{
		{"publisher_lines", gyreOnly, publisherLines},
		{"subscriber_lines", gyreOnly, subscriberLines},
		{"motion", gyreOnly, motion},
		{"periods", gyreOnly, periods},
		{"waits_for_acknowledgement", gyreOnly | toCyclone | toFastDDS, waitsForAcknowledgement},
		{"interrupted_while_blocked", gyreOnly, interruptedWhileBlocked},
		{"announcement_period", gyreOnly, announcementPeriod},
		{"fragment_size", gyreOnly | toCyclone | toFastDDS, fragmentSize},
		{"verbosity", gyreOnly, verbosity},
		{"needless_flag", gyreOnly, needlessFlag},
	})
}

func (p *program) finish() {
	p.t.Helper()
	if status := p.Wait(testbed.Patience); status != 0 {
		p.t.Fatalf("%s: exit status %d", p, status)
	}
}

func (p *program) wantLines(want ...string) {
	p.t.Helper()
	p.finish()
	if got := p.lines(); !slices.Equal(got, want) {
		p.t.Errorf("%s printed %q, want %q", p, got, want)
	}
}

func publisherLines(s *stage) {
	pub := s.pub("-c ULTRAMARINE -w -z 7 --num-topics 2 --num-iterations 3 --coherent --coherent-sample-count 2 --additional-payload-size 1")
	seen := pub.take(6)
	line := func(topic string, round int) string {
		return fmt.Sprintf("%s ULTRAMARINE %03d %03d [7] {255}", topic, seen[2*round].x, seen[2*round].y)
	}
	const first, second = "Square    ", "Square1   "
	pub.wantLines(
		"Create topic: Square", "Create topic: Square1",
		"Create writer for topic: Square color: ULTRAMARINE", "Create writer for topic: Square1 color: ULTRAMARINE",
		"Started Coherent Set", line(first, 0), line(second, 0), line(first, 1), line(second, 1), "Finished Coherent Set",
		"Started Coherent Set", line(first, 2), line(second, 2), "Finished Coherent Set")
}

func subscriberLines(s *stage) {
	s.sub("-c RED --num-topics 2 --num-iterations 2 --coherent --ordered").wantLines(
		"Create topic: Square", "Create topic: Square1",
		"Create reader for topic: Square", "Create reader for topic: Square1",
		"Reading coherent sets, iteration 0", "Reading with ordered access, iteration 0",
		"Reading coherent sets, iteration 1", "Reading with ordered access, iteration 1")
}

func motion(s *stage) {
	seen := s.pub("-w --write-period 0 --num-iterations 500").take(500)
	for i, now := range seen[1:] {
		if now.x > 240 || now.y > 270 || now == seen[i] {
			s.Fatalf("the shape went from %+v to %+v", seen[i], now)
		}
	}
}

func periods(s *stage) {
	for flags, start := range map[string]func(string, ...string) *program{"--write-period": s.pub, "--read-period": s.sub} {
		began := time.Now()
		start(flags + " 400 --num-iterations 2").finish()
		if took := time.Since(began); took < 800*time.Millisecond {
			s.Errorf("two rounds with %s 400 took %v", flags, took)
		}
	}
}

// waitsForAcknowledgement loses the last samples, and forbids the writer to linger.
// The pause lets the test decide how many rounds pass before the match.
func waitsForAcknowledgement(s *stage) {
	const rounds = 60
	sub := s.sub("-k 0 -D l")
	s.config = "<Internal><WriterLingerDuration>0s</WriterLingerDuration></Internal>"
	samples := s.far.Drop("ip length > 1300")
	pub := s.pub(fmt.Sprint("-z 0 -k 0 -D l -w --write-period 50 --additional-payload-size 1300 --final-instance-state d --num-iterations ", rounds))
	pub.untilSize(rounds)
	samples.AwaitDrops(samples.Drops() + 3)
	samples.Remove()
	pub.finish()
	s.wantConsecutive(append([]sighting{{size: 0}}, sub.take(rounds)...))
	sub.await("Square     BLUE       NOT_ALIVE_DISPOSED_INSTANCE_STATE")
}

// interruptedWhileBlocked leaves the interrupt, and its exit status, to the stage.
func interruptedWhileBlocked(s *stage) {
	sub := s.sub("-k 0")
	pub := s.pub(counting + "-w --additional-payload-size 1000000 --final-instance-state d")
	sub.next()
	s.far.Drop("").AwaitDrops(20)
	pub.Stop()
}

func announcementPeriod(s *stage) {
	announcements := s.far.Drop("udp dport 7400")
	s.pub("--periodic-announcement 20")
	announcements.AwaitDrops(40) // which takes minutes by default
}

func fragmentSize(s *stage) {
	tshark := testbed.Tool(s, "tshark", "tshark")
	sub := s.sub("-k 0")
	s.pub("-z 0 -k 0 --datafrag-size 512 --additional-payload-size 20000")
	s.wantConsecutive(sub.take(5))
	const field = "rtps.data_frag.size"
	capture := s.far.Start(testbed.Command(tshark, "-nl", "-i", "eth0", "-Y", field, "-T", "fields", "-E", "occurrence=f", "-e", field))
	if got := capture.AwaitLine(`^\d+$`)[0]; got != "512" {
		s.Errorf("fragments have %s bytes", got)
	}
	capture.Stop() // so that it removes its file
}

func verbosity(s *stage) {
	chatty, usual, quiet := s.pub("-b -v d"), s.pub("-b"), s.pub("-b -v e")
	s.sub("-r")
	for p, want := range map[*program][2]bool{chatty: {true, true}, usual: {false, true}, quiet: {false, false}} {
		p.await("on_offered_incompatible_qos()")
		p.Stop()
		if got := [2]bool{strings.Contains(p.Stderr(), "level=INFO"), strings.Contains(p.Stderr(), "level=WARN")}; got != want {
			s.Errorf("%s logged news and warnings: %v, want %v", p, got, want)
		}
	}
}

func needlessFlag(s *stage) {
	sub := s.sub("-w --num-iterations 1")
	sub.finish()
	if want := "shapes: -w has no effect without -P\n"; sub.Stderr() != want {
		s.Errorf("got %q, want %q", sub.Stderr(), want)
	}
}

func TestWrongUsage(t *testing.T) {
	t.Parallel()
	host, _ := testbed.Pair(t)
	for flags, want := range map[string]string{
		"":                                       "one of -P and -S",
		"-P -S -t T":                             "one of -P and -S",
		"-P":                                     "a topic",
		"-P -t T extra":                          `"extra" is not a flag`,
		"-P -t T --shout":                        "not defined: -shout",
		"-P -t T -k":                             "needs an argument",
		"-P -t T -k -1":                          "from 0 to",
		"-P -t T -s -2":                          "from -1 to",
		"-P -t T -z 2147483648":                  "to 2147483647",
		"-P -t T --num-topics 0":                 "from 1 to",
		"-P -t T -D x":                           "one of l, p, t, v",
		"-P -t T -x 3":                           "one of 1, 2",
		"-P -t T --datafrag-size 65536":          "at most 65535 bytes",
		"-P -t T -c " + strings.Repeat("X", 129): "at most 128 bytes",
		"-S -t T --cft z>1":                      `unknown field "z"`,
		"-S -t T -f 10 --time-filter 20":         "inconsistent QoS",
	} {
		p := host.Start(gyre.Shapes(t, strings.Fields(flags)...))
		if status := p.Wait(testbed.Patience); status != 2 || !strings.Contains(p.Stderr(), want) {
			t.Errorf("%s: exit status %d and %q, want 2 and %q", p, status, p.Stderr(), want)
		}
	}

	help := host.Start(gyre.Shapes(t, "-h"))
	if status := help.Wait(testbed.Patience); status != 0 || !strings.Contains(help.Stdout(), "(default 33)") {
		t.Errorf("%s: exit status %d and %q", help, status, help.Stdout())
	}
}
