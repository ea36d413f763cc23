package telemetry

import (
	"errors"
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

// Write never divides a line, so one that alone is over the limit gets a file of its own.
func (f *rotatingFile) Write(line []byte) (int, error) {
	if f.limit > 0 {
		if err := f.makeRoom(int64(len(line))); err != nil {
			return 0, err
		}
	}
	return f.File.Write(line)
}

func (f *rotatingFile) makeRoom(bytes int64) error {
	named, err := os.Stat(f.path)
	full := err == nil && named.Size() > 0 && named.Size()+bytes > f.limit
	if open, err := f.Stat(); !full && err == nil && os.SameFile(open, named) {
		return nil
	}
	_ = f.Close() // every line has been written, and Windows renames no open file
	if full {
		if err := os.Rename(f.path, f.path+".1"); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	file, err := openToAppend(f.path)
	if err == nil {
		f.File = file
	}
	return err
}

// Close allows for a rotation that failed halfway.
func (f *rotatingFile) Close() error {
	if err := f.File.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
