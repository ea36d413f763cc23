package host

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
)

// A program is a plugin's file, and the checksum that it must have unless that is zero.
type program struct {
	path string
	sum  [sha256.Size]byte
}

func (p program) isPinned() bool { return p.sum != [sha256.Size]byte{} }

// pin checks the program. Where it can, it makes cmd run a sealed image of the
// very bytes that it has checked, which it returns to be closed after the start.
func (p program) pin(cmd *exec.Cmd) (image *os.File, err error) {
	if p.isPinned() {
		image = newImage(p.path)
	}
	if image == nil {
		return nil, p.verify(io.Discard)
	}
	if err = p.verify(image); err == nil {
		err = runImage(cmd, image)
	}
	if err != nil {
		image.Close()
		return nil, err
	}
	return image, nil
}

// verify checks the program, and copies to w what it has hashed.
func (p program) verify(w io.Writer) error {
	if !p.isPinned() {
		return nil
	}
	if info, err := os.Stat(p.path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("%s has no checksum, as its mode is %s", p.path, info.Mode()) // and reading might never end
	}
	file, err := os.Open(p.path)
	if err != nil {
		return err
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(io.MultiWriter(hash, w), file); err != nil {
		return err
	}
	if sum := [sha256.Size]byte(hash.Sum(nil)); sum != p.sum {
		return fmt.Errorf("%s has the SHA-256 checksum %x, and must have %x", p.path, sum, p.sum)
	}
	return nil
}
