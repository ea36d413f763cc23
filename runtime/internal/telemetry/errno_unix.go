//go:build !windows

package telemetry

import "syscall"

const errAddressInUse = syscall.EADDRINUSE
