package tcp

import (
	"syscall"

	"golang.org/x/sys/windows"
)

type socket = syscall.Handle

const (
	errAddressInUse       = windows.WSAEADDRINUSE
	errAddressUnavailable = windows.WSAEADDRNOTAVAIL
)

// reusePort has nothing to do: Windows binds a port that is in TIME_WAIT anyway.
func reusePort(socket) error { return nil }

// writeNow takes nothing, as Go's sockets have no write here that cannot wait.
func writeNow(socket, []byte) int { return 0 }
