package broker

import (
	"context"
	"math/rand/v2"
	"net"
	"time"
)

// A dialer makes sockets that end with its context. The client holds its lock
// while it dials or writes, so only the socket can interrupt it.
type dialer struct {
	ctx     context.Context
	timeout time.Duration
}

// Dial tries the addresses of a name in random order, since a frozen server
// still accepts connections.
func (d dialer) Dial(network, address string) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	ips, err := net.DefaultResolver.LookupHost(d.ctx, host)
	for _, i := range rand.Perm(len(ips)) {
		var conn net.Conn
		if conn, err = (&net.Dialer{Timeout: d.timeout}).DialContext(d.ctx, network, net.JoinHostPort(ips[i], port)); err == nil {
			context.AfterFunc(d.ctx, func() { conn.Close() })
			return watchedConn{conn, d.timeout}, nil
		}
	}
	return nil, err
}

// A watchedConn closes when the server falls silent. Any byte is a sign of life:
// on a slow link, the answer to a ping waits behind data.
type watchedConn struct {
	net.Conn
	timeout time.Duration
}

func (c watchedConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.timeout)) // Read reports a closed socket
	return c.closeOnError(c.Conn.Read(p))
}

func (c watchedConn) Write(p []byte) (int, error) { return c.closeOnError(c.Conn.Write(p)) }

func (c watchedConn) closeOnError(n int, err error) (int, error) {
	if err != nil {
		c.Close()
	}
	return n, err
}
