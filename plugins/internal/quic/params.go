package quic

import (
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/gyredds/gyre/transports"
)

const (
	paramListen      = "Listen"
	paramConnect     = "Connect"
	paramServerName  = "ServerName"
	paramCertificate = "Certificate"
	paramKey         = "Key"
	paramAuthority   = "Authority"

	maxTargets = 256
)

// Params implements [transports.Configurable].
func (*Transport) Params() []transports.Param {
	return []transports.Param{
		{Name: paramListen, Help: "where to accept connections, such as :7500 (default: nowhere)"},
		{Name: paramConnect, Help: "listeners to stay connected to, as host:port, separated by commas (default: none)"},
		{Name: paramServerName, Help: "the name that a listener's certificate must have (default: its host in Connect)"},
		{Name: paramCertificate, Help: "a PEM file with this node's certificate, then any intermediates (required)"},
		{Name: paramKey, Help: "a PEM file with the certificate's private key, unencrypted (required)"},
		{Name: paramAuthority, Help: "a PEM file with the authorities that peers' certificates must come from (required)"},
	}
}

// A target is one entry of Connect.
type target struct {
	host string
	port uint16
}

func (t target) String() string { return net.JoinHostPort(t.host, strconv.Itoa(int(t.port))) }

func parseTargets(params map[string]string) ([]target, error) {
	entries := strings.Fields(strings.ReplaceAll(params[paramConnect], ",", " "))
	switch {
	case len(entries) > maxTargets:
		return nil, paramError(paramConnect, fmt.Errorf("%d entries exceed the limit of %d", len(entries), maxTargets))
	case len(entries) == 0 && params[paramListen] == "":
		return nil, paramError(paramConnect, errors.New("set this, Listen, or both"))
	case len(entries) == 0 && params[paramServerName] != "":
		return nil, paramError(paramServerName, errors.New("has no effect without Connect"))
	}
	var targets []target
	for _, entry := range entries {
		host, digits, err := net.SplitHostPort(entry)
		port, portErr := strconv.ParseUint(digits, 10, 16)
		if err != nil || portErr != nil || host == "" || port == 0 {
			return nil, paramError(paramConnect, fmt.Errorf("%q is not a host and a port, such as hub.example:7500 or [fd00::1]:7500", entry))
		}
		if t := (target{host, uint16(port)}); !slices.Contains(targets, t) {
			targets = append(targets, t)
		}
	}
	return targets, nil
}

func paramError(name string, err error) error { return &transports.ParamError{Name: name, Err: err} }
