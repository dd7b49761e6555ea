// Package sorted is an engine part: it searches and merges sorted lists of distinct numbers.
package sorted

import "slices"

// Gallop returns the position of the first number in a list that is at least n. It is quickest when that is near the start.
func Gallop(list []uint64, n uint64) int {
	lo, step := 0, 1
	for lo+step <= len(list) && list[lo+step-1] < n {
		lo, step = lo+step, 2*step
	}
	i, _ := slices.BinarySearch(list[lo:min(len(list), lo+step-1)], n)
	return lo + i
}

// Union writes the union of two lists to dst, which has room for both.
func Union[T uint32 | uint64](dst, a, b []T) []T {
	i, j, n := 0, 0, 0
	for ; i < len(a) && j < len(b); n++ {
		x, y := a[i], b[j]
		dst[n] = min(x, y)
		if x <= y {
			i++
		}
		if y <= x {
			j++
		}
	}
	n += copy(dst[n:], a[i:])
	return dst[:n+copy(dst[n:], b[j:])]
}
