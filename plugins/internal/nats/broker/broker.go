package broker

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/url"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/gyredds/gyre/rtps/network"
)

const (
	shortestPause = 25 * time.Millisecond
	longestPause  = time.Second
	// maxPingsOut is generous, because it is silence that ends a connection.
	maxPingsOut = 30
)

// A Session uses one connection, until it fails or ctx ends. That is when the
// connection is lost or the broker is closed.
type Session func(ctx context.Context, conn *nats.Conn) error

// A Broker runs one session after another. Its zero value is ready to open.
//
// It reconnects by itself, where the client could: that gives up on some errors
// of a server, and cannot be closed while it dials.
type Broker struct {
	config
	log   *slog.Logger
	local *embedded // nil with URL

	complaining sync.Mutex
	complained  map[string]time.Time

	mu      sync.Mutex
	closed  bool
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Open checks the Params, starts the embedded server if there is one, and then
// connects in the background.
func (b *Broker) Open(settings network.Settings, session Session) (err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.closed {
		return net.ErrClosed
	}
	if b.config, err = parse(settings.Params); err != nil {
		return err
	}
	b.log = cmp.Or(settings.Logger, slog.Default())
	b.complained = map[string]time.Time{}
	if b.embedded != nil {
		b.local = &embedded{config: b.config, log: b.log}
		if err := b.local.check(); err != nil {
			return err
		}
		if err := b.local.ensure(); err != nil {
			return err
		}
	}
	ctx, stop := context.WithCancel(context.Background())
	b.stop = stop
	b.running.Go(func() { b.run(ctx, session) })
	return nil
}

// Timeout is how long a server may take to answer.
func (b *Broker) Timeout() time.Duration { return b.timeout }

// Complain logs a warning, at most once a minute for each message. Those are
// remembered, so what varies belongs in err.
func (b *Broker) Complain(message string, err error) {
	b.complaining.Lock()
	defer b.complaining.Unlock()
	if time.Since(b.complained[message]) >= time.Minute {
		b.complained[message] = time.Now()
		b.log.Warn(message, "error", err)
	}
}

// Close returns once the session and the embedded server have ended.
func (b *Broker) Close() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.closed = true
	if b.stop != nil {
		b.stop()
	}
	b.running.Wait()
	if b.local != nil {
		b.local.stop()
	}
}

func (b *Broker) run(ctx context.Context, session Session) {
	var backoff Backoff
	first := rand.IntN(len(b.servers)) // to spread a fleet over the cluster
	for {
		for i := range b.servers {
			server, start := b.servers[(first+i)%len(b.servers)], time.Now()
			connected, err := b.attend(ctx, server, session)
			switch {
			case ctx.Err() != nil:
				return
			case connected:
				b.Complain("disconnected from the NATS server "+server.Host, err)
				if time.Since(start) > longestPause {
					backoff = Backoff{}
				}
			case errors.Is(err, nats.ErrAuthorization):
				b.Complain("the NATS server "+server.Host+" refuses the credentials, or needs some", err)
			default:
				b.Complain("cannot connect to the NATS server "+server.Host, err)
			}
		}
		if !backoff.Wait(ctx) {
			return
		}
	}
}

// attend connects to a server, and runs a session there.
func (b *Broker) attend(ctx context.Context, server *url.URL, session Session) (connected bool, err error) {
	if b.local != nil {
		if err := b.local.ensure(); err != nil {
			return false, err
		}
	}
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	conn, err := b.connect(ctx, server, end)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	b.log.Info("connected to NATS", "server", server.Host)
	end(session(ctx, conn))
	return true, context.Cause(ctx)
}

func (b *Broker) connect(ctx context.Context, server *url.URL, lost func(cause error)) (*nats.Conn, error) {
	tlsConfig, err := b.security.loadTLS()
	if err != nil {
		return nil, err
	}
	if tlsConfig != nil && b.local != nil {
		expectOwnName(tlsConfig)
	}
	options := nats.Options{
		Url: server.String(), Name: "gyre", IgnoreDiscoveredServers: true,
		User: b.security.user, Password: b.security.password, Token: b.security.token, TLSConfig: tlsConfig,
		CustomDialer: dialer{ctx, b.timeout}, SkipHostLookup: true,
		Timeout: b.timeout, FlusherTimeout: b.timeout, PingInterval: b.timeout / 3, MaxPingsOut: maxPingsOut,
		ClosedCB: func(conn *nats.Conn) { lost(cmp.Or(conn.LastError(), nats.ErrConnectionClosed)) },
		AsyncErrorCB: func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if ctx.Err() == nil {
				b.Complain("trouble with the NATS server "+server.Host, err)
			}
		},
	}
	if file := b.security.credentialsFile; file != "" {
		if err := nats.UserCredentials(file)(&options); err != nil {
			return nil, Faultf("Credentials", "%w", err)
		}
	}
	return options.Connect()
}

// A Backoff spaces out attempts, from 25 ms to a second apart.
type Backoff struct{ pause time.Duration }

// Wait pauses, and reports whether ctx lasted.
func (b *Backoff) Wait(ctx context.Context) bool {
	b.pause = min(max(2*b.pause, shortestPause), longestPause)
	select {
	case <-ctx.Done():
		return false
	case <-time.After(b.pause/2 + rand.N(b.pause/2)):
		return true
	}
}
