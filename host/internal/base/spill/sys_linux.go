package spill

import (
	"errors"
	"math"
	"os"

	"golang.org/x/sys/unix"
)

func (f osFile) Reserve(size int64) error {
	err := unix.Fallocate(int(f.Fd()), 0, 0, size)
	if errors.Is(err, unix.EOPNOTSUPP) || errors.Is(err, unix.EINTR) {
		return f.writeZeros(size)
	}
	if err != nil {
		return &os.PathError{Op: "extend", Path: f.Name(), Err: err}
	}
	return nil
}

func (f osFile) StartSync(offset, size int64) {
	_ = unix.SyncFileRange(int(f.Fd()), offset, size, unix.SYNC_FILE_RANGE_WRITE) // Sync reports failures
}

func preferHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }

// createPrivate makes a file that never has a name, where the file system can.
func createPrivate(dir string) (*os.File, error) {
	if f, err := os.OpenFile(dir, os.O_RDWR|os.O_EXCL|unix.O_TMPFILE, 0o600); err == nil {
		return f, nil
	}
	return createUnlinked(dir)
}

func freeBytes(dir string) int64 {
	var stat unix.Statfs_t
	if unix.Statfs(dir, &stat) != nil || stat.Blocks == 0 {
		return math.MaxInt64
	}
	return int64(stat.Bavail * uint64(stat.Bsize))
}

// Evict takes memory from Disk.Map out of the process's resident set. Its contents stay.
func Evict(mapping []byte) { _ = unix.Madvise(mapping, unix.MADV_DONTNEED) }
