package main

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// grid is what each round of these cases writes: two topics of three instances.
const (
	grid     = "--num-topics 2 --num-instances 3 "
	gridSize = 6
)

// Neither vendor makes or awaits coherent sets, nor orders across instances.
func TestPresentation(t *testing.T) {
	t.Parallel()
	const toAll = gyreOnly | toCyclone | toFastDDS
	playAll(t, []scene{
		{"instance_by_instance", gyreOnly, instanceByInstance},
		{"order_of_a_topic", gyreOnly | fromCyclone, orderOfWriting("t", 1, "")},
		{"order_of_a_group", gyreOnly, orderOfWriting("g", 2, "")},
		{"order_of_a_group_by_reading", gyreOnly, orderOfWriting("g", 2, "-R")},
		{"sets_of_an_instance", gyreOnly, wholeSets("i", func(s sighting) string { return s.topic + s.color })},
		{"sets_of_a_topic", gyreOnly, wholeSets("t", func(s sighting) string { return s.topic })},
		{"sets_of_a_group", gyreOnly, wholeSets("g", func(sighting) string { return "" })},
		{"sets_of_a_topic_to_a_plain_reader", toAll, setsToPlainReader("t")},
		{"sets_of_a_group_to_a_plain_reader", toAll, setsToPlainReader("g")},
	})
}

func instanceByInstance(s *stage) {
	s.pub(counting + "-D l -w --num-instances 3").untilSize(10)
	s.sub("-k 0 -D l --read-period 200").until("one instance after another", func(seen []sighting) bool {
		n := len(seen)
		return n >= 5 && kinds(seen[n-5:]) == 1
	})
}

func orderOfWriting(scope string, topics int, more string) func(*stage) {
	return func(s *stage) {
		both := fmt.Sprintf("-D l --ordered --access-scope %s --num-topics %d ", scope, topics)
		written := s.pub(counting + both + "-w --num-instances 3").take(60)
		sub := s.sub(both + "-k 0 --take-read --read-period 100 " + more)
		if seen := sub.take(len(written)); !slices.Equal(seen, written) {
			s.Errorf("got %v, want %v", seen, written)
		}
		sub.await("Reading with ordered access, iteration 0")
	}
}

// wholeSets reads more often than sets end. Within a unit, each round of reading
// must have all of a set or none.
func wholeSets(scope string, unit func(sighting) string) func(*stage) {
	const roundsPerSet = 4
	return func(s *stage) {
		both := "--coherent --access-scope " + scope + " "
		sub := s.sub(both + "-k 0 --num-topics 2")
		s.pub(counting + both + grid + fmt.Sprint("--write-period 25 --coherent-sample-count ", roundsPerSet))
		sub.until("six instances", func(seen []sighting) bool { return kinds(seen) == gridSize })
		sub.take(4 * roundsPerSet * gridSize)
		sub.AwaitLine("^Reading coherent sets")
		sub.Stop()

		units := map[string]bool{}
		for _, seen := range sub.sightings() {
			units[unit(seen)] = true
		}
		want := roundsPerSet * gridSize / len(units)
		rounds := strings.Split(sub.Stdout(), "Reading coherent sets, iteration ")
		sample := regexp.MustCompile("(?m)" + sampleLine)
		for _, round := range rounds[1 : len(rounds)-1] { // the interrupt may cut the last
			counts := map[string]int{}
			for _, match := range sample.FindAllStringSubmatch(round, -1) {
				seen := sightingOf(match)
				counts[fmt.Sprint(unit(seen), " set ", (seen.size-1)/roundsPerSet)]++
			}
			for set, count := range counts {
				if count != want {
					s.Errorf("%s has %d samples, want %d, in round %s", set, count, want, round)
				}
			}
		}
	}
}

// setsToPlainReader checks that the marks between sets are no obstacle.
func setsToPlainReader(scope string) func(*stage) {
	return func(s *stage) {
		sub := s.sub("-k 0")
		s.pub(counting + "--coherent --coherent-sample-count 3 --access-scope " + scope)
		s.wantConsecutive(sub.take(30))
		sub.refute("Square     BLUE       NOT_ALIVE")
	}
}
