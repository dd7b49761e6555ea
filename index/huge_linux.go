package index

import "golang.org/x/sys/unix"

// wantHugePages says that most of a mapping is about to be written. It is only advice.
func wantHugePages(mapping []byte) { _ = unix.Madvise(mapping, unix.MADV_HUGEPAGE) }
