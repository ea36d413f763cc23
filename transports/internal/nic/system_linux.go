package nic

import (
	"context"
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// watch listens to netlink, and polls where a sandbox forbids that.
func watch(ctx context.Context, goroutines *sync.WaitGroup) <-chan struct{} {
	netlink, err := subscribeToNetlink()
	if err != nil {
		return Poll(ctx, goroutines)
	}
	changes := make(chan struct{}, 1)
	goroutines.Go(func() {
		<-ctx.Done()
		_ = netlink.Close()
	})
	goroutines.Go(func() {
		// Any message, or an overflow, is a reason to look at the interfaces
		// afresh, so what it says does not matter.
		var discard [1]byte
		for {
			if _, err := netlink.Read(discard[:]); err != nil && !errors.Is(err, unix.ENOBUFS) {
				break
			}
			signal(changes)
		}
		poll(ctx, changes)
	})
	return changes
}

func subscribeToNetlink() (*os.File, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, err
	}
	groups := &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR | unix.RTMGRP_IPV6_IFADDR}
	if err := unix.Bind(fd, groups); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), "netlink"), nil
}

func isWireless(name string) bool {
	_, err := os.Stat("/sys/class/net/" + name + "/phy80211")
	return err == nil
}
