package conformance

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// edges is an adjacency, and the same edges in the plain form that expected answers come from.
type edges struct {
	name string
	*index.Adjacency
	runs map[index.ID][]index.ID
}

func newEdges(name string, pairs []uint64) edges {
	slices.Sort(pairs)
	pairs = slices.Compact(pairs)
	a := index.NewAdjacency(pairs)
	e := edges{name, &a, map[index.ID][]index.ID{}}
	for _, p := range pairs {
		e.runs[index.ID(p>>32)] = append(e.runs[index.ID(p>>32)], index.ID(p))
	}
	return e
}

func has(sorted []index.ID, id index.ID) bool {
	_, found := slices.BinarySearch(sorted, id)
	return found
}

// A world is some vertices, and adjacencies of every shape between them.
type world struct {
	name string
	// vertices is sorted, and hub is one with an edge to nearly all.
	vertices []index.ID
	hub      index.ID

	empty, single, functional, sparse, hubs edges
}

func (w *world) shapes() []edges { return []edges{w.empty, w.single, w.functional, w.sparse, w.hubs} }

// worlds returns one world of dense IDs, whose keys are found by rank, and one of
// scattered IDs up to the last there is, whose keys are found by search.
func (c *checker) worlds() []*world {
	n := c.size + c.size/8
	return []*world{
		c.world("dense", n, func(i int) index.ID { return index.ID(i + 1) }),
		c.world("scattered", n, func(i int) index.ID { return math.MaxUint32 - index.ID((n-1-i)*67) }),
	}
}

func (c *checker) world(name string, n int, id func(int) index.ID) *world {
	w := &world{name: name, hub: id(n / 3)}
	for i := range n {
		w.vertices = append(w.vertices, id(i))
	}
	pick := func() index.ID { return id(c.random.IntN(n)) }
	var functional, sparse, hubs []uint64
	for i, v := range w.vertices {
		if i%7 != 0 {
			functional = append(functional, index.Pair(v, pick()))
		}
		// Near neighbours, so that the runs of different vertices overlap.
		for range c.random.IntN(5) {
			sparse = append(sparse, index.Pair(v, id((i+c.random.IntN(8))%n)))
		}
		if i < c.size {
			hubs = append(hubs, index.Pair(w.hub, v))
		}
		if i%3 == 0 {
			hubs = append(hubs, index.Pair(id(n-1), v), index.Pair(v, w.hub), index.Pair(v, id((i+2)%n)))
		}
	}
	w.empty, w.single = newEdges("no edges", nil), newEdges("one edge", []uint64{index.Pair(w.hub, id(n-1))})
	w.functional, w.sparse, w.hubs = newEdges("functional", functional), newEdges("sparse", sparse), newEdges("hubs", hubs)
	return w
}

// bands gives most vertices a long run of near IDs. The runs of vertices that are
// next to each other overlap wholly, in part or not at all.
func (c *checker) bands(w *world) edges {
	var pairs []uint64
	for i, v := range w.vertices {
		first := max(0, i-c.random.IntN(40))
		for _, to := range w.vertices[first:min(len(w.vertices), first+32)] {
			if i%16 != 5 && c.random.IntN(8) > 0 {
				pairs = append(pairs, index.Pair(v, to))
			}
		}
	}
	return newEdges("bands", pairs)
}

// members is a backend's set and the IDs in it. The zero value stands for every ID.
type members struct {
	name string
	set  kernels.Set
	ids  []index.ID
}

func (m members) has(id index.ID) bool { return m.set == nil || has(m.ids, id) }

func (c *checker) members(name string, ids []index.ID) members {
	return members{name, must(c.NewSet(ids)), ids}
}

// sets returns no vertex, a few that include the hub and the last, and about half.
func (c *checker) sets(w *world) (none, few, half members) {
	last := w.vertices[len(w.vertices)-1]
	return c.members("none", nil),
		c.members("a few", []index.ID{w.vertices[0], w.hub, last - 1, last}),
		c.members("half", where(w.vertices, func(id index.ID) bool { return id == w.hub || c.random.IntN(2) == 0 }))
}

func where(ids []index.ID, keep func(index.ID) bool) []index.ID {
	return slices.DeleteFunc(slices.Clone(ids), func(id index.ID) bool { return !keep(id) })
}

// lengths returns numbers of rows on and around the boundaries of work-groups and batches.
func (c *checker) lengths() []int {
	if c.size <= int(Small) {
		return []int{0, 1, 33}
	}
	all := []int{0, 1, 255, 256, 257, 2049, c.size}
	for i := range all {
		all[i] = min(all[i], c.backend.BatchRows())
	}
	return slices.Compact(all)
}

// rows is a backend's table and its columns.
type rows struct {
	table   kernels.Table
	columns [][]index.ID
}

// rows returns three columns: any vertices, with the hub first and last and an ID
// that is no vertex; vertices near those; and each row's number.
func (c *checker) rows(w *world, n int) rows {
	columns := [][]index.ID{make([]index.ID, n), make([]index.ID, n), make([]index.ID, n)}
	for i := range n {
		at := c.random.IntN(len(w.vertices))
		columns[0][i], columns[1][i], columns[2][i] = w.vertices[at], w.vertices[(at+i%3)%len(w.vertices)], index.ID(i+1)
	}
	if n > 0 {
		columns[0][n/2] = 1 << 31
		columns[0][0], columns[0][n-1], columns[1][n-1] = w.hub, w.hub, w.hub
	}
	return rows{must(c.NewTable(n, columns)), columns}
}

// ranges returns lists of ranges: none, one, everything, and one for every other vertex.
func (w *world) ranges() [][]index.Range {
	var many []index.Range
	for i := 1; i+1 < len(w.vertices); i += 2 {
		many = append(many, index.Range{Lo: w.vertices[i], Hi: w.vertices[i+1]})
	}
	return [][]index.Range{{}, {{Lo: w.hub, Hi: w.hub + 200}}, {{Lo: 0, Hi: w.hub}, {Lo: w.hub, Hi: math.MaxUint32}}, many}
}

func inRanges(ranges []index.Range, id index.ID) bool {
	_, found := slices.BinarySearchFunc(ranges, id, func(r index.Range, id index.ID) int {
		switch {
		case r.Hi <= id:
			return -1
		case r.Lo > id:
			return 1
		}
		return 0
	})
	return found
}
