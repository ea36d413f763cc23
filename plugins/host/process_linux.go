package host

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// dieWithHost ends even a plugin that is frozen, or deaf to its lifeline.
func dieWithHost(cmd *exec.Cmd) {
	cmd.SysProcAttr.Pdeathsig = unix.SIGKILL
}

// newImage returns an empty file in memory to run a binary from. It returns nil
// for a script, and where the system forbids that.
func newImage(path string) *os.File {
	if _, err := executable(path); err != nil || !exists("/proc/self/fd") || !isBinary(path) {
		return nil
	}
	const flags = unix.MFD_CLOEXEC | unix.MFD_ALLOW_SEALING
	fd, err := unix.MemfdCreate(filepath.Base(path), flags|unix.MFD_EXEC)
	if errors.Is(err, unix.EINVAL) { // before Linux 6.3
		fd, err = unix.MemfdCreate(filepath.Base(path), flags)
	}
	if err != nil {
		return nil
	}
	return os.NewFile(uintptr(fd), "the image of "+path)
}

func isBinary(path string) bool {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	magic := make([]byte, 4)
	_, err = file.ReadAt(magic, 0)
	return err == nil && string(magic) == "\x7fELF"
}

// runImage seals an image, and makes it the program of cmd.
func runImage(cmd *exec.Cmd, image *os.File) error {
	const seals = unix.F_SEAL_WRITE | unix.F_SEAL_GROW | unix.F_SEAL_SHRINK | unix.F_SEAL_SEAL
	if _, err := unix.FcntlInt(image.Fd(), unix.F_ADD_SEALS, seals); err != nil {
		return fmt.Errorf("sealing %s: %w", image.Name(), err)
	}
	cmd.Path, cmd.ExtraFiles = "/proc/self/fd/3", []*os.File{image}
	return nil
}
