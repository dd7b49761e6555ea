//go:build !noasm

package cpuref

import (
	"github.com/klauspost/cpuid/v2"

	"github.com/sprinkledb/sprinkle/index"
)

var hasAVX2 = cpuid.CPU.Supports(cpuid.AVX2, cpuid.POPCNT)

// packOrder lists, a byte each, the lanes set in each 8-bit mask.
//
//nolint:unused // The assembly reads it.
var packOrder = func() (orders [256]uint64) {
	for mask := range orders {
		for lane := lanes - 1; lane >= 0; lane-- {
			if mask>>lane&1 != 0 {
				orders[mask] = orders[mask]<<8 | uint64(lane)
			}
		}
	}
	return orders
}()

// Vector names the vector instructions in use, or is empty.
func Vector() string {
	if hasAVX2 {
		return "AVX2"
	}
	return ""
}

func merge(dst, a, b []index.ID) int {
	if !hasAVX2 {
		return mergePlain(dst, a, b)
	}
	n, i, j := mergeAVX2(dst, a, b)
	return n + mergePlain(dst[n:], a[i:], b[j:])
}

func filterBitmap(b *bitmap, values, tags []index.ID) int {
	if !hasAVX2 {
		return filterBitmapPlain(b, values, tags)
	}
	whole := len(values) &^ (lanes - 1)
	n := filterBitmapAVX2(b, values[:whole], tags[:whole])
	rest := whole + filterBitmapPlain(b, values[whole:], tags[whole:])
	for i := whole; i < rest; i, n = i+1, n+1 {
		values[n], tags[n] = values[i], tags[i]
	}
	return n
}

func mergeRows(a, b *runs, row, rows int, out *matches, n int) (int, int) {
	if !hasAVX2 {
		return mergeRowsPlain(a, b, row, rows, out, n)
	}
	return mergeRowsAVX2(a, b, row, rows, out, n)
}

func copyRows(a *runs, row, rows int, out *matches, n int) (int, int) {
	if !hasAVX2 {
		return copyRowsPlain(a, row, rows, out, n)
	}
	return copyRowsAVX2(a, row, rows, out, n)
}

func countCommon(a, b []uint64) int {
	if !hasAVX2 || len(a) < 8 {
		return countCommonPlain(a, b)
	}
	whole := len(a) &^ 3
	return countCommonAVX2(a[:whole], b[:whole]) + countCommonPlain(a[whole:], b[whole:])
}

// countCommonAVX2 takes whole vectors.
//
//go:noescape
func countCommonAVX2(a, b []uint64) int

// mergeAVX2 merges while both lists have a whole vector left, and returns where it stopped in each.
//
//go:noescape
func mergeAVX2(dst, a, b []index.ID) (n, i, j int)

//go:noescape
func filterBitmapAVX2(b *bitmap, values, tags []index.ID) int

//go:noescape
func mergeRowsAVX2(a, b *runs, row, rows int, out *matches, n int) (next, end int)

//go:noescape
func copyRowsAVX2(a *runs, row, rows int, out *matches, n int) (next, end int)
