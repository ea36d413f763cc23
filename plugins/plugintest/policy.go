package plugintest

import (
	"context"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/gyredds/gyre/plugins/policy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/qos"
)

const (
	typeName = "plugintest::Sample"
	hookRule = "a hook answers at once: to hold a sample back, give it a Verdict with a Delay"
)

// Policy checks a QoS policy in this process. Each call of create returns a new one.
func Policy(create func() policy.Policy, options Options) Suite {
	return inProcess(create, options, policyChecks)
}

type policySubject struct {
	create func(*trial) policy.Policy
}

func policyChecks(create func(*trial) policy.Policy) []check {
	s := policySubject{create}
	open := func(t *trial, params map[string]string) (io.Closer, error) {
		j, err := s.open(t, params)
		return j.policy, err
	}
	return append(lifecycle{open}.checks(),
		check{"resolves to a valid QoS", s.resolves, false},
		check{"judges matches", s.matches, false},
		check{"gives each sample a valid verdict", s.admits, false},
		check{"answers at once, from many goroutines", s.answersAtOnce, false},
	)
}

// A judge is an instance of a policy.
type judge struct {
	policy.Hooks
	t      *trial
	policy policy.Policy
}

func (s policySubject) open(t *trial, params map[string]string) (*judge, error) {
	j := &judge{t: t, policy: s.create(t)}
	err := t.open(j.policy, func(ctx context.Context) (err error) {
		j.Hooks, err = j.policy.Open(ctx, policy.Settings{Domain: t.domain, Params: params, Logger: t.Logger})
		return err
	})
	if j.PayloadBytes < 0 || j.PayloadBytes > policy.MaxPayloadBytes {
		t.fatal("PayloadBytes is %d; keep it from 0 to %d", j.PayloadBytes, policy.MaxPayloadBytes)
	}
	return j, err
}

func (s policySubject) judge(t *trial) *judge {
	j, err := s.open(t, t.Params)
	t.mustHaveOpened(err)
	return j
}

func (s policySubject) resolves(t *trial) {
	j := s.judge(t)
	if j.Resolve == nil {
		t.skip("it has no Resolve hook")
	}
	j.resolve(qos.WriterEntity)
	j.resolve(qos.ReaderEntity)
}

func (s policySubject) matches(t *trial) {
	j := s.judge(t)
	if j.Match == nil {
		t.skip("it has no Match hook")
	}
	j.match(nil) // as from another product
	j.match(map[string]string{"x": strings.Repeat("?", policy.MaxLabelBytes-1)})
}

func (s policySubject) admits(t *trial) {
	j := s.judge(t)
	if j.Admit == nil {
		t.skip("it has no Admit hook")
	}
	writer := newGUID()
	kept := j.admit(writer, 1, 4)
	for i := range kept {
		kept[i] = policy.Verdict{Delay: -1}
	}
	j.admit(writer, policy.MaxBatch, 256)
	j.admit(writer, policy.MaxBatchBytes/policy.MaxPayloadBytes, 16<<20)
	if slices.ContainsFunc(kept, func(v policy.Verdict) bool { return v != policy.Verdict{Delay: -1} }) {
		t.fatal("verdicts were written after Admit had returned; keep neither of its slices")
	}
}

func (s policySubject) answersAtOnce(t *trial) {
	const rounds = 32
	j := s.judge(t)
	deadline := time.Now().Add(t.Patience)
	t.together(callers, func(int) {
		writer := newGUID()
		for range rounds {
			if j.Resolve != nil {
				j.resolve(qos.WriterEntity)
			}
			if j.Match != nil {
				j.match(nil)
			}
			if j.Admit != nil {
				j.admit(writer, 16, 1024)
			}
			if time.Now().After(deadline) {
				t.fatal("%d calls of each hook took over %s; %s", rounds, t.Patience, hookRule)
			}
		}
	})
}

func newGUID() rtps.GUID { return rtps.GUID{Prefix: newPrefix(), Entity: 0x102} }

func (j *judge) endpoint(entity qos.Entity) policy.Endpoint {
	return policy.Endpoint{IsWriter: entity == qos.WriterEntity, IsLocal: true, Topic: j.t.Topic, Type: typeName, QoS: qos.Default(entity)}
}

func (j *judge) ask(hook string, do func() error) error {
	err := j.t.call(hook, hookRule, do)
	if errors.Is(err, policy.ErrUnavailable) {
		j.t.eventually(func() bool { return false }) // the host is about to give the cause
		j.t.fatal("%s failed: %w", hook, err)
	}
	return err
}

func (j *judge) resolve(entity qos.Entity) {
	t, resolved := j.t, j.endpoint(entity)
	resolved.Labels = map[string]string{}
	if j.ask("Resolve", func() error { return j.Resolve(t.ctx, &resolved) }) != nil {
		return // a policy may refuse an endpoint
	}
	if _, err := qos.Update(entity, resolved.QoS, nil, nil); err != nil {
		t.fatal("Resolve left a %s that cannot be created: %w; change policies that depend on each other together", entity, err)
	}
	size := 0
	for name, value := range resolved.Labels {
		size += len(name) + len(value)
	}
	if size > policy.MaxLabelBytes {
		t.fatal("Resolve left %d bytes of labels; keep to policy.MaxLabelBytes, which is %d", size, policy.MaxLabelBytes)
	}
	resolved.QoS, resolved.Labels = qos.Default(entity), nil
	if !reflect.DeepEqual(resolved, j.endpoint(entity)) {
		t.fatal("Resolve changed what the %s is; change only QoS and Labels", entity)
	}
}

// match asks about a local writer and a remote reader with the labels, and the reverse.
func (j *judge) match(labels map[string]string) {
	for remote := range 2 {
		ends := [2]policy.Endpoint{j.endpoint(qos.WriterEntity), j.endpoint(qos.ReaderEntity)}
		ends[0].GUID, ends[1].GUID = newGUID(), newGUID()
		ends[remote].IsLocal, ends[remote].Labels = false, labels
		if err := j.ask("Match", func() error {
			_, err := j.Match(j.t.ctx, ends[0], ends[1])
			return err
		}); err != nil {
			j.t.fatal("Match failed: %w; a peer may have any labels or none, and to keep two apart, return a refusal, not an error", err)
		}
	}
}

func (j *judge) admit(writer rtps.GUID, count, size int) []policy.Verdict {
	t, now := j.t, time.Now()
	build := func() []policy.Sample {
		samples := make([]policy.Sample, count)
		for i := range samples {
			payload := make([]byte, min(size, j.PayloadBytes))
			copy(payload, "\x00\x01") // CDR, little-endian
			samples[i] = policy.Sample{Size: size, Instance: [16]byte{byte(i % 4)}, Timestamp: now, Payload: payload}
		}
		return samples
	}
	samples, verdicts := build(), make([]policy.Verdict, count)
	if err := j.ask("Admit", func() error {
		return j.Admit(t.ctx, policy.Writer{GUID: writer, Topic: t.Topic, Type: typeName}, samples, verdicts)
	}); err != nil {
		t.fatal("Admit failed on %d samples of %d bytes: %w; give one verdict for each, and to refuse a sample, set Drop", count, size, err)
	}
	if !reflect.DeepEqual(samples, build()) {
		t.fatal("Admit changed its samples, which are the writer's own; only read them")
	}
	for _, verdict := range verdicts {
		if verdict.Delay < 0 || verdict.Delay > policy.MaxDelay {
			t.fatal("a verdict has a Delay of %s; keep it from 0 to %s, and set Again on what would wait longer", verdict.Delay, policy.MaxDelay)
		}
	}
	return verdicts
}
