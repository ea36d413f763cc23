package dds_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

// news takes what a built-in reader has, and describes each entry.
func news[T any](t *testing.T, r *dds.Reader[T], describe func(T) string) (all []string) {
	t.Helper()
	pass(time.Second)
	buf := make([]dds.Sample[T], 100)
	for _, s := range buf[:must(r.Take(buf))(t)] {
		if instance, _ := r.Lookup(s.Data); instance != s.Instance {
			t.Errorf("%+v is of instance %v, and Lookup says %v", s.Data, s.Instance, instance)
		}
		if s.Valid {
			all = append(all, describe(s.Data))
		} else {
			all = append(all, s.State.String()+" "+describe(s.Data))
		}
	}
	slices.Sort(all)
	return all
}

func TestParticipantsAreListedWithTheirUserData(t *testing.T) {
	simulate(t, lan, func(t *testing.T, w *world) {
		a, b := w.node(), w.node()
		reader := must(a.participant.NewParticipantsReader())(t)
		describe := func(p dds.ParticipantInfo) string {
			return fmt.Sprintf("%s remote=%t %q", p.Product, p.GUID == b.participant.GUID(), p.UserData)
		}
		equal(t, "at first", news(t, reader, describe), []string{`Gyre remote=false ""`, `Gyre remote=true ""`})
		pass(time.Hour)
		count(t, "samples while nothing changes", news(t, reader, describe), 0)

		check(t, b.participant.SetQoS(qos.UserData([]byte("arm"))))
		equal(t, "after a change", news(t, reader, describe), []string{`Gyre remote=true "arm"`})
		check(t, b.Close())
		equal(t, "after a goodbye", news(t, reader, describe), []string{`disposed Gyre remote=true ""`})
		wantError(t, "SetQoS", reader.SetQoS(qos.KeepAll()), qos.ErrImmutable)
	})
}

func TestEndpointsAreListedWithUserTopicAndGroupData(t *testing.T) {
	describe := func(e dds.EndpointInfo) string {
		return fmt.Sprintf("%s/%s [%s %s %s] %s", e.Topic, e.Type, e.QoS.UserData, e.QoS.TopicData, e.QoS.GroupData, e.Filter)
	}
	simulate(t, lan, func(t *testing.T, w *world) {
		observer, p := w.node().participant, w.node().participant
		writers, readers := must(observer.NewPublicationsReader())(t), must(observer.NewSubscriptionsReader())(t)
		topic := must(dds.NewTopic[message](p, "m", qos.TopicData([]byte("t1"))))(t)
		publisher, subscriber := must(p.NewPublisher(qos.GroupData([]byte("p1"))))(t), must(p.NewSubscriber(qos.GroupData([]byte("s1"))))(t)
		writer := must(topic.NewWriterIn(publisher, qos.UserData([]byte("w1"))))(t)
		must(must(topic.Filter("N > 1"))(t).NewReaderIn(subscriber, qos.UserData([]byte("r1"))))(t)
		equal(t, "writers", news(t, writers, describe), []string{"m/message [w1 t1 p1] "})
		equal(t, "readers", news(t, readers, describe), []string{"m/message [r1 t1 s1] N > 1"})

		check(t, writer.SetQoS(qos.UserData([]byte("w2"))))
		check(t, topic.SetQoS(qos.TopicData([]byte("t2"))))
		check(t, subscriber.SetQoS(qos.GroupData([]byte("s2"))))
		equal(t, "changed writers", news(t, writers, describe), []string{"m/message [w2 t2 p1] "})
		equal(t, "changed readers", news(t, readers, describe), []string{"m/message [r1 t2 s2] N > 1"})
		equal(t, "for a local reader that comes late", news(t, must(p.NewPublicationsReader())(t), describe), []string{"m/message [w2 t2 p1] "})

		check(t, writer.Close())
		equal(t, "closed writers", news(t, writers, describe), []string{"disposed m/message [  ] "})
	})
}

func TestEnableTopicDiscoveryEndpoints(t *testing.T) {
	describe := func(topic dds.TopicInfo) string { return fmt.Sprintf("%s %s", topic.Name, topic.QoS.TopicData) }
	for setting, c := range map[string]struct{ listed, closed []string }{
		"false": {[]string{"messages "}, nil},
		"true":  {[]string{"messages ", "unused data"}, []string{"disposed unused "}},
	} {
		simulate(t, lan, func(t *testing.T, w *world) {
			config := "<Discovery><EnableTopicDiscoveryEndpoints>" + setting + "</></>"
			reader, n := must(w.node(config).participant.NewTopicsReader())(t), w.node(config)
			n.writer()
			unused := must(dds.NewTopic[message](n.participant, "unused", qos.TopicData([]byte("data"))))(t)
			twin := must(dds.NewTopic[message](n.participant, "unused", qos.TopicData([]byte("data"))))(t)
			equal(t, "listed", news(t, reader, describe), c.listed)

			check(t, twin.Close())
			count(t, "changes while one of two is open", news(t, reader, describe), 0)
			check(t, unused.Close())
			equal(t, "closed", news(t, reader, describe), c.closed)
		})
	}
}
