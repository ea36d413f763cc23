package telemetry

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// A rotatingFile is appended to until it is full, and then becomes PATH.1. Other
// processes may do the same, and so may logrotate.
type rotatingFile struct {
	*os.File
	path  string
	limit int64 // 0 for none
}

func openFile(path string, limit int64) (*rotatingFile, error) {
	file, err := openToAppend(path)
	if err != nil {
		return nil, err
	}
	f := &rotatingFile{File: file}
	if info, err := file.Stat(); err != nil || !info.Mode().IsRegular() {
		return f, nil // a pipe or a terminal does not fill
	}
	if f.path, err = filepath.EvalSymlinks(path); err == nil {
		f.path, err = filepath.Abs(f.path)
	}
	if err == nil {
		f.limit = limit
	}
	return f, nil
}

func openToAppend(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
}

// Write never divides a line, so one that alone is over the limit gets a file of its
// own. It writes the line even if it fails to make room.
func (f *rotatingFile) Write(line []byte) (int, error) {
	var rotation error
	if f.limit > 0 {
		rotation = f.makeRoom(int64(len(line)))
	}
	n, err := f.File.Write(line)
	return n, cmp.Or(err, rotation)
}

func (f *rotatingFile) makeRoom(bytes int64) error {
	if !isNamed(f.File, f.path) {
		if err := f.reopen(); err != nil {
			return err
		}
	}
	if info, err := f.Stat(); err != nil || info.Size() == 0 || info.Size()+bytes <= f.limit {
		return err
	}
	err := setAside(f.File, f.path, f.path+".1")
	if err != nil {
		err = fmt.Errorf("the file grows past its MaxSize, as it cannot be renamed: %w", err)
	}
	return cmp.Or(f.reopen(), err)
}

func (f *rotatingFile) reopen() error {
	file, err := openToAppend(f.path)
	if err == nil {
		_ = f.Close() // every line has been written
		f.File = file
	}
	return err
}

func isNamed(file *os.File, path string) bool {
	open, openErr := file.Stat()
	named, err := os.Stat(path)
	return openErr == nil && err == nil && os.SameFile(open, named)
}

// Close allows for a rotation that failed halfway.
func (f *rotatingFile) Close() error {
	if err := f.File.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
