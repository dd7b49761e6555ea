//go:build !linux

package spill

import (
	"math"
	"os"
)

func (f osFile) Reserve(size int64) error { return f.writeZeros(size) }

func (osFile) StartSync(_, _ int64) {}

func preferHugePages([]byte) {}

func createPrivate(dir string) (*os.File, error) { return createUnlinked(dir) }

func freeBytes(string) int64 { return math.MaxInt64 }

// Evict leaves it to the system when memory from Disk.Map goes to the disk.
func Evict([]byte) {}
