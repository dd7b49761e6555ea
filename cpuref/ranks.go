package cpuref

import (
	"unsafe"

	"github.com/sprinkledb/sprinkle/index"
)

// ranksBitmap views an adjacency's Ranks as a bitmap of its keys. Like the
// store file, it takes the machine to be little-endian.
func ranksBitmap(a *index.Adjacency) *bitmap {
	words := unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(a.Ranks))), 2*len(a.Ranks))
	return &bitmap{words: words, first: a.Keys[0] >> 5, shift: 1}
}
