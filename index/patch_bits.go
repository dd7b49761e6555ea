package index

import (
	"math/bits"
	"sort"
)

// This file works out a patched partition's two kinds of bitmap: inferred marks, and ranks.

// halves returns 64-bit numbers as words, the low half first.
func halves(a Array[uint64]) words {
	return wordsOf(Array[uint32]{View[uint32](Bytes(a.items)), a.blocks})
}

// packed returns a splice of ones and zeros as bits. Its older numbers are the bits of old, and zeros past its end.
func packed(marks *splice, old Array[uint64]) words {
	older := halves(old)
	return func(dst []uint32, from int) {
		clear(dst)
		var source []uint32
		marks.each(32*from, min(32*len(dst), marks.length-32*from), func(t stretch, at, done, n int) {
			if t.own {
				for i, mark := range marks.own[at:][:n] {
					dst[(done+i)/32] |= mark << ((done + i) % 32)
				}
			} else if old.Len() > 0 {
				source = append(source[:0], make([]uint32, (at%32+n+31)/32+1)...)
				older(source[:len(source)-1], at/32)
				orBits(dst, done, source, at%32, n)
			}
		})
	}
}

// orBits sets n bits of dst from those of src, which has a word to spare.
func orBits(dst []uint32, to int, src []uint32, from, n int) {
	for n > 0 {
		some := min(32-to%32, n)
		pair := uint64(src[from/32]) | uint64(src[from/32+1])<<32
		dst[to/32] |= uint32(pair>>(from%32)&(1<<some-1)) << (to % 32)
		to, from, n = to+some, from+some, n-some
	}
}

// rankWords returns the length of the ranks of some keys. Keys that had ranks keep them a while longer, since a
// few new terms, whose IDs lie far from the rest, should not slow every look-up.
func rankWords(keys *splice, hadRanks bool) int {
	if keys.length == 0 {
		return 0
	}
	n := int(words(keys.read).at(keys.length-1)>>5-words(keys.read).at(0)>>5) + 1
	if n <= rankSparsity*keys.length || hadRanks && n <= 32*keys.length {
		return n
	}
	return 0
}

// ranks returns the ranks of the keys. old, unless nil, has those from before the edits, which spares reading the keys.
func (s *spliced) ranks(old *Adjacency) words {
	keys := words(s.keys.read)
	return func(dst []uint32, from int) {
		first, n := keys.at(0)>>5+ID(from/2), ID(len(dst)/2)
		place := func(word ID) int {
			return sort.Search(s.keys.length, func(i int) bool { return keys.at(i)>>5 >= word })
		}
		before, flipped := place(first), s.flipped
		if clear(dst); old == nil {
			flipped = make([]ID, place(first+n)-before)
			keys(flipped, before)
		} else {
			start, ranks := old.KeyList().At(0)>>5, old.RankList()
			if lo, hi := max(first, start), min(first+n, start+ID(ranks.Len())); lo < hi {
				halves(ranks)(dst[2*(lo-first):2*(hi-first)], 2*int(lo-start))
			}
		}
		for _, key := range flipped[Search(flipped, first<<5):] {
			if key>>5 >= first+n {
				break
			}
			dst[2*(key>>5-first)] ^= 1 << (key & 31)
		}
		for i := 0; i < len(dst); i += 2 {
			dst[i+1] = uint32(before)
			before += bits.OnesCount32(dst[i])
		}
	}
}
