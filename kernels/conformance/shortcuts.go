package conformance

import (
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// The cases here meet a device's shortcuts at their limits.

// checkLateMatches gives rows one match each, at every depth of a long run, or none.
func checkLateMatches(c *checker) {
	length := index.ID(min(c.size/2, 300))
	var all, one []uint64
	var column, want []index.ID
	for key := index.ID(1); key <= length+2; key++ {
		for to := index.ID(1); to <= length; to++ {
			// The runs of evens and odds meet only at twice the key.
			all, one = append(all, index.Pair(key, 2*to)), append(one, index.Pair(key, 2*to-1))
		}
		if one, column = append(one, index.Pair(key, 2*key)), append(column, key); key <= length {
			want = append(want, key)
		}
	}
	e := extension{lists: []edges{newEdges("evens", all), newEdges("odds", one)}}.operand()
	e.Lists[1].Column = 0
	got := must(c.Filter(must(c.NewTable(len(column), [][]index.ID{column})), []kernels.Condition{{Exists: e}}, []int{0}))
	sameColumns(must(c.ReadTable(got)), [][]index.ID{want})
}

// checkDeferred hands tables from step to step without asking their sizes until the end.
func checkDeferred(c *checker) {
	deferred := c.Deferred()
	for _, w := range c.worlds() {
		none, few, half := c.sets(w)
		in, keep := c.rows(w, 33), []int{1}
		for _, among := range []members{half, none} {
			for _, last := range []extension{{lists: []edges{w.sparse, w.hubs}}, {among: []members{few}}} {
				c.at("%s, among %s, then %v", w.name, among.name, last)
				first := extension{lists: []edges{w.sparse}}
				middle := joined(in.columns, first, keep)
				kept := make([][]index.ID, 2)
				for row, id := range middle[1] {
					if among.has(id) {
						kept[0], kept[1] = append(kept[0], middle[0][row]), append(kept[1], id)
					}
				}
				got, sizes := make([][]index.ID, 2), make([]uint64, 4)
				succeed(deferred.Join(in.table, first.operand(), keep, func(t kernels.Table) error {
					filtered := must(deferred.Filter(t, []kernels.Condition{{Among: among.set, Column: 1}}, []int{0, 1}))
					defer filtered.Free()
					copied := must(deferred.Filter(filtered, nil, []int{0, 1}))
					defer copied.Free()
					// Whichever goes first meets a size that is still on the device.
					count := func() { sizes[0] += must(c.count(copied, last, last)) }
					if len(last.lists) == 0 {
						count()
					}
					err := c.Join(copied, last.operand(), keep, c.collect(got))
					if len(last.lists) > 0 {
						count()
					}
					sizes[1], sizes[2], sizes[3] = sizes[1]+uint64(t.Len()), sizes[2]+uint64(filtered.Len()), sizes[3]+must(c.count(copied))
					return err
				}))
				sameColumns(got, joined(kept, last, keep))
				squares := 0
				for row := range kept[0] {
					n := len(last.matches(kept, row))
					squares += n * n
				}
				same("sizes", sizes, []uint64{uint64(squares), uint64(len(middle[0])), uint64(len(kept[0])), uint64(len(kept[0]))})
			}
		}
	}
}

// checkDeepSearches follows a chain into a hub and out along another chain, on one adjacency and on two in turn.
func checkDeepSearches(c *checker) {
	depth, width := index.ID(min(c.size/4, 300)), index.ID(min(4200, 2*c.backend.BatchRows()))
	var whole []uint64
	var turns [2][]uint64
	link := func(from, to index.ID) {
		whole, turns[from/7%2] = append(whole, index.Pair(from, to)), append(turns[from/7%2], index.Pair(from, to))
	}
	for v := index.ID(1); v < depth; v++ {
		link(v, v+1)
		link(depth+width+v, depth+width+v+1)
	}
	for v := range width {
		link(depth, depth+1+v)
		link(depth+1+v, depth+width+1)
	}
	start := c.members("the first", []index.ID{1})
	for _, along := range [][]edges{{newEdges("", whole)}, {newEdges("", turns[0]), newEdges("", turns[1])}} {
		c.at("along %d adjacencies", len(along))
		var operands []*index.Adjacency
		for _, e := range along {
			operands = append(operands, e.Adjacency)
		}
		c.expect(members{set: must(c.Reach(operands, start.set))}, reachable(along, start.ids))
	}
}
