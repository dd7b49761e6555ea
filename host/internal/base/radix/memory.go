package radix

import (
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

// Make returns n zeroed rows, with values if asked, and the block to free them by.
func Make(space *spill.Space, use spill.Use, n int, values bool) (Rows, *spill.Block, error) {
	words, block, err := spill.Make[uint64](space, use, wordsFor(n, values))
	if err != nil {
		return Rows{}, nil, err
	}
	return rowsIn(words, n), block, nil
}

// Spare returns rows from scratch memory that have the shape of like.
func Spare(space *spill.Space, scratch *spill.Scratch, like Rows) (Rows, error) {
	words, err := spill.Borrow[uint64](space, scratch, wordsFor(len(like.Keys), like.Values != nil))
	if err != nil {
		return Rows{}, err
	}
	return rowsIn(words, len(like.Keys)), nil
}

func wordsFor(n int, values bool) int {
	if values {
		return n + (n+1)/2
	}
	return n
}

func rowsIn(words []uint64, n int) Rows {
	if len(words) == n {
		return Rows{Keys: words}
	}
	return Rows{words[:n], index.View[uint32](index.Bytes(words[n:]))[:n]}
}
