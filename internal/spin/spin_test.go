package spin

import "testing"

func TestSpinningIsForQuickExchanges(t *testing.T) {
	var s Spinner
	var sent uint64
	spins := func(batches int, sentBetween uint64, outcome func()) (count int) {
		for range batches {
			if sent += sentBetween; s.Worthwhile(sent) {
				count++
				outcome()
			}
		}
		return count
	}
	if n := spins(1000, 0, s.succeeded) + spins(1000, 44, s.succeeded); n != 0 {
		t.Errorf("streams made it spin %d times", n)
	}
	if n := spins(10000, 1, s.failed); n > 100 {
		t.Errorf("slow answers made it spin %d times in 10000", n)
	}
	if n := spins(1000, 1, s.succeeded); n < 1000-maxRest {
		t.Errorf("quick answers made it spin only %d times in 1000", n)
	}
}
