package telemetry

import (
	"os"

	"golang.org/x/sys/windows"
)

const errAddressInUse = windows.WSAEADDRINUSE

// setAside closes a file and renames it, which fails while another process has it open.
func setAside(file *os.File, from, to string) error {
	_ = file.Close() // every line has been written
	return os.Rename(from, to)
}
