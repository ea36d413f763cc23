package main

import (
	"fmt"
	"strings"
	"testing"
)

// meet expects a match, and samples.
func meet(offered, requested string) func(*stage) {
	return func(s *stage) {
		sub, pub := s.sub(requested), s.pub(offered)
		if got := sub.next(); got.topic != "Square" || got.color != "BLUE" || got.size != 20 || got.payload != "" {
			s.Errorf("got %+v, want a BLUE Square of size 20 without a payload", got)
		}
		pub.await("on_publication_matched()")
		sub.await("on_subscription_matched()")
		if sub.product != fastDDS { // which tracks only finite leases
			sub.await("on_liveliness_changed()")
		}
	}
}

// clash expects both sides to refuse the other, and Gyre to name the policy.
func clash(offered, requested, policy string) func(*stage) {
	return func(s *stage) {
		sub, pub := s.sub(requested), s.pub(offered)
		pub.await("on_offered_incompatible_qos()")
		sub.await("on_requested_incompatible_qos()")
		pub.refute("on_publication_matched()")
		sub.refute("on_subscription_matched()")
		for _, p := range s.programs {
			if p.product == gyre && !strings.Contains(p.Stdout(), "("+policy) {
				s.Errorf("%s does not blame %s", p, policy)
			}
		}
	}
}

// miss expects silence, for as long as a later publisher takes to get through.
func miss(stray, requested string) func(*stage) {
	return func(s *stage) {
		sub, pub := s.sub(requested), s.pub("-c RED "+stray)
		s.pub(requested)
		s.wantOnly("BLUE", sub.take(10))
		pub.refute("on_publication_matched()")
		for _, p := range s.programs {
			// Cyclone takes another partition for an incompatible QoS.
			if p.product != cyclone && strings.Contains(p.Stdout(), "incompatible") {
				s.Errorf("%s reports an incompatible QoS", p)
			}
		}
	}
}

func TestMatching(t *testing.T) {
	t.Parallel()
	const presenting = gyreOnly | withCyclone // Fast DDS does not compare Presentation.
	playAll(t, []scene{
		{"defaults", everyone, meet("", "")},
		{"same_domain", everyone, meet("-d 7", "-d 7")},
		{"other_domain", everyone, miss("-d 0", "-d 1")},
		{"other_topic", everyone, miss("-t Circle", "")},
		{"same_partition", everyone, meet("-p north", "-p north")},
		{"wildcard_reader", everyone, meet("-p north", "-p n*")},
		{"wildcard_writer", everyone, meet("-p n?rth", "-p north")},
		{"other_partition", everyone, miss("-p south", "-p north")},
		{"default_partition", everyone, miss("", "-p north")},

		{"best_effort", everyone, meet("-b", "-b")},
		{"reliable_to_best_effort", everyone, meet("-r", "-b")},
		{"best_effort_to_reliable", everyone, clash("-b", "-r", "Reliability")},
		{"best_effort_to_default", gyreOnly, clash("-b", "", "Reliability")},

		{"shorter_deadline", everyone, meet("-f 3000", "-f 5000")},
		{"equal_deadline", everyone, meet("-f 5100", "-f 5100")},
		{"longer_deadline", everyone, clash("-f 7000", "-f 5000", "Deadline")},

		{"shared_ownership", gyreOnly, meet("-s -1", "")},
		{"exclusive_ownership", everyone, meet("-s 0", "-s 9")},
		{"shared_to_exclusive", everyone, clash("-s -1", "-s 3", "Ownership")},
		{"exclusive_to_shared", everyone, clash("-s 3", "-s -1", "Ownership")},

		{"xcdr1_is_the_default", gyreOnly, meet("-x 1", "")},
		{"xcdr2", gyreOnly, meet("-x 2", "-x 2")},
		{"xcdr1_to_xcdr2", gyreOnly | toCyclone, clash("-x 1", "-x 2", "DataRepresentation")},
		{"xcdr2_to_xcdr1", gyreOnly | fromCyclone, clash("-x 2", "-x 1", "DataRepresentation")},

		{"wider_scope", presenting, meet("--access-scope g --ordered", "--access-scope t --ordered")},
		{"instance_to_topic_scope", presenting, clash("--access-scope i --ordered", "--access-scope t --ordered", "Presentation")},
		{"topic_to_group_scope", presenting, clash("--access-scope t --ordered", "--access-scope g --ordered", "Presentation")},
		{"order_not_offered", presenting, clash("--coherent", "--ordered", "Presentation")},
		{"coherence_not_offered", presenting, clash("--ordered", "--coherent", "Presentation")},
		{"coherence_of_topics", presenting, meet("--access-scope t --coherent", "--access-scope t --coherent")},
		{"presentation_of_groups", presenting, meet("--access-scope g --coherent --ordered", "--access-scope g --coherent --ordered")},
	})
}

func TestDurabilityMatching(t *testing.T) {
	t.Parallel()
	const weakestFirst = "vltp"
	var scenes []scene
	for i, offered := range weakestFirst {
		for j, requested := range weakestFirst {
			pub, sub := fmt.Sprintf("-D %c", offered), fmt.Sprintf("-D %c", requested)
			c := scene{fmt.Sprintf("%c_to_%c", offered, requested), everyone, meet(pub, sub)}
			if i < j {
				c.play = clash(pub, sub, "Durability")
			}
			// Fast DDS needs a database for more than transient-local.
			if i > 1 {
				c.pairing &^= fromFastDDS
			}
			if j > 1 {
				c.pairing &^= toFastDDS
			}
			scenes = append(scenes, c)
		}
	}
	playAll(t, scenes)
}
