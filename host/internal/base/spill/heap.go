package spill

import (
	"os"
	"unsafe"
)

// OnHeap is make for a long list that no Space counts, and whose end is left to the collector.
// It asks for huge pages, since faulting in small ones costs more than filling them.
func OnHeap[T uint32 | uint64](n int) []T {
	list := make([]T, n)
	if size := n * int(unsafe.Sizeof(T(0))); size >= hugePage {
		start := unsafe.Pointer(unsafe.SliceData(list))
		preferHugePages(unsafe.Slice((*byte)(start), size)[-uintptr(start)%uintptr(os.Getpagesize()):])
	}
	return list
}
