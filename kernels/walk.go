package kernels

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// WalkOperations follow paths outward from some entities, and carry sets of vertices back to them.
// A set has a bit for each position of a frontier, and none past its end.
type WalkOperations interface {
	// NewFrontier takes IDs in any order, and nil or a weight for each. They must not change while it lives.
	NewFrontier(ids []index.ID, weights []uint32) (Frontier, error)
	// Follow returns, in order, the neighbours of the vertices of from that are outside except. If from has
	// weights, a neighbour's is the sum of those that lead to it, up to most, which is below 2³¹.
	Follow(from Frontier, a *index.Adjacency, except index.Range, most uint32) (Frontier, error)
	// Heavy returns, in order, the vertices whose weight is at least least, in a frontier that Follow gave weights.
	Heavy(f Frontier, least uint32) ([]Vertex, error)
	// Pull carries each set back along a path, and counts it there. Only those that pass are read back from a device.
	Pull(p *Pulling) ([]Pulled, error)
	// ReadFrontier returns the IDs and any weights. The caller must not change them.
	ReadFrontier(f Frontier) (ids []index.ID, weights []uint32, err error)
	// ReadEdges returns the positions at the two ends of each edge that Follow took, in order of from and then of to.
	ReadEdges(f Frontier) (from, to []uint32, err error)
}

// Frontier is a backend's list of vertices, with the edges that led to them from the frontier before.
// Like a Set, it never changes, and lasts until it is freed or the session that made it closes.
type Frontier interface {
	Size() FrontierSize
	Free()
}

// FrontierSize is what the host knows of a frontier without reading it.
type FrontierSize struct {
	Vertices, Edges int
	// Lowest and Highest are the least and the greatest ID, or 0 if there is none.
	Lowest, Highest index.ID
	// Skipped says that some vertex in Follow's except has a neighbour.
	Skipped bool
}

// SizeOf returns the size of a new frontier.
func SizeOf(ids []index.ID) FrontierSize {
	if len(ids) == 0 {
		return FrontierSize{}
	}
	return FrontierSize{Vertices: len(ids), Lowest: slices.Min(ids), Highest: slices.Max(ids)}
}

// Vertex is one vertex of a frontier.
type Vertex struct {
	Position, ID, Weight uint32
	// Source is the position of the vertex that leads to it, or Several.
	Source uint32
}

// Several is the Source of a vertex that more than one edge reaches.
const Several = ^uint32(0)

// Pulling says which sets to carry back, and which of them pass.
type Pulling struct {
	// Sets are subsets of From. Each of Steps, at least one, takes a set to the vertices of the frontier before that have an edge into it.
	From  Frontier
	Sets  [][]uint64
	Steps int
	// Labels has two subsets of the last frontier, in which Plus and Minus count a set's members. With nil, both are 0.
	Labels *BitSets
	// A set passes if Plus is at least MinPlus, or Plus+Minus at least MinBoth.
	MinPlus, MinBoth uint32
}

// Pulled is one set's counts, and if it passes, what it is after each step.
type Pulled struct {
	Plus, Minus uint32
	Sets        [][]uint64
}

// Passes reports whether a set with these counts is to be returned.
func (p *Pulling) Passes(counts Pulled) bool {
	return counts.Plus >= p.MinPlus || uint64(counts.Plus)+uint64(counts.Minus) >= uint64(p.MinBoth)
}

// Lanes is how many sets cross the edges together, each as one bit of a word for each vertex.
const Lanes = 64
