package main

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

// counting makes a publisher whose samples can be told apart, and never displaced.
const counting = "-z 0 -k 0 --write-period 10 "

func TestDelivery(t *testing.T) {
	t.Parallel()
	playAll(t, []scene{
		{"all_that_is_written", everyone, allThatIsWritten},
		{"payload", everyone, payload},
		{"size_modulo", everyone, sizeModulo},
		{"instances_and_topics", everyone, instancesAndTopics},
		{"default_depth", everyone, depth("", 1)},
		{"depth", everyone, depth("-k 3", 3)},
		{"read", everyone, readRepeats},

		{"late_volatile_reader", everyone, lateReader("-k 0", "-D v", 20)},
		{"late_reader_of_a_short_history", everyone, lateReader("-k 5", "-D l", 15)},
		{"late_reader_gets_all", everyone, lateReaderGetsAll("l")},
		{"late_transient_reader", gyreOnly, lateReaderGetsAll("t")},
		{"late_persistent_reader", gyreOnly, lateReaderGetsAll("p")},

		{"deadline_missed", everyone, deadlineMissed},
		{"lifespan", everyone &^ toFastDDS, lifespan},
		{"time_filter", gyreOnly | fromCyclone | fromFastDDS, timeFilter},

		{"strongest_owns", everyone, strongestOwns},
		{"each_instance_has_an_owner", everyone, bothGetThrough("-s 3 -c RED", "-s 4", "-s 1")},
		{"sharing", everyone, bothGetThrough("", "", "")},

		{"color_filter", everyone, colorFilter},
		{"sql_filter", everyone &^ toCyclone, sqlFilter},
		{"both_filters", gyreOnly, bothFilters},
		{"writer_filters", gyreOnly | withFastDDS, writerFilters},

		{"unregister", everyone, finalNotice("--final-instance-state u", "NO_WRITERS", "DISPOSED")},
		{"dispose", everyone, finalNotice("--final-instance-state d", "DISPOSED", "NO_WRITERS")},
		{"leave", everyone &^ toFastDDS, finalNotice("", "NO_WRITERS", "DISPOSED")},
	})
}

func allThatIsWritten(s *stage) {
	sub, pub := s.sub("-k 0"), s.pub(counting+"-w")
	seen := sub.take(50)
	s.wantConsecutive(seen)
	written := pub.untilSize(seen[len(seen)-1].size)
	if !slices.Equal(seen, written[max(0, len(written)-len(seen)):]) {
		s.Errorf("got %v of %v", seen, written)
	}
}

func payload(s *stage) {
	sub := s.sub("-k 0")
	s.pub("-z 0 -k 0 --additional-payload-size 100000")
	seen := sub.take(5)
	s.wantConsecutive(seen)
	if got := seen[0].payload; got != " {255}" {
		s.Errorf("got the payload %q", got)
	}
}

func sizeModulo(s *stage) {
	s.pub(counting + "-D l --size-modulo 3")
	if got, want := sizes(s.sub("-k 0 -D l").take(7)), []int{1, 2, 3, 1, 2, 3, 1}; !slices.Equal(got, want) {
		s.Errorf("got the sizes %v, want %v", got, want)
	}
}

func instancesAndTopics(s *stage) {
	sub := s.sub("-k 0 -D l --num-topics 2")
	s.pub(counting + "-D l -c RED --num-topics 2 --num-instances 3")
	var firsts []sighting
	sub.until("six instances", func(seen []sighting) bool {
		if last := seen[len(seen)-1]; last.size == 1 {
			firsts = append(firsts, last)
		}
		return len(firsts) == 6
	})
	for _, topic := range []string{"Square", "Square1"} {
		for _, color := range []string{"RED", "RED1", "RED2"} {
			if want := (sighting{topic, color, firsts[0].x, firsts[0].y, 1, ""}); !slices.Contains(firsts, want) {
				s.Errorf("%v lacks %v", firsts, want)
			}
		}
	}
}

// depth has a slow reader, so that each round shows just the newest samples.
func depth(flags string, want int) func(*stage) {
	return func(s *stage) {
		sub := s.sub("--read-period 150 " + flags)
		s.pub(counting)
		sub.until(fmt.Sprint("two rounds of ", want), func(seen []sighting) bool {
			r := runs(seen)
			return len(r) > 3 && r[len(r)-2] == want && r[len(r)-3] == want
		})
	}
}

func readRepeats(s *stage) {
	s.pub("-z 0 -k 0 -D l")
	sub := s.sub("-R -k 0 -D l")
	sub.untilSize(20) // more than fit the first buffer
	sub.untilSize(1)
	s.wantConsecutive(sub.take(19))
}

// lateReader joins once 20 samples are written, and must get none below least.
func lateReader(offered, requested string, least int) func(*stage) {
	return func(s *stage) {
		s.pub("-D l -z 0 -w --write-period 10 " + offered).untilSize(20)
		if got := s.sub("-k 0 " + requested).next().size; got < least {
			s.Errorf("the first size is %d, want at least %d", got, least)
		}
	}
}

func lateReaderGetsAll(durability string) func(*stage) {
	return func(s *stage) {
		s.pub(counting + "-w -D " + durability).untilSize(20)
		seen := s.sub("-k 0 -D " + durability).take(40)
		s.wantConsecutive(append([]sighting{{size: 0}}, seen...))
	}
}

func deadlineMissed(s *stage) {
	sub, pub := s.sub("-f 100"), s.pub("-f 100 --write-period 300")
	pub.await("on_offered_deadline_missed()")
	sub.await("on_requested_deadline_missed()")
}

// lifespan is all that can cost a reliable reader that keeps all a sample.
func lifespan(s *stage) {
	sub := s.sub("-k 0 --read-period 400")
	s.pub(counting + "--lifespan 150")
	sub.until("that samples expire", func(seen []sighting) bool { return len(runs(seen)) > 2 })
}

func timeFilter(s *stage) {
	const separation, count = 250 * time.Millisecond, 5
	s.pub(counting)
	start := time.Now()
	seen := s.sub(fmt.Sprint("-k 0 --time-filter ", separation.Milliseconds())).take(count)
	if took := time.Since(start); took < (count-2)*separation || len(runs(seen)) == 1 {
		s.Errorf("got the sizes %v within %v", sizes(seen), took)
	}
}

func strongestOwns(s *stage) {
	sub := s.sub("-k 0 -s 1")
	s.pub("-s 3 -z 30")
	sub.untilSize(30)
	strong := s.pub("-s 4 -z 40")
	sub.untilSize(40)
	if got := sizes(sub.take(15)); slices.Contains(got, 30) {
		s.Errorf("got the sizes %v, of which 30 is the weaker writer's", got)
	}
	strong.Stop()
	sub.untilSize(30)
}

func bothGetThrough(first, second, requested string) func(*stage) {
	return func(s *stage) {
		sub := s.sub("-k 0 " + requested)
		s.pub("-z 30 " + first)
		s.pub("-z 40 " + second)
		for range 3 {
			sub.untilSize(40)
			sub.untilSize(30)
		}
	}
}

func colorFilter(s *stage) {
	sub := s.sub("-k 0 -c BLUE1")
	s.pub(counting + "--num-instances 3")
	seen := sub.take(20)
	s.wantOnly("BLUE1", seen)
	s.wantConsecutive(seen)
}

func sqlFilter(s *stage) {
	s.pub(counting + "-D l --size-modulo 6")
	seen := s.sub("-k 0 -D l", "--cft", "shapesize < 3 OR shapesize = 5").take(30)
	if got, want := sizes(seen), slices.Repeat([]int{1, 2, 5}, 10); !slices.Equal(got, want) {
		s.Errorf("got the sizes %v, want %v", got, want)
	}
}

func bothFilters(s *stage) {
	s.pub(counting + "-D l --size-modulo 6 --num-instances 2")
	seen := s.sub("-k 0 -D l -c BLUE1", "--cft", "shapesize = 2 OR shapesize = 5").take(4)
	s.wantOnly("BLUE1", seen)
	if got, want := sizes(seen), []int{2, 5, 2, 5}; !slices.Equal(got, want) {
		s.Errorf("got the sizes %v, want %v", got, want)
	}
}

// writerFilters looks for the packets of samples, which alone are cut up by IP or
// fill a frame.
func writerFilters(s *stage) {
	if s.publisher == fastDDS { // which does not filter for a reader that takes multicast
		s.config = "<General><AllowMulticast>spdp</AllowMulticast></General>"
	}
	s.sub("-c RED")
	pub := s.pub(counting + "-w --additional-payload-size 3000")
	pub.await("on_publication_matched()")
	samples := s.far.Drop("ip length > 1300")
	pub.SkipLines()
	pub.take(30)
	if n := samples.Drops(); n > 0 {
		s.Errorf("%d packets of samples went to a reader that wants none", n)
	}
	s.sub("-c BLUE")
	samples.AwaitDrops(10)
}

func finalNotice(flags, want, unwanted string) func(*stage) {
	return func(s *stage) {
		sub, pub := s.sub("-k 0"), s.pub("-k 0 --num-instances 3 "+flags)
		sub.until("three instances", func(seen []sighting) bool { return kinds(seen) == 3 })
		pub.Stop()
		for _, color := range []string{"BLUE", "BLUE1", "BLUE2"} {
			sub.await(fmt.Sprintf("Square     %-10s NOT_ALIVE_%s_INSTANCE_STATE", color, want))
		}
		sub.refute(fmt.Sprintf("Square     BLUE       NOT_ALIVE_%s", unwanted))
	}
}
