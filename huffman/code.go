package huffman

import "errors"

// Code is a canonical code: codes rise with their length, and then with their symbol.
// A code's rank is its place in that order. Codes are held as words of MaxLength
// bits, with the code in the highest of them.
type Code struct {
	// Limits[n] is the least word that starts with no code of at most n bits.
	Limits [MaxLength + 1]uint32
	// Bases[n] turns a code of n bits into its rank, by an addition that may wrap.
	Bases [MaxLength + 1]uint32

	counts Counts
	// shortest gives, for a word's first bits, a length that its code has at least.
	shortest [1 << headBits]uint8
}

const headBits = 10

// New returns the canonical code with some counts.
func New(counts Counts) (*Code, error) {
	c := &Code{counts: counts}
	word, rank := uint64(0), uint32(0)
	for n, count := range counts {
		c.Bases[n] = rank - uint32(word>>(MaxLength-n))
		if word += uint64(count) << (MaxLength - n); word > 1<<MaxLength || counts[0] != 0 {
			return nil, errors.New("no prefix code has these lengths")
		}
		c.Limits[n], rank = uint32(word), rank+count
	}
	n := uint8(1)
	for head := range c.shortest {
		for n < MaxLength && uint32(head)<<(MaxLength-headBits) >= c.Limits[n] {
			n++
		}
		c.shortest[head] = n
	}
	return c, nil
}

// Counts returns how many codes have each length.
func (c *Code) Counts() Counts { return c.counts }

// Assign replaces each length but 0 with what pack makes of the symbol's word and
// length, and lists the symbols by rank.
func (c *Code) Assign(lengths, symbols []uint32, pack func(word, length uint32) uint32) {
	var next [MaxLength + 1]uint32
	copy(next[1:], c.Limits[:])
	for symbol, n := range lengths {
		if n != 0 {
			word := next[n]
			next[n] += 1 << (MaxLength - n)
			lengths[symbol], symbols[word>>(MaxLength-n)+c.Bases[n]] = pack(word, n), uint32(symbol)
		}
	}
}

// Rank returns the rank of the code that a word starts with. If it starts with
// none, the result is at least the number of symbols.
func (c *Code) Rank(word uint32) uint32 {
	n := uint32(c.shortest[word>>(MaxLength-headBits)%(1<<headBits)])
	for n < MaxLength && word >= c.Limits[n] {
		n++
	}
	return word>>((MaxLength-n)&31) + c.Bases[n]
}
