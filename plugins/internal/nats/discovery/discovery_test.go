package discovery

import (
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/internal/wire"
	"github.com/gyredds/gyre/plugins/internal/nats/natstest"
	"github.com/gyredds/gyre/plugins/plugintest"
	"github.com/gyredds/gyre/plugins/strategy"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
)

func TestMain(m *testing.M) {
	testbed.Overlap(8)
	m.Run()
}

type params = map[string]string

// A scout is a registry and what it has reported. A test names participants by
// their first byte.
type scout struct {
	*Registry
	t   *testing.T
	log *natstest.Log

	mu               sync.Mutex
	found, withdrawn map[byte]int
}

func open(t *testing.T, domain rtps.DomainID, p params, participants ...byte) *scout {
	t.Helper()
	s := &scout{Registry: New(), t: t, log: natstest.NewLog(t), found: map[byte]int{}, withdrawn: map[byte]int{}}
	natstest.Must(t, s.Open(t.Context(), network.Settings{Domain: domain, Params: p, Logger: s.log.Logger}, s))
	t.Cleanup(func() { s.Close() })
	s.list(participants...)
	return s
}

func announcement(t *testing.T, name byte) strategy.Announcement {
	t.Helper()
	prefix := rtps.Prefix{name}
	payload, err := (&wire.Participant{Prefix: prefix, Lease: time.Minute}).Marshal(wire.LittleEndian)
	natstest.Must(t, err)
	data := wire.Data{Endpoints: wire.Endpoints{Writer: wire.AnnouncementWriter}, Seq: 1, Payload: payload}
	return strategy.Announcement{Participant: prefix, Message: data.Append(wire.AppendHeader(nil, wire.Version25, prefix), wire.LittleEndian)}
}

func (s *scout) list(participants ...byte) {
	var local strategy.Local
	for _, name := range participants {
		local.Participants = append(local.Participants, announcement(s.t, name))
	}
	natstest.Must(s.t, s.Update(s.t.Context(), local))
}

func (s *scout) Addresses([]strategy.Address)      { s.t.Error("it reported addresses") }
func (s *scout) Failed(err error)                  { s.t.Error(err) }
func (s *scout) Found(a strategy.Announcement)     { s.add(s.found, a.Participant[0], 1) }
func (s *scout) Withdrawn(participant rtps.Prefix) { s.add(s.withdrawn, participant[0], 1) }

func (s *scout) add(counts map[byte]int, name byte, n int) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	counts[name] += n
	return counts[name]
}

func (s *scout) await(counts map[byte]int, name byte, times int) {
	s.t.Helper()
	natstest.Eventually(s.t, fmt.Sprintf("%c is reported %d times", name, times), func() bool { return s.add(counts, name, 0) >= times })
}

func (s *scout) never(counts map[byte]int, names ...byte) {
	s.t.Helper()
	for _, name := range names {
		if s.add(counts, name, 0) > 0 {
			s.t.Errorf("%c was reported", name)
		}
	}
}

func serve(t *testing.T) (url string, js jetstream.JetStream) {
	t.Helper()
	url = natstest.Serve(t, &server.Options{JetStream: true, StoreDir: t.TempDir()}).ClientURL()
	js, err := jetstream.New(natstest.Connect(t, url))
	natstest.Must(t, err)
	return url, js
}

func key(name byte) string { return fmt.Sprintf("0.%x%022d", name, 0) }

func TestItKeepsTheContract(t *testing.T) {
	url, _ := serve(t)
	for name, p := range map[string]params{
		"existing": {"URL": url},
		"embedded": {"Listen": natstest.FreeAddress(t).String(), "Store": t.TempDir()},
	} {
		t.Run(name, func(t *testing.T) {
			plugintest.Discovery(func() strategy.Strategy { return New() }, plugintest.Options{
				Params: p, WrongParams: params{"Bucket": "a.>", "Replicas": "6", "TTL": "0s"}, Logger: natstest.NewLog(t).Logger,
			}).Test(t)
		})
	}
}

func TestAnEmbeddedServerNeedsAStore(t *testing.T) {
	err := New().Open(t.Context(), network.Settings{Params: params{"Listen": natstest.FreeAddress(t).String()}}, nil)
	if err == nil || !strings.HasPrefix(err.Error(), "Param Store") {
		t.Errorf("got %v", err)
	}
}

func TestEntriesAreRefreshedOrExpireWithoutAWithdrawal(t *testing.T) {
	t.Parallel()
	url, js := serve(t)
	// This bucket marks what expires, and its TTL is the one to go by.
	kv, err := js.CreateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: "gyre", TTL: time.Second, LimitMarkerTTL: time.Minute})
	natstest.Must(t, err)
	p := params{"URL": url, "TTL": "1h"}
	a, b := open(t, 0, p, 'a'), open(t, 0, p, 'b')
	a.await(a.found, 'b', 4)

	b.Close()
	natstest.Eventually(t, "the entry expires", func() bool {
		history, err := kv.History(t.Context(), key('b'))
		return err == nil && history[0].Operation() == jetstream.KeyValuePurge
	})
	open(t, 0, p, 'c')
	a.await(a.found, 'c', 1)
	a.never(a.withdrawn, 'b')
}

func TestCloseWithdrawsOnlyThoseThatLeft(t *testing.T) {
	t.Parallel()
	url, _ := serve(t)
	p := params{"URL": url}
	a, b := open(t, 0, p), open(t, 0, p, 'l', 's')
	a.await(a.found, 'l', 1)
	a.await(a.found, 's', 1)
	b.list('s')
	b.Close()
	a.await(a.withdrawn, 'l', 1)

	open(t, 0, p, 'n') // a restart that has yet to hear of s
	a.await(a.found, 'n', 1)
	a.never(a.withdrawn, 's')
}

func TestAnOutageWithdrawsOnlyThoseThatLeftDuringIt(t *testing.T) {
	t.Parallel()
	address := natstest.FreeAddress(t)
	start := func() *server.Server { // with an empty store
		return natstest.Serve(t, &server.Options{Port: int(address.Port()), JetStream: true, StoreDir: t.TempDir()})
	}
	p := params{"URL": "nats://" + address.String()}
	a, b := open(t, 0, p), open(t, 0, p, 'l', 's')
	s := start()
	a.await(a.found, 'l', 1)
	natstest.Stop(s)

	b.list('s', 'n')
	start()
	a.await(a.found, 'n', 1)
	a.await(a.withdrawn, 'l', 1)
	a.never(a.withdrawn, 's')
}

func TestADeletedBucketIsMadeAgain(t *testing.T) {
	t.Parallel()
	url, js := serve(t)
	p := params{"URL": url, "TTL": "1s"}
	a := open(t, 0, p, 'a')
	a.await(a.found, 'a', 1)
	natstest.Must(t, js.DeleteKeyValue(t.Context(), "gyre"))
	b := open(t, 0, p, 'b')
	a.await(a.found, 'b', 1)
	b.await(b.found, 'a', 1)
}

func TestOtherDomainsAndForeignEntriesAreIgnored(t *testing.T) {
	t.Parallel()
	url, js := serve(t)
	kv, err := js.CreateKeyValue(t.Context(), jetstream.KeyValueConfig{Bucket: "fleet"})
	natstest.Must(t, err)
	p := params{"URL": url, "Bucket": "fleet"}
	a, stranger := open(t, 0, p), open(t, 10, p, 'd')
	stranger.await(stranger.found, 'd', 1)
	for key, value := range map[string][]byte{
		"0.6b":   announcement(t, 'k').Message,
		key('j'): []byte("RTPS, and then junk"),
		key('m'): announcement(t, 'x').Message,
		key('o'): append(announcement(t, 'o').Message, make([]byte, maxAnnouncement)...),
	} {
		_, err := kv.Put(t.Context(), key, value)
		natstest.Must(t, err)
	}
	open(t, 0, p, 'b')
	a.await(a.found, 'b', 1)
	a.never(a.found, 'd', 'k', 'j', 'm', 'x', 'o')
	a.log.Await("is not a participant's announcement")
	a.log.Await("has no TTL")
}

func TestAServerThatCannotHoldTheBucketIsExplained(t *testing.T) {
	t.Parallel()
	url, _ := serve(t)
	open(t, 0, params{"URL": url, "Replicas": "3"}).log.Await("replicas > 1 not supported")
	plain := open(t, 0, params{"URL": natstest.Serve(t, &server.Options{}).ClientURL()})
	plain.log.Await("it does not serve the bucket gyre")
	plain.log.Await("is JetStream enabled")
}

func TestTheDocumentedPermissionsAreEnough(t *testing.T) {
	t.Parallel()
	user := &server.User{Username: "u", Permissions: &server.Permissions{
		Publish:   &server.SubjectPermission{Allow: []string{"$KV.gyre.>", "$JS.API.>", "$JS.FC.>"}},
		Subscribe: &server.SubjectPermission{Allow: []string{"_INBOX.>"}},
	}}
	s := natstest.Serve(t, &server.Options{JetStream: true, StoreDir: t.TempDir(), Users: []*server.User{user}, NoAuthUser: "u"})
	p := params{"URL": s.ClientURL()}
	a, b := open(t, 0, p), open(t, 0, p, 'b')
	a.await(a.found, 'b', 1)
	b.list()
	a.await(a.withdrawn, 'b', 1)
}

func TestDeparturesAreBounded(t *testing.T) {
	r := newRoster()
	for i := range 2 * maxDepartures {
		r.replace([]strategy.Announcement{{Participant: rtps.Prefix{byte(i), byte(i >> 8)}}})
	}
	if _, departed := r.read(); len(departed) != maxDepartures {
		t.Errorf("%d wait to be deleted", len(departed))
	}
}

func TestAnEmbeddedClusterGrowsItsBucketAndOutlivesTheLeader(t *testing.T) {
	t.Parallel()
	routes := []string{natstest.FreeAddress(t).String(), natstest.FreeAddress(t).String(), natstest.FreeAddress(t).String()}
	var nodes []*scout
	var urls []string
	join := func() {
		listen, i := natstest.FreeAddress(t).String(), len(nodes)
		p := params{"Listen": listen, "Store": t.TempDir(), "ClusterListen": routes[i], "Routes": strings.Join(routes[:2], ","), "TTL": "3s"}
		nodes, urls = append(nodes, open(t, 0, p, 'a'+byte(i))), append(urls, "nats://"+listen)
	}
	join()
	join()
	nodes[0].await(nodes[0].found, 'b', 1)
	join()

	js, err := jetstream.New(natstest.Connect(t, urls[0]), jetstream.WithDefaultTimeout(time.Second))
	natstest.Must(t, err)
	var cluster *jetstream.ClusterInfo
	natstest.Eventually(t, "the bucket has three current replicas", func() bool {
		stream, err := js.Stream(t.Context(), "KV_gyre")
		if err != nil {
			return false
		}
		cluster = stream.CachedInfo().Cluster
		return cluster.Leader != "" && len(cluster.Replicas) == 2 && cluster.Replicas[0].Current && cluster.Replicas[1].Current
	})

	var survivors []*scout
	for i, node := range nodes {
		if natstest.Connect(t, urls[i]).ConnectedServerName() == cluster.Leader {
			node.Close()
		} else {
			survivors = append(survivors, node)
		}
	}
	survivors[0].list('n')
	survivors[1].await(survivors[1].found, 'n', 2)
}
