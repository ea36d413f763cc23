//go:build !windows

package telemetry

import (
	"errors"
	"os"
	"syscall"
)

const errAddressInUse = syscall.EADDRINUSE

// setAside renames an open file, unless another process is doing that or has done it.
// The lock ends when the file is closed.
func setAside(file *os.File, from, to string) error {
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); errors.Is(err, syscall.EWOULDBLOCK) || !isNamed(file, from) {
		return nil
	}
	return os.Rename(from, to)
}
