package fsst

import (
	"encoding/binary"
	"math/bits"
)

// words is a symbol, or the start of a string, as two numbers.
type words struct{ lo, hi uint64 }

func wordsOf(text *symbol) words {
	return words{binary.LittleEndian.Uint64(text[:]), binary.LittleEndian.Uint64(text[8:])}
}

// prefix returns the symbol of the first n bytes.
func (w words) prefix(n int) words {
	mask := &prefixMasks[n&maxLength]
	return words{w.lo & mask.lo, w.hi&mask.hi | uint64(n)<<56}
}

var prefixMasks = func() (masks [maxLength + 1]words) {
	for n := range masks {
		masks[n] = words{1<<(8*n) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

const (
	golden = 0x9e3779b97f4a7c15
	// startBits is the size of the hash of a symbol's start.
	startBits = 15
)

// start hashes the first n bytes, of up to 8.
func (w words) start(n int) uint64 { return w.lo << (64 - 8*n) * golden >> (64 - startBits) }

// startLength is how many bytes make the start of a symbol, by its length.
var startLength = [maxLength + 1]int{3: 3, 4, 5, 6, 6, 8, 8, 8, 8, 8, 8, 8, 8}

// Encoder finds the longest symbol at each place of a string. It is safe for concurrent use.
// A nil Encoder goes with a nil Table.
type Encoder struct {
	table   *Table
	symbols []symbol
	// singles holds the number of each symbol of one byte. pairs and slots hold one more than a number, or 0.
	singles [256]uint16
	pairs   [1 << 16]uint16
	// slots is a hash table of the longer symbols, and lengths marks the lengths of those with each start.
	slots   []uint16
	shift   uint
	lengths [1 << startBits]uint16
}

func newEncoder(capacity int) *Encoder {
	size := bits.Len(uint(4 * capacity))
	return &Encoder{slots: make([]uint16, 1<<size), shift: uint(64 - size), symbols: make([]symbol, 0, capacity)}
}

// Table returns the table that decodes what e encodes.
func (e *Encoder) Table() *Table {
	if e == nil {
		return nil
	}
	return e.table
}

// slot returns the slot that holds a symbol of three bytes or more, or the empty one where it belongs.
func (e *Encoder) slot(w words) *uint16 {
	for at := int((w.lo ^ bits.RotateLeft64(w.hi*golden, 32)) * golden >> (e.shift & 63)); ; at = (at + 1) & (len(e.slots) - 1) {
		if s := &e.slots[at]; *s == 0 || wordsOf(&e.symbols[*s-1]) == w {
			return s
		}
	}
}

// add returns the number of a symbol, which it adds unless it is there.
func (e *Encoder) add(s symbol) int {
	w, slot := wordsOf(&s), new(uint16)
	switch n := s[maxLength]; n {
	case 1:
		e.singles[s[0]] = uint16(len(e.symbols))
	case 2:
		slot = &e.pairs[uint16(w.lo)]
	default:
		slot = e.slot(w)
		e.lengths[w.start(startLength[n])] |= 1 << n
	}
	if *slot == 0 {
		e.symbols = append(e.symbols, s)
		*slot = uint16(len(e.symbols))
	}
	return int(*slot) - 1
}

// longest returns the number and the length of the longest symbol that text, which is not empty, starts with.
func (e *Encoder) longest(text []byte) (number, length int) {
	var w words
	if len(text) > maxLength {
		w = wordsOf((*symbol)(text))
	} else {
		var padded symbol
		copy(padded[:], text)
		w = wordsOf(&padded)
	}
	// Few of the lengths that pass this filter are probed in vain.
	l := &e.lengths
	likely := l[w.start(3)]&(1<<3) | l[w.start(4)]&(1<<4) | l[w.start(5)]&(1<<5) | l[w.start(6)]&(3<<6) | l[w.start(8)]&0xff00
	for lengths := uint(likely) & (2<<min(len(text), maxLength) - 1); lengths != 0; lengths &^= 1 << length {
		length = bits.Len(lengths) - 1
		if s := *e.slot(w.prefix(length)); s != 0 {
			return int(s) - 1, length
		}
	}
	if s := e.pairs[uint16(w.lo)]; s != 0 && len(text) > 1 {
		return int(s) - 1, 2
	}
	return int(e.singles[text[0]]), 1
}

// Append appends the codes of text, which take at most twice its bytes.
func (e *Encoder) Append(dst, text []byte) []byte {
	if e == nil {
		return append(dst, text...)
	}
	for short := e.table.short; len(text) > 0; {
		number, length := e.longest(text)
		// As in decoding, a mask takes the place of a branch.
		long, past := (short-1-number)>>63, number-short
		dst = append(dst, byte(number+long&(past>>8-past)), byte(past))
		dst, text = dst[:len(dst)-1-long], text[length:]
	}
	return dst
}
