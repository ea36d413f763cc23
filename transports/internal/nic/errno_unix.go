//go:build unix

package nic

import "syscall"

const errAddressUnavailable = syscall.EADDRNOTAVAIL
