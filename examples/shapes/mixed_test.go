package main

import "testing"

// In these a Gyre reader shares the writer's datagrams with a vendor's, which
// needs some samples in another form.
func TestMixedReaders(t *testing.T) {
	t.Parallel()
	playAll(t, []scene{
		{"dispose", toCyclone | toFastDDS, disposeForBoth},
		{"sets", toCyclone | toFastDDS, setsForBoth},
	})
}

func (s *stage) gyreSub(flags string) *program {
	s.Helper()
	return s.start(gyre, s.far, "-S --read-period 20 "+flags, nil)
}

func disposeForBoth(s *stage) {
	subs := []*program{s.sub("-k 0"), s.gyreSub("-k 0")}
	pub := s.pub("-k 0 --final-instance-state d")
	for _, sub := range subs {
		sub.next()
	}
	pub.Stop()
	for _, sub := range subs {
		sub.await("Square     BLUE       NOT_ALIVE_DISPOSED_INSTANCE_STATE")
	}
}

func setsForBoth(s *stage) {
	const coherent = "--coherent --access-scope g"
	subs := []*program{s.sub("-k 0"), s.gyreSub("-k 0 " + coherent)}
	s.pub(counting + "--coherent-sample-count 3 " + coherent)
	for _, sub := range subs {
		s.wantConsecutive(sub.take(60))
	}
}
