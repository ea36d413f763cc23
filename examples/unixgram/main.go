//go:build unix

// Unixgram is a transport plugin: each process has a Unix datagram socket in a
// shared folder, whose permissions so decide who takes part. No network is used.
//
//	go build -o bin/gyre-transport-unixgram ./examples/unixgram
//	bin/gyre perf sub --config examples/unixgram/unixgram.xml
//	bin/gyre perf pub --config examples/unixgram/unixgram.xml --count 1000
package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"github.com/gyredds/gyre/plugins"
	"github.com/gyredds/gyre/rtps"
	"github.com/gyredds/gyre/rtps/network"
	"github.com/gyredds/gyre/transports"
)

const kind rtps.LocatorKind = 0x02554e58 // any number that no other transport has

const maxDatagram = 2048 // what macOS allows by default

// everyone stands for all the sockets in the folder. Other locators name one.
var everyone = rtps.Locator{Kind: kind, Port: 1}

func main() { plugins.ServeTransport(new(unixgram)) }

type unixgram struct {
	folder    string
	self      rtps.Locator
	socket    *net.UnixConn
	receiving sync.WaitGroup
}

func (*unixgram) Params() []transports.Param {
	return []transports.Param{{Name: "Folder", Help: "where the sockets are (required)"}}
}

func (u *unixgram) Open(_ context.Context, settings network.Settings, receiver transports.Receiver) (_ transports.Link, err error) {
	if settings.Params["Folder"] == "" {
		return transports.Link{}, &transports.ParamError{Name: "Folder", Err: errors.New("it is required")}
	}
	u.folder, u.self = filepath.Join(settings.Params["Folder"], fmt.Sprint(settings.Domain)), everyone
	if former := settings.Former.Data; len(former) > 0 { // restarted: be where peers expect it
		u.self = former[0]
		os.Remove(u.path(u.self))
	} else {
		rand.Read(u.self.Address[:8])
	}
	if err = os.MkdirAll(u.folder, 0o770); err == nil {
		u.socket, err = net.ListenUnixgram("unixgram", &net.UnixAddr{Name: u.path(u.self)})
	}
	if err != nil {
		return transports.Link{}, &transports.ParamError{Name: "Folder", Err: err}
	}
	u.receiving.Go(func() { u.receive(receiver) })
	here := transports.Locators{Unicast: []rtps.Locator{u.self}}
	return transports.Link{Kind: kind, Meta: here, Data: here, Announce: []rtps.Locator{everyone}, MaxDatagram: maxDatagram}, nil
}

func (u *unixgram) path(l rtps.Locator) string {
	return filepath.Join(u.folder, fmt.Sprintf("%x", l.Address[:8]))
}

func (u *unixgram) receive(receiver transports.Receiver) {
	buffer := make([]byte, maxDatagram)
	for {
		n, err := u.socket.Read(buffer)
		if err != nil {
			if !errors.Is(err, net.ErrClosed) {
				receiver.Failed(err)
			}
			return
		}
		receiver.Receive([]transports.Datagram{{Data: buffer[:n]}})
	}
}

func (u *unixgram) Send(batch []transports.Datagram) (first error) {
	for _, datagram := range batch {
		if datagram.Peer != everyone {
			first = cmp.Or(first, u.sendTo(u.path(datagram.Peer), datagram.Data))
			continue
		}
		sockets, err := os.ReadDir(u.folder)
		for _, socket := range sockets {
			err = cmp.Or(err, u.sendTo(filepath.Join(u.folder, socket.Name()), datagram.Data))
		}
		first = cmp.Or(first, err)
	}
	return first
}

// sendTo drops what a peer has no room for, where the socket's WriteTo would wait.
func (u *unixgram) sendTo(path string, data []byte) (err error) {
	raw, _ := u.socket.SyscallConn() // it fails only for a nil socket
	closed := raw.Control(func(fd uintptr) { err = syscall.Sendto(int(fd), data, 0, &syscall.SockaddrUnix{Name: path}) })
	return cmp.Or(closed, err)
}

func (u *unixgram) Close() error {
	if u.socket != nil && u.socket.Close() == nil {
		os.Remove(u.path(u.self))
	}
	u.receiving.Wait()
	return nil
}
