package conformance

import (
	"errors"
	"math/big"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// branch is a kernels.Branch in plain form, with the edges that lead to it.
type branch struct {
	along    edges
	among    []members
	ranges   []index.Range
	children []branch
}

func (b branch) operand() kernels.Branch {
	result := kernels.Branch{Ranges: b.ranges}
	for _, m := range b.among {
		result.Among = append(result.Among, m.set)
	}
	for _, child := range b.children {
		var back []uint64
		for key, run := range child.along.runs {
			for _, id := range run {
				back = append(back, index.Pair(id, key))
			}
		}
		result.Children = append(result.Children, kernels.Child{Down: child.along.Adjacency, Up: newEdges("", back).Adjacency, Branch: child.operand()})
	}
	return result
}

// weights returns the exact weight of each vertex.
func (b branch) weights(vertices []index.ID) map[index.ID]*big.Int {
	weights := map[index.ID]*big.Int{}
	for _, v := range vertices {
		weights[v] = new(big.Int)
		if (b.ranges == nil || inRanges(b.ranges, v)) && !slices.ContainsFunc(b.among, func(m members) bool { return !m.has(v) }) {
			weights[v].SetInt64(1)
		}
	}
	for _, child := range b.children {
		below := child.weights(vertices)
		for v, weight := range weights {
			weight.Mul(weight, sumOf(below, child.along.runs[v]))
		}
	}
	return weights
}

func sumOf(weights map[index.ID]*big.Int, ids []index.ID) *big.Int {
	sum := new(big.Int)
	for _, id := range ids {
		sum.Add(sum, weights[id])
	}
	return sum
}

func (c *checker) expectCount(vertices []index.ID, roots members, b branch) {
	want := sumOf(b.weights(vertices), roots.ids)
	got, err := c.CountAcyclic(roots.set, new(b.operand()))
	if !want.IsUint64() && errors.Is(err, kernels.ErrCountOverflow) {
		return
	}
	if succeed(err); !want.IsUint64() || got != want.Uint64() {
		failf("the count is %d, want %v", got, want)
	}
}

func checkAcyclic(c *checker) {
	for _, w := range c.worlds() {
		none, _, half := c.sets(w)
		all, ranges := c.members("all", w.vertices), w.ranges()
		for i, b := range []branch{
			{},
			{ranges: ranges[0], children: []branch{{along: w.hubs}}},
			{children: []branch{{along: w.empty, among: []members{half}}}},
			{children: []branch{{along: w.hubs, among: []members{none}}}},
			{children: []branch{{along: w.hubs, children: []branch{{along: w.hubs}, {along: w.functional, ranges: ranges[3]}}}}},
			{among: []members{half, all}, ranges: ranges[2], children: []branch{{along: w.sparse}, {along: w.sparse, among: []members{half}}}},
		} {
			c.at("tree %d of %s", i, w.name)
			c.expectCount(w.vertices, all, b)
		}
	}
	// A clique of 16, whose paths pass 32 and then 64 bits, and a loop that they don't reach.
	vertices, pairs := []index.ID{20}, []uint64{index.Pair(20, 20)}
	for v := range index.ID(16) {
		vertices = append(vertices, v+1)
		for to := range index.ID(16) {
			pairs = append(pairs, index.Pair(v+1, to+1))
		}
	}
	clique := newEdges("clique", pairs)
	path := func(length int) branch {
		b := branch{along: clique}
		for range length {
			b = branch{along: clique, children: []branch{b}}
		}
		return b
	}
	three, loop := c.members("", []index.ID{1, 2, 3}), c.members("", []index.ID{20})
	for i, b := range []branch{path(15), path(16), {children: []branch{path(8), path(5)}}, {children: []branch{path(7), path(7)}}} {
		c.at("large tree %d", i)
		c.expectCount(vertices, three, b)
	}
	c.at("too many paths that no root reaches")
	c.expectCount(vertices, loop, path(18))
}
