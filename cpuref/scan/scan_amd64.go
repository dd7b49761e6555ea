//go:build !noasm

package scan

import "github.com/klauspost/cpuid/v2"

var hasAVX2 = cpuid.CPU.Supports(cpuid.AVX2)

func index(s *Set, b []byte) int {
	// What follows a short text is read in vain, which is faster than a loop whose end can't be predicted.
	if hasAVX2 && cap(b) >= 32 {
		return min(indexAVX2(s, b[:max(len(b), 32)]), len(b))
	}
	return indexPlain(s, b)
}

// indexAVX2 is indexPlain for 32 bytes or more.
//
//go:noescape
func indexAVX2(s *Set, b []byte) int

func lines(s *Set, dst []Line, text []byte, at int) int {
	if hasAVX2 {
		if n := linesAVX2(s, dst, text, at); n > 0 {
			return n
		}
	}
	return linesPlain(s, dst, text, at)
}

// linesAVX2 is linesPlain, but stops before a line that would take it into the last 64 bytes of text.
//
//go:noescape
func linesAVX2(s *Set, dst []Line, text []byte, at int) int
