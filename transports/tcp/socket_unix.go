//go:build unix

package tcp

import (
	"os"
	"syscall"
)

type socket = int

const (
	errAddressInUse       = syscall.EADDRINUSE
	errAddressUnavailable = syscall.EADDRNOTAVAIL
)

// reusePort lets a port be bound while its last connection is in TIME_WAIT.
func reusePort(fd socket) error {
	return os.NewSyscallError("setsockopt SO_REUSEADDR", syscall.SetsockoptInt(fd, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
}

// writeNow returns how much the socket takes without waiting. If it is broken,
// that is nothing.
func writeNow(fd socket, b []byte) int {
	n, _ := syscall.Write(fd, b)
	return max(n, 0)
}
