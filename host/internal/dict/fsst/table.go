// Package fsst compresses strings with a static symbol table, so that each can be read alone
// (Boncz, Neumann and Leis 2020). A code stands for a symbol, and decoding is a copy of fixed size for each.
//
// The paper's 255 symbols of up to 8 bytes cannot hold a vocabulary, and leave prose at about half its size.
// Here a symbol has up to 15 bytes, the commonest have codes of one byte, and thousands more have codes of two.
package fsst

import (
	"errors"
	"slices"
	"unsafe"
)

const (
	// maxLength is the most bytes in a symbol.
	maxLength = 15
	// maxSymbols leaves 192 codes of one byte, and keeps a table within a core's own cache.
	maxSymbols = 192 + 64*256
	// Slack is how many bytes past its result decoding may overwrite, within the capacity of its destination.
	Slack = maxLength + 1
)

// A symbol is its bytes, zeros, and its length in the last place.
type symbol [maxLength + 1]byte

// Table is symbols, the commonest first. Every single byte is among them. A nil Table leaves strings as they are.
type Table struct {
	symbols []symbol
	// short is how many symbols have a code of one byte. Each higher byte starts 256 codes of two.
	short int
}

func newTable(symbols []symbol) *Table {
	return &Table{symbols, 256 - (len(symbols)-256+254)/255}
}

// Open returns the table whose Bytes are data, which it uses in place.
func Open(data []byte) (*Table, error) {
	n := len(data) / len(symbol{})
	switch {
	case len(data) == 0:
		return nil, nil
	case len(data)%len(symbol{}) != 0 || n < 256 || n > 1<<16:
		return nil, errors.New("no symbol table has this size")
	}
	return newTable(unsafe.Slice((*symbol)(data), n)), nil
}

// Bytes returns the table as it is stored.
func (t *Table) Bytes() []byte {
	if t == nil {
		return nil
	}
	return unsafe.Slice(&t.symbols[0][0], len(t.symbols)*len(symbol{}))
}

// Buffer has room to decode any string of up to 255 bytes.
type Buffer [256 + Slack]byte

// Put is Append for a short string, from a place in a buffer. It returns where the string ends.
func (t *Table) Put(dst *Buffer, at uint8, codes []byte) uint8 {
	if t == nil {
		return at + uint8(copy(dst[at:], codes))
	}
	// Short strings are mostly IRIs, whose codes nearly all have one byte, so here a branch beats Append's mask.
	for i, symbols, short := 0, t.symbols, t.short; i < len(codes); i++ {
		number := int(codes[i])
		if number >= short {
			i++
			number += (number-short)*255 + int(codes[i])
		}
		s := &symbols[number]
		*(*symbol)(dst[at:]) = *s
		at += s[maxLength]
	}
	return at
}

// Append appends the string that codes stand for. It may overwrite Slack bytes after that.
func (t *Table) Append(dst, codes []byte) []byte {
	if t == nil {
		return append(dst, codes...)
	}
	symbols, short, n, last := t.symbols, t.short, len(dst), len(codes)-1
	dst = dst[:cap(dst)]
	for i := 0; i <= last; {
		if n+Slack > len(dst) {
			dst = slices.Grow(dst[:n], Slack+4*(len(codes)-i))
			dst = dst[:cap(dst)]
		}
		// A mask takes the place of a branch on the code's length, which can't be predicted in prose.
		first := int(codes[i])
		long := (short - 1 - first) >> 63
		i -= long
		s := &symbols[first+long&((first-short)*255+int(codes[i]))]
		*(*symbol)(dst[n : n+Slack]) = *s
		n += int(s[maxLength])
		i++
	}
	return dst[:n]
}

// PutUpTo is Put, but may stop once the string has reached a place in the buffer. It is for codes that have not been seen just before,
// whose lengths can't be predicted.
func (t *Table) PutUpTo(dst *Buffer, at, limit uint8, codes []byte) uint8 {
	if t == nil {
		return at + uint8(copy(dst[at:], codes))
	}
	for i, symbols, short := 0, t.symbols, t.short; i < len(codes) && at < limit; i++ {
		first := int(codes[i])
		long := (short - 1 - first) >> 63
		i -= long
		s := &symbols[first+long&((first-short)*255+int(codes[i]))]
		*(*symbol)(dst[at:]) = *s
		at += s[maxLength]
	}
	return at
}
