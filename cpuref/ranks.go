package cpuref

import (
	"unsafe"

	"github.com/sprinkledb/sprinkle/index"
)

// ranksBitmap views an adjacency's ranks as a bitmap of its keys. It returns nil if there are none, or if
// so many probes don't pay for verifying them. Like the store file, it takes the machine to be little-endian.
func ranksBitmap(a *index.Adjacency, probes int) *bitmap {
	ranks, ok := a.RankList().AllWithin(blocksPaidBy(probes))
	if !ok || len(ranks) == 0 {
		return nil
	}
	words := unsafe.Slice((*uint32)(unsafe.Pointer(unsafe.SliceData(ranks))), 2*len(ranks))
	return &bitmap{words: words, first: a.KeyList().At(0) >> 5, shift: 1}
}
