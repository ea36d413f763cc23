package nic

import "golang.org/x/sys/windows"

const errAddressUnavailable = windows.WSAEADDRNOTAVAIL
