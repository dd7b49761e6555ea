// Package vector is an engine part: it sizes and gathers the columns of a batch.
package vector

import (
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// Rows is the most rows in a batch: enough to hide the cost of a call, few enough to stay in cache.
const Rows = 4096

var sequence = sync.OnceValue(func() []uint32 { return Sequence(Rows) })

// All returns the row numbers of a batch of n rows. They are shared, and nothing may write to them.
func All(n int) []uint32 { return sequence()[:n:n] }

// Sequence returns the numbers from 0 up to n.
func Sequence(n int) []uint32 {
	numbers := make([]uint32, n)
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	return numbers
}

// Sized returns s with length n and any contents. It grows by doubling, so small queries stay small.
func Sized[T any](s []T, n int) []T {
	if n > cap(s) {
		return make([]T, n, max(n, min(2*n, Rows)))
	}
	return s[:n]
}

// Extended returns s with length n, keeping its contents, and zeros after them.
func Extended[T any](s []T, n int) []T {
	if n > cap(s) {
		s = append(make([]T, 0, max(n, 2*cap(s))), s...)
	}
	return s[:n]
}

// Gather returns some rows of src, in dst's memory.
func Gather(dst, src []index.ID, rows []uint32) []index.ID {
	dst = Sized(dst, len(rows))
	for i, r := range rows {
		dst[i] = src[r]
	}
	return dst
}

// GatherAll gathers each of some columns.
func GatherAll(dst, src [][]index.ID, rows []uint32) [][]index.ID {
	dst = Extended(dst, len(src))
	for i := range src {
		dst[i] = Gather(dst[i], src[i], rows)
	}
	return dst
}

// Where returns the positions of the flags that are want.
func Where(dst []uint32, flags []bool, want bool) []uint32 {
	dst = Sized(dst, len(flags))
	n := 0
	for r, flag := range flags {
		dst[n] = uint32(r)
		if flag == want {
			n++
		}
	}
	return dst[:n]
}
