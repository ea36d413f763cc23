// Package broker keeps a plugin connected to NATS: to an existing cluster, or to
// a server that it runs itself.
package broker

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gyredds/gyre/transports"
)

// Params declares the Params that both plugins take, and then their own.
func Params(own ...transports.Param) []transports.Param {
	return append([]transports.Param{
		{Name: "URL", Help: "the servers of an existing cluster, as nats://HOST:4222,tls://HOST; this or Listen is required"},
		{Name: "Listen", Help: "run an embedded server at this IP:PORT, or share the one that is there; default none"},
		{Name: "Store", Help: "the embedded server's folder for JetStream; default none, and no JetStream"},
		{Name: "ClusterListen", Help: "the IP:PORT at which the embedded server meets others; default none"},
		{Name: "Routes", Help: "the ClusterListen of each embedded server, as HOST:PORT,HOST:PORT; default none"},
		{Name: "User", Help: "a user name, with Password; default none"},
		{Name: "Password", Help: "the password of User"},
		{Name: "Token", Help: "a token, in place of User; default none"},
		{Name: "Credentials", Help: "a .creds file with a JWT and a seed, in place of User; default none"},
		{Name: "Authority", Help: "a PEM file of the authorities to trust, which turns TLS on; default the system's"},
		{Name: "Certificate", Help: "a PEM file with the own certificate, which turns TLS on; default none"},
		{Name: "Key", Help: "a PEM file with the private key of Certificate"},
		{Name: "Timeout", Help: "how long a server may be silent before it is given up; default 3s"},
	}, own...)
}

const defaultTimeout = 3 * time.Second

type config struct {
	servers  []*url.URL
	embedded *embeddedConfig // nil with URL
	security security
	timeout  time.Duration
}

type embeddedConfig struct {
	listen, cluster netip.AddrPort
	routes          []string
	store           string
}

func parse(params map[string]string) (c config, err error) {
	if c.timeout, err = Duration(params, "Timeout", defaultTimeout, 300*time.Millisecond); err != nil {
		return c, err
	}
	if c.security, err = parseSecurity(params); err != nil {
		return c, err
	}
	switch hasURL, hasListen := params["URL"] != "", params["Listen"] != ""; {
	case hasURL && hasListen:
		return c, Faultf("Listen", "it runs a server and URL names existing ones: give only one of the two")
	case hasURL:
		for _, name := range []string{"Store", "ClusterListen", "Routes"} {
			if params[name] != "" {
				return c, Faultf(name, "it is for an embedded server, and needs Listen in place of URL")
			}
		}
		c.servers, err = parseURLs(params["URL"], c.security.hasCredentials())
		return c, err
	case hasListen:
		if c.embedded, err = parseEmbedded(params); err != nil {
			return c, err
		}
		c.servers = []*url.URL{{Scheme: "nats", Host: c.embedded.local().String()}}
		return c, nil
	default:
		return c, Faultf("URL", "name the NATS servers here, or run an embedded one with Listen")
	}
}

// parseURLs names a faulty entry by its position, as any part may be a secret.
func parseURLs(list string, hasCredentials bool) (servers []*url.URL, err error) {
	for i, entry := range split(list) {
		u, err := url.Parse(entry)
		switch {
		case err != nil || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) || u.Hostname() == "" ||
			u.Port() != "" && !isPort(u.Port()) || strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "":
			return nil, Faultf("URL", "entry %d is not SCHEME://[CREDENTIALS@]HOST[:PORT], with the scheme nats, tls, ws or wss, "+
				"and punctuation in credentials percent-encoded", i+1)
		case u.User != nil && hasCredentials:
			return nil, Faultf("URL", "entry %d has credentials, and so has another Param: give them once", i+1)
		}
		servers = append(servers, u)
	}
	if len(servers) == 0 {
		return nil, Faultf("URL", "it lists no server")
	}
	return servers, nil
}

func parseEmbedded(params map[string]string) (_ *embeddedConfig, err error) {
	e := &embeddedConfig{store: params["Store"], routes: split(params["Routes"])}
	if e.listen, err = parseAddress(params, "Listen"); err != nil {
		return nil, err
	}
	if params["Authority"] != "" && params["Certificate"] == "" {
		return nil, Faultf("Certificate", "an embedded server needs one for TLS")
	}
	if err := together(params, "ClusterListen", "Routes"); err != nil || params["Routes"] == "" {
		return e, err
	}
	for i, route := range e.routes {
		if host, port, err := net.SplitHostPort(route); err != nil || host == "" || strings.ContainsAny(host, "/@") || !isPort(port) {
			return nil, Faultf("Routes", "entry %d is not HOST:PORT", i+1)
		}
	}
	e.cluster, err = parseAddress(params, "ClusterListen")
	return e, err
}

// local returns where a process of this host reaches the server.
func (e *embeddedConfig) local() netip.AddrPort {
	if e.listen.Addr().IsUnspecified() { // of either family, as Go then listens on both
		return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), e.listen.Port())
	}
	return e.listen
}

func parseAddress(params map[string]string, name string) (netip.AddrPort, error) {
	text := params[name]
	if strings.HasPrefix(text, ":") {
		text = "0.0.0.0" + text
	}
	address, err := netip.ParseAddrPort(text)
	if err != nil || address.Port() == 0 {
		return address, Faultf(name, "it is not IP:PORT or :PORT, with a port from 1 to 65535")
	}
	return address, nil
}

func isPort(text string) bool {
	address, err := netip.ParseAddrPort("0.0.0.0:" + text)
	return err == nil && address.Port() != 0
}

func split(list string) []string { return strings.Fields(strings.ReplaceAll(list, ",", " ")) }

// together refuses one of two Params without the other.
func together(params map[string]string, a, b string) error {
	if params[a] != "" {
		a, b = b, a
	}
	if params[a] == "" && params[b] != "" {
		return Faultf(a, "%s needs it", b)
	}
	return nil
}

// Duration reads a Param that is a time from least to an hour.
func Duration(params map[string]string, name string, fallback, least time.Duration) (time.Duration, error) {
	text := params[name]
	if text == "" {
		return fallback, nil
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < least || d > time.Hour {
		return 0, Faultf(name, "%.40q is not a time from %v to 1h", text, least)
	}
	return d, nil
}

var word = regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`)

// IsWord reports whether text is safe as one token of a subject.
func IsWord(text string) bool { return word.MatchString(text) }

// Faultf returns the error for a Param that is wrong or missing.
func Faultf(name, format string, args ...any) error {
	return &transports.ParamError{Name: name, Err: fmt.Errorf(format, args...)}
}
