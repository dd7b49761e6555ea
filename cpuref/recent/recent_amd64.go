//go:build !noasm

package recent

import "github.com/klauspost/cpuid/v2"

var hasAVX2 = cpuid.CPU.Supports(cpuid.AVX2)

func find(c *Cache, keys [][]byte, values []uint32, misses []Miss) int {
	if hasAVX2 {
		return findAVX2(c, keys, values, misses)
	}
	return findPlain(c, keys, values, misses)
}

// findAVX2 is findPlain. It compares overlapping pieces, so that the usual lengths of key all take the same branches.
//
//go:noescape
func findAVX2(c *Cache, keys [][]byte, values []uint32, misses []Miss) int
