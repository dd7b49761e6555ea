//go:build !amd64 || noasm

package cpuref

import "github.com/sprinkledb/sprinkle/index"

// Vector names the vector instructions in use, or is empty.
func Vector() string { return "" }

func merge(dst, a, b []index.ID) int { return mergePlain(dst, a, b) }

func filterBitmap(b *bitmap, values, tags []index.ID) int { return filterBitmapPlain(b, values, tags) }

func mergeRows(a, b *runs, row, rows int, out *matches, n int) (int, int) {
	return mergeRowsPlain(a, b, row, rows, out, n)
}

func copyRows(a *runs, row, rows int, out *matches, n int) (int, int) {
	return copyRowsPlain(a, row, rows, out, n)
}

func countCommon(a, b []uint64) int { return countCommonPlain(a, b) }
