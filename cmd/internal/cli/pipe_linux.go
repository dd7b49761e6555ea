package cli

import (
	"os"

	"golang.org/x/sys/unix"
)

// widenPipe lets the writer of a pipe run further ahead, which saves both ends
// most of their context switches. Anything but a pipe refuses, and that is fine.
func widenPipe(f *os.File) { _, _ = unix.FcntlInt(f.Fd(), unix.F_SETPIPE_SZ, PipeSize) }
