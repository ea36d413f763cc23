package qos

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"
)

// ErrImmutable is matched by the error for a change to a policy that is fixed
// once its entity is enabled.
var ErrImmutable = errors.New("immutable QoS")

func (s *Set) check() error {
	if s.TimeBasedFilter > s.Deadline {
		return fmt.Errorf("%w: TimeBasedFilter(%v) exceeds Deadline(%v)", ErrInconsistent, s.TimeBasedFilter, s.Deadline)
	}
	err := s.Limits.check("KeepLast", s.History, "")
	if s.DurableHistory == nil {
		return cmp.Or(err, s.DurableLimits.check("KeepLast", s.History, "the durable "))
	}
	return cmp.Or(err,
		Limits{MaxSamples: s.MaxSamples}.check("DurableKeepLast", *s.DurableHistory, ""),
		s.DurableLimits.check("DurableKeepLast", *s.DurableHistory, "the durable "))
}

// check follows 2.2.3.19. A history that keeps all has no depth.
func (l Limits) check(depthName string, h History, whose string) error {
	atMost := func(name string, n int, limitName string, limit int) error {
		if limit == 0 || n <= limit {
			return nil
		}
		return fmt.Errorf("%w: %s(%d) exceeds %s%s(%d)", ErrInconsistent, name, n, whose, limitName, limit)
	}
	return cmp.Or(
		atMost(depthName, h.Depth, "MaxSamplesPerInstance", l.MaxSamplesPerInstance),
		atMost(depthName, h.Depth, "MaxSamples", l.MaxSamples),
		atMost("MaxSamplesPerInstance", l.MaxSamplesPerInstance, "MaxSamples", l.MaxSamples))
}

// durabilityService is that policy in a form that compares.
type durabilityService struct {
	history History
	limits  Limits
	cleanup time.Duration
}

func (s *Set) durabilityService() durabilityService {
	service := durabilityService{limits: s.DurableLimits, cleanup: s.DurableCleanupDelay}
	if s.DurableHistory != nil {
		service.history = *s.DurableHistory
	}
	return service
}

// CheckChange returns an [ErrImmutable] if an enabled entity cannot go from one
// QoS to the other (2.2.3).
func CheckChange(from, to *Set) error {
	for _, p := range []struct {
		name string
		same bool
	}{
		{"Reliability", from.Reliability == to.Reliability && from.MaxBlockingTime == to.MaxBlockingTime},
		{"Durability", from.Durability == to.Durability},
		{"DurabilityService", from.durabilityService() == to.durabilityService()},
		{"History", from.History == to.History},
		{"ResourceLimits", from.Limits == to.Limits},
		{"Liveliness", from.liveliness() == to.liveliness()},
		{"Ownership", from.Ownership == to.Ownership},
		{"DestinationOrder", from.DestinationOrder == to.DestinationOrder},
		{"Presentation", from.presentation() == to.presentation()},
		{"DataRepresentation", slices.Equal(from.Representations, to.Representations)},
	} {
		if !p.same {
			return fmt.Errorf("%w: %s cannot be changed", ErrImmutable, p.name)
		}
	}
	return nil
}
