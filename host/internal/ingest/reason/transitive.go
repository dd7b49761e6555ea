package reason

import (
	"iter"
	"sort"

	"github.com/sprinkledb/sprinkle/index"
)

// Joining a transitive relation with itself finds each pair once for every node
// between its ends. These rules go through a hierarchy instead, and find it once.

// runBulkRules evaluates the bulk rules whose bodies have grown, and reports whether there were any.
func (e *engine) runBulkRules() bool {
	sizeOf := func(r *rule) int { return r.body[0].table.size + r.body[1].table.size }
	var due []*rule
	for _, r := range e.bulkRules {
		if r.closedAt != sizeOf(r) && r.body[0].table.size > 0 && r.body[1].table.size > 0 {
			due = append(due, r)
		}
	}
	e.each(len(due), func(i int) {
		r := due[i]
		head := r.head.table
		var run []uint64
		switch first, second := e.union(r.body[0].table.runs...), r.body[1].table; r.method {
		case byClosure:
			run = e.closed(e.hierarchyOf(head, first))
		case byRising:
			run = e.spread(head, first, e.hierarchyOf(second, e.union(second.runs...)))
		default:
			below := e.hierarchyOf(r.body[0].table, e.flipped(first))
			run = e.flipped(e.spread(head, e.flipped(e.union(second.runs...)), below))
		}
		e.offerRun(head, run, nil)
		// The run holds all of the head, so the rule need not run again unless another adds to it.
		r.closedAt = sizeOf(r)
		for _, a := range r.body {
			if a.table == head {
				r.closedAt += len(run) - head.size
			}
		}
	})
	return len(due) > 0
}

// hierarchyOf builds the hierarchy of a run, which holds the pairs of t.
func (e *engine) hierarchyOf(t *table, run []uint64) *hierarchy {
	calls := 0
	return newHierarchy(run, func(pairs int) {
		if calls++; calls%256 == 0 {
			e.checkContext()
		}
		e.checkGrowth(t, pairs)
	})
}

// closed returns the transitive closure of a hierarchy's edges.
func (e *engine) closed(h *hierarchy) []uint64 {
	keys := h.edges.Arrays().Keys
	starts := make([]int, len(keys)+1)
	for i := range keys {
		c := &h.components[h.componentOf[i]]
		if starts[i+1] = starts[i] + len(c.reach); !c.cyclic {
			starts[i+1]--
		}
	}
	run := e.pairs(starts[len(keys)])
	e.eachMorsel(len(run), func(lo, hi int) {
		for i := sort.SearchInts(starts, lo); starts[i] < hi; i++ {
			c, at := &h.components[h.componentOf[i]], starts[i]
			for _, to := range c.reach {
				if to != keys[i] || c.cyclic {
					run[at] = index.Pair(keys[i], to)
					at++
				}
			}
		}
	})
	return run
}

// spread returns a run of t's pairs, with each neighbour replaced by itself and all that it reaches.
func (e *engine) spread(t *table, run []uint64, h *hierarchy) []uint64 {
	var pairs []uint64
	for key, neighbours := range byKey(run) {
		reach, _ := h.cover(neighbours)
		for _, to := range reach {
			pairs = append(pairs, index.Pair(key, to))
		}
		e.checkContext()
		e.checkGrowth(t, len(pairs))
	}
	return pairs
}

// byKey yields each key of a run with its neighbours, in a list that it reuses.
func byKey(run []uint64) iter.Seq2[index.ID, []index.ID] {
	return func(yield func(index.ID, []index.ID) bool) {
		var neighbours []index.ID
		for i, pair := range run {
			key, neighbour := split(pair)
			if neighbours = append(neighbours, neighbour); i+1 < len(run) && index.ID(run[i+1]>>32) == key {
				continue
			}
			if !yield(key, neighbours) {
				return
			}
			neighbours = neighbours[:0]
		}
	}
}
