package spill

import (
	"errors"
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
