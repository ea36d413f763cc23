//go:build !linux

package testbed

import (
	"errors"
	"os"
	"os/exec"
)

// Elevate does nothing on a system without namespaces.
func Elevate() {}

func newNamespace() (*os.File, error) { return nil, errors.ErrUnsupported }

func inNamespace(*os.File, func() error) error { return errors.ErrUnsupported }

func joinProcessGroup(*exec.Cmd, int) {}
