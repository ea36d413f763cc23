package broker

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/nats-io/nats-server/v2/server"
)

// The limits of an embedded server.
const (
	maxClients    = 4096
	maxBacklog    = 16 << 20 // for one client
	maxStore      = 1 << 30
	maxMemory     = 64 << 20
	startPatience = 30 * time.Second
)

// An embedded is this process's part in running the server at Listen. The
// processes of a host share a configuration, so one of them runs the server, and
// another takes over when it ends.
type embedded struct {
	config
	log *slog.Logger

	lock   net.PacketConn
	server *server.Server // nil while another process has the address
}

// check finds what no later attempt would cure, and warns of an open server.
func (e *embedded) check() error {
	if folder := e.embedded.store; folder != "" {
		if err := os.MkdirAll(folder, 0o700); err != nil {
			return Faultf("Store", "%w", err)
		}
	}
	for name, address := range map[string]netip.AddrPort{"Listen": e.embedded.listen, "ClusterListen": e.embedded.cluster} {
		if !address.IsValid() {
			continue
		}
		probe, err := net.Listen("tcp", netip.AddrPortFrom(address.Addr(), 0).String())
		if err != nil {
			return Faultf(name, "this host cannot listen at %s: %w", address.Addr(), errors.Unwrap(err))
		}
		probe.Close()
		switch {
		case address.Addr().IsLoopback():
		case !e.security.hasCredentials() && e.security.authorityFile == "":
			e.log.Warn("the embedded NATS server admits anyone who can reach it: give it credentials and TLS", name, address)
		case e.security.certificateFile == "":
			e.log.Warn("the embedded NATS server takes credentials and data in the clear: give it Certificate and Key", name, address)
		}
	}
	return nil
}

// ensure starts the server, unless it runs here or in another process.
func (e *embedded) ensure() error {
	if e.server != nil && e.server.Running() {
		return nil
	}
	e.stop()
	// A server opens its store before its port, so the port cannot decide between
	// two that start at once. The UDP port of that number does, on every system.
	address := e.embedded.listen.String()
	lock, err := net.ListenPacket("udp", address)
	if err != nil {
		return unlessTaken(err)
	}
	probe, err := net.Listen("tcp", address)
	if err != nil {
		lock.Close()
		return unlessTaken(err)
	}
	probe.Close()
	e.lock = lock
	if err := e.start(); err != nil {
		e.stop()
		return fmt.Errorf("start the embedded NATS server: %w", err)
	}
	e.log.Info("running the embedded NATS server", "address", address)
	return nil
}

func unlessTaken(err error) error {
	if errors.Is(err, fs.ErrPermission) {
		return Faultf("Listen", "%w", err)
	}
	return nil
}

func (e *embedded) start() error {
	options, err := e.options()
	if err != nil {
		return err
	}
	if e.server, err = server.NewServer(options); err != nil {
		return err
	}
	log := serverLog{log: e.log, fatal: make(chan error, 1)}
	e.server.SetLogger(log, false, false)
	e.server.Start()
	for deadline := time.Now().Add(startPatience); time.Now().Before(deadline); {
		ready := e.server.ReadyForConnections(50 * time.Millisecond)
		select {
		case err := <-log.fatal:
			return err
		default:
		}
		if ready {
			return nil
		}
	}
	return fmt.Errorf("it is not ready after %v", startPatience)
}

func (e *embedded) options() (*server.Options, error) {
	tlsConfig, err := e.security.loadTLS()
	if err != nil {
		return nil, err
	}
	listen, seconds := e.embedded.listen, e.timeout.Seconds()
	o := &server.Options{
		Host: listen.Addr().String(), Port: int(listen.Port()), NoSigs: true,
		Username: e.security.user, Password: e.security.password, Authorization: e.security.token, AuthTimeout: 2 * seconds,
		TLSConfig: tlsConfig, TLSVerify: e.security.authorityFile != "", TLSTimeout: seconds,
		MaxConn: maxClients, MaxPending: maxBacklog, PingInterval: 3 * e.timeout,
		NoFastProducerStall: true, // one slow site must not hold up the rest
	}
	if e.security.key != nil {
		o.CustomClientAuthentication, o.AlwaysEnableNonce = keyHolder{e.security.key}, true
	}
	if e.embedded.store != "" {
		o.JetStream, o.JetStreamMaxStore, o.JetStreamMaxMemory = true, maxStore, maxMemory
		o.StoreDir = filepath.Join(e.embedded.store, strings.NewReplacer(":", "_", "[", "", "]", "").Replace(listen.String()))
		if o.ServerName, err = lastingName(o.StoreDir); err != nil {
			return nil, Faultf("Store", "%w", err)
		}
	}
	if cluster := e.embedded.cluster; cluster.IsValid() {
		o.Cluster = server.ClusterOpts{
			Name: "gyre", Host: cluster.Addr().String(), Port: int(cluster.Port()), PingInterval: e.timeout,
			TLSConfig: tlsConfig.Clone(), TLSTimeout: seconds, AuthTimeout: 2 * seconds,
		}
		var user *url.Userinfo
		if e.security.hasCredentials() {
			o.Cluster.Username, o.Cluster.Password = "gyre", e.security.routePassword()
			user = url.UserPassword(o.Cluster.Username, o.Cluster.Password)
		}
		for _, route := range e.embedded.routes {
			o.Routes = append(o.Routes, &url.URL{Scheme: "nats", User: user, Host: route})
		}
	}
	return o, nil
}

// lastingName returns the name that goes with a store. JetStream knows its peers
// by name, and host names are neither unique nor stable.
func lastingName(folder string) (string, error) {
	file := filepath.Join(folder, "name")
	if name, err := os.ReadFile(file); err == nil && IsWord(string(name)) {
		return string(name), nil
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return "", err
	}
	name := "gyre-" + rand.Text()
	return name, os.WriteFile(file, []byte(name), 0o600)
}

func (e *embedded) stop() {
	if e.server != nil {
		e.server.Shutdown()
		e.server.WaitForShutdown()
	}
	if e.lock != nil {
		e.lock.Close()
	}
	e.server, e.lock = nil, nil
}

// A serverLog passes on what the server logs, at low levels: an absent route is
// an error to it, and routine here.
type serverLog struct {
	log   *slog.Logger
	fatal chan error
}

func (l serverLog) printf(level slog.Level, format string, args []any) {
	l.log.Log(context.Background(), level, "embedded NATS server", "says", fmt.Sprintf(format, args...))
}

func (l serverLog) Tracef(string, ...any)              {}
func (l serverLog) Debugf(string, ...any)              {}
func (l serverLog) Noticef(format string, args ...any) { l.printf(slog.LevelDebug, format, args) }
func (l serverLog) Warnf(format string, args ...any)   { l.printf(slog.LevelInfo, format, args) }
func (l serverLog) Errorf(format string, args ...any)  { l.printf(slog.LevelInfo, format, args) }

func (l serverLog) Fatalf(format string, args ...any) {
	select {
	case l.fatal <- fmt.Errorf(format, args...):
	default: // the first is the cause
	}
}
