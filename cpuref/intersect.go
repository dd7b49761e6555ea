package cpuref

import "github.com/sprinkledb/sprinkle/index"

// gallopRatio is how much longer a list must be for searching it to beat merging with it.
const gallopRatio = 32

// interpolate is index.Search for a long list that is not in the cache. It starts where
// id would be if the IDs were evenly spread, so it touches few lines when they nearly are.
func interpolate(sorted []index.ID, id index.ID) int {
	n := len(sorted)
	switch {
	case n == 0 || id <= sorted[0]:
		return 0
	case id > sorted[n-1]:
		return n
	}
	at := int(uint64(id-sorted[0]) * uint64(n-1) / uint64(sorted[n-1]-sorted[0]))
	if sorted[at] < id {
		return at + index.Gallop(sorted[at:], id)
	}
	step := 1
	for ; step <= at && sorted[at-step] >= id; step *= 2 {
		at -= step
	}
	lo := max(0, at-step)
	return lo + index.Search(sorted[lo:at], id)
}

// window returns the part of sorted that lies between the ends of other, which is not empty.
func window(sorted, other []index.ID) []index.ID {
	sorted = sorted[interpolate(sorted, other[0]):]
	last := other[len(other)-1]
	n := index.Gallop(sorted, last)
	return sorted[:n+one(n < len(sorted) && sorted[n] == last)]
}

// intersect writes the IDs that are in both lists to dst and returns how many.
// dst overlaps neither, and has room for the shorter one and lanes more.
func intersect(dst, a, b []index.ID) int {
	if len(a) > len(b) {
		a, b = b, a
	}
	if len(a) == 0 || a[0] > b[len(b)-1] || b[0] > a[len(a)-1] {
		return 0
	}
	// Related terms have nearby IDs, so long lists often overlap only in part.
	if len(b) > 8*lanes {
		if b = window(b, a); len(b) == 0 {
			return 0
		}
		if len(a) > 8*lanes && len(b) > 1 {
			a = window(a, b)
		}
		if len(a) > len(b) {
			a, b = b, a
		}
	}
	if len(b) <= len(a)*gallopRatio {
		return merge(dst, a, b)
	}
	n := 0
	for _, id := range a {
		if b = b[interpolate(b, id):]; len(b) > 0 && b[0] == id {
			dst[n] = id
			n++
		}
	}
	return n
}
