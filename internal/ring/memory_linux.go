package ring

import (
	"crypto/rand"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Touching a page that has been cut off a file would be fatal.
const seals = unix.F_SEAL_SHRINK | unix.F_SEAL_GROW | unix.F_SEAL_SEAL

// Create returns memory full of zeros, and the offer of it.
func Create(size int) (*Memory, Offer, error) {
	self, err := os.Readlink("/proc/self") // unlike getpid, in the namespace of /proc
	if err != nil {
		return nil, Offer{}, err
	}
	name := "gyre-" + rand.Text()
	fd, err := unix.MemfdCreate(name, unix.MFD_CLOEXEC|unix.MFD_ALLOW_SEALING)
	if err != nil {
		return nil, Offer{}, os.NewSyscallError("memfd_create", err)
	}
	m := &Memory{file: os.NewFile(uintptr(fd), name)}
	if err = m.file.Truncate(int64(size)); err == nil {
		_, err = unix.FcntlInt(m.file.Fd(), unix.F_ADD_SEALS, seals)
		err = os.NewSyscallError("fcntl F_ADD_SEALS", err)
	}
	if err == nil {
		m.Bytes, err = mapFile(m.file, size)
	}
	if err != nil {
		m.Withdraw()
		return nil, Offer{}, err
	}
	return m, Offer{Path: fmt.Sprintf("/proc/%s/fd/%d", self, fd), Name: name}, nil
}

// Attach maps the memory that another process offers, if it has that size for good.
func Attach(offer Offer, size int) (*Memory, error) {
	target, err := os.Readlink(offer.Path)
	if err != nil {
		return nil, err
	}
	if target != "/memfd:"+offer.Name+" (deleted)" {
		return nil, fmt.Errorf("%s is not the memory on offer", offer.Path)
	}
	file, err := os.OpenFile(offer.Path, os.O_RDWR, 0)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if has, err := unix.FcntlInt(file.Fd(), unix.F_GET_SEALS, 0); err != nil || has&seals != seals {
		return nil, fmt.Errorf("the size of %s is not sealed", offer.Path)
	}
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() != int64(size) {
		return nil, fmt.Errorf("%s has %d bytes, not %d", offer.Path, info.Size(), size)
	}
	bytes, err := mapFile(file, size)
	if err != nil {
		return nil, err
	}
	return &Memory{Bytes: bytes}, nil
}

func mapFile(file *os.File, size int) ([]byte, error) {
	bytes, err := unix.Mmap(int(file.Fd()), 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	return bytes, os.NewSyscallError("mmap", err)
}

func unmap(bytes []byte) { _ = unix.Munmap(bytes) } // it fails only if that has been done
