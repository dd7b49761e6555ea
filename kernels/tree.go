package kernels

import "github.com/sprinkledb/sprinkle/index"

// TreeOperations are the operations of tree patterns. Where they take a set and
// ranges, an ID must be in both, and either may be nil. Ranges are sorted and disjoint.
type TreeOperations interface {
	// LookUp returns where the runs of some objects lie in c.Subjects, in order, with
	// runs that touch joined. It reads nothing of the bottom level.
	LookUp(c *index.Coded, objects Set, ranges []index.Range) ([]index.Range, error)
	// Decode returns the IDs at some positions of c.Subjects, which are sorted and disjoint.
	Decode(c *index.Coded, runs []index.Range) (Set, error)
	// Climb returns the vertices whose edges in direction d lead to some ends. For Out
	// it is LookUp and Decode with no read-back between. For In it reads every edge.
	Climb(c *index.Coded, d index.Direction, ends Set, ranges []index.Range) (Set, error)
}

// Bounded is a backend whose memory may be too small for the index.
type Bounded interface {
	// Capacity is the bytes of index that can stay resident beside a query's own buffers.
	Capacity() int64
}

// AppendRun adds the positions from lo up to hi to runs, and joins runs that touch.
func AppendRun(runs []index.Range, lo, hi uint32) []index.Range {
	if n := len(runs); n > 0 && runs[n-1].Hi == lo {
		runs[n-1].Hi = hi
	} else if lo < hi {
		runs = append(runs, index.Range{Lo: lo, Hi: hi})
	}
	return runs
}
