package spill

import (
	"io"
	"os"
	"runtime"

	"github.com/edsrzf/mmap-go"
)

// FS is every way in which a load changes the disk. Tests wrap it to make steps fail.
type FS interface {
	// Create makes a file that must not exist yet.
	Create(path string) (File, error)
	Rename(from, to string) error
	// SyncDir makes a folder's entries durable.
	SyncDir(path string) error
}

// File is a file that is being written.
type File interface {
	io.WriterAt
	// Reserve gives an empty file its size in zeros, with room on the disk for
	// all of it, so that writing through a mapping cannot find the disk full.
	Reserve(size int64) error
	// Map maps the first size bytes. The mapping outlives Close.
	Map(size int64, writable bool) (mmap.MMap, error)
	// StartSync begins to write a range to the disk, and does not wait.
	StartSync(offset, size int64)
	Sync() error
	Close() error
}

// OS is the real file system.
type OS struct{}

// Create implements FS.
func (OS) Create(path string) (File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, err
	}
	return osFile{f}, nil
}

// Rename implements FS.
func (OS) Rename(from, to string) error { return os.Rename(from, to) }

// SyncDir implements FS.
func (OS) SyncDir(path string) error {
	if runtime.GOOS == "windows" {
		return nil // folders cannot be synced there
	}
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = dir.Close() }()
	return dir.Sync()
}

type osFile struct{ *os.File }

func (f osFile) Map(size int64, writable bool) (mmap.MMap, error) {
	protection := mmap.RDONLY
	if writable {
		protection = mmap.RDWR
	}
	mapping, err := mmap.MapRegion(f.File, int(size), protection, 0, 0)
	if err != nil {
		return nil, &os.PathError{Op: "map", Path: f.Name(), Err: err}
	}
	return mapping, nil
}

func (f osFile) writeZeros(size int64) error {
	zeros := make([]byte, min(size, 1<<20))
	for at := int64(0); at < size; at += int64(len(zeros)) {
		if _, err := f.WriteAt(zeros[:min(size-at, int64(len(zeros)))], at); err != nil {
			return err
		}
	}
	return nil
}
