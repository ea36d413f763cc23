package dns

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/gyredds/gyre/transports"
)

const (
	paramHost     = "Host"
	paramSRV      = "SRV"
	paramInterval = "Interval"
	paramServer   = "Server"

	maxNames        = 256 // in each list
	maxNameLength   = 254
	defaultInterval = 5 * time.Second
	minInterval     = 100 * time.Millisecond
	serverPort      = 53
)

// The resolver would report any other name as one that does not exist.
var namePattern = regexp.MustCompile(`^(\w[\w-]{0,62}\.)*\w[\w-]{0,62}\.?$`)

// Params implements [transports.Configurable].
func (*Strategy) Params() []transports.Param {
	return []transports.Param{
		{Name: paramHost, Help: "names with A or AAAA records, each with an optional :port, separated by commas (default: none)"},
		{Name: paramSRV, Help: "names with SRV records, such as _rtps._udp.example.org, separated by commas (default: none)"},
		{Name: paramInterval, Help: "how often each name is looked up (default: 5s)"},
		{Name: paramServer, Help: "the IP address of a name server, with an optional :port (default: the system's)"},
	}
}

type options struct {
	sources  []source
	interval time.Duration
	server   netip.AddrPort // zero for the system's
}

// A source is one entry of Host or SRV.
type source struct {
	name      string
	port      uint16 // 0 for the well-known ports
	isService bool
}

func parseOptions(params map[string]string) (o options, err error) {
	for _, param := range []string{paramHost, paramSRV} {
		sources, err := parseSources(params[param], param == paramSRV)
		if err != nil {
			return o, &transports.ParamError{Name: param, Err: err}
		}
		o.sources = append(o.sources, sources...)
	}
	if len(o.sources) == 0 {
		return o, &transports.ParamError{Name: paramHost, Err: errors.New("set this, SRV, or both")}
	}
	if o.interval, err = parseInterval(params[paramInterval]); err != nil {
		return o, &transports.ParamError{Name: paramInterval, Err: err}
	}
	if o.server, err = parseServer(params[paramServer]); err != nil {
		return o, &transports.ParamError{Name: paramServer, Err: err}
	}
	return o, nil
}

func parseSources(list string, areServices bool) (sources []source, err error) {
	entries := strings.Fields(strings.ReplaceAll(list, ",", " "))
	if len(entries) > maxNames {
		return nil, fmt.Errorf("%d names exceed the limit of %d", len(entries), maxNames)
	}
	for _, entry := range entries {
		s := source{name: entry, isService: areServices}
		if host, digits, err := net.SplitHostPort(entry); err == nil && !areServices {
			port, err := strconv.ParseUint(digits, 10, 16)
			if err != nil || port == 0 {
				return nil, fmt.Errorf("the port of %q is not a number from 1 to 65535", entry)
			}
			s.name, s.port = host, uint16(port)
		}
		if _, err := netip.ParseAddr(s.name); err == nil {
			return nil, fmt.Errorf("%q is an address, not a name; list it under Discovery/Peers", entry)
		}
		if len(s.name) > maxNameLength || !namePattern.MatchString(s.name) {
			return nil, fmt.Errorf("%.300q is not a DNS name", entry)
		}
		sources = append(sources, s)
	}
	return sources, nil
}

func parseInterval(text string) (time.Duration, error) {
	if text == "" {
		return defaultInterval, nil
	}
	interval, err := time.ParseDuration(strings.ReplaceAll(text, " ", "")) // Cyclone's files have "5 s"
	if err != nil || interval < minInterval {
		return 0, fmt.Errorf("%q is not a duration of at least %s, such as 5s", text, minInterval)
	}
	return interval, nil
}

func parseServer(text string) (netip.AddrPort, error) {
	if text == "" {
		return netip.AddrPort{}, nil
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.AddrPortFrom(address, serverPort), nil
	}
	server, err := netip.ParseAddrPort(text)
	if err != nil || server.Port() == 0 {
		return server, fmt.Errorf("%q is not an IP address with an optional port, such as 10.96.0.10 or [fd00::a]:5353", text)
	}
	return server, nil
}
