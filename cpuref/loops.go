package cpuref

import "github.com/sprinkledb/sprinkle/index"

// The plain twins of the routines in loops_amd64.s.

// lanes is the number of IDs in a vector. A vector routine may write that many past its result.
const lanes = 8

// mergePlain writes the IDs that are in both sorted lists to dst and returns how many.
func mergePlain(dst, a, b []index.ID) int {
	n := 0
	for i, j := 0, 0; i < len(a) && j < len(b); {
		x, y := a[i], b[j]
		dst[n] = x
		n += one(x == y)
		i += one(x <= y)
		j += one(x >= y)
	}
	return n
}

// filterBitmapPlain moves the values that b marks to the front, each with its
// tag, and returns how many. The tags may be the values themselves.
func filterBitmapPlain(b *bitmap, values, tags []index.ID) int {
	n := 0
	for i, v := range values {
		values[n], tags[n] = v, tags[i]
		n += one(b.has(v))
	}
	return n
}

// mergeRowsPlain intersects two runs for each row from row on, adding the
// matches to out from position n. It stops at a row with a run longer than
// shortRun, or when out may lack room, and returns that row and the new n.
func mergeRowsPlain(a, b *runs, row, rows int, out *matches, n int) (int, int) {
	for ; row < rows && n <= batchRows-shortRun; row++ {
		x, y := a.at(row), b.at(row)
		if len(x) > shortRun || len(y) > shortRun {
			break
		}
		for end := n + mergePlain(out.values[n:], x, y); n < end; n++ {
			out.rows[n] = uint32(row)
		}
	}
	return row, n
}

// shortRun is the longest run that mergeRows takes.
const shortRun = 64

// copyRowsPlain is mergeRowsPlain for a single run.
func copyRowsPlain(a *runs, row, rows int, out *matches, n int) (int, int) {
	for ; row < rows && n <= batchRows-shortRun; row++ {
		run := a.at(row)
		if len(run) > shortRun {
			break
		}
		for _, id := range run {
			out.values[n], out.rows[n] = id, uint32(row)
			n++
		}
	}
	return row, n
}

// one compiles to a flag move, which keeps a loop free of unpredictable branches.
func one(b bool) int {
	if b {
		return 1
	}
	return 0
}
