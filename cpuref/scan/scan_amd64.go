//go:build !noasm

package scan

import "github.com/klauspost/cpuid/v2"

var hasAVX2 = cpuid.CPU.Supports(cpuid.AVX2)

func index(s *Set, b []byte) int {
	if hasAVX2 && len(b) >= 32 {
		return indexAVX2(s, b)
	}
	return indexPlain(s, b)
}

// indexAVX2 is indexPlain for 32 bytes or more.
//
//go:noescape
func indexAVX2(s *Set, b []byte) int
