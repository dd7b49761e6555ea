package kernels

import "github.com/sprinkledb/sprinkle/index"

// Branch is a variable of a pattern without a cycle, and all that hangs from it. A value's weight is
// the number of ways to match the branch from there: 0 unless it is in every set and in the
// ranges, and otherwise the product, over the children, of the sum of its neighbours' weights.
type Branch struct {
	Among []Set
	// Ranges are sorted and disjoint, or nil for every ID.
	Ranges   []index.Range
	Children []Child
}

// Child is a branch and the edges that lead Down to it. Up is the same edges the other way.
type Child struct {
	Down, Up *index.Adjacency
	Branch
}

// IsBare reports whether every value has the weight 1.
func (b *Branch) IsBare() bool { return len(b.Among) == 0 && b.Ranges == nil && len(b.Children) == 0 }
