//go:build !linux

package host

import (
	"errors"
	"os"
	"os/exec"
)

// dieWithHost leaves that to the lifeline.
func dieWithHost(*exec.Cmd) {}

// newImage returns nil, as only Linux can run a file in memory.
func newImage(string) *os.File { return nil }

func runImage(*exec.Cmd, *os.File) error { return errors.ErrUnsupported }
