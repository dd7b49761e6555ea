package conformance

import (
	"maps"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// expect checks a set, and frees it.
func (c *checker) expect(got members, want []index.ID) {
	if got.set.Len() != len(want) {
		failf("the set has %d members, want %d", got.set.Len(), len(want))
	}
	same("members", must(c.ReadSet(got.set)), want)
	got.set.Free()
}

func checkSets(c *checker) {
	for _, w := range c.worlds() {
		for _, n := range c.lengths() {
			c.at("%d %s IDs", n, w.name)
			c.expect(c.members("", w.vertices[:n]), w.vertices[:n])
		}
		for _, e := range w.shapes() {
			c.at("keys and runs of %s, %s", w.name, e.name)
			c.expect(members{set: must(c.Keys(e.Adjacency))}, slices.Sorted(maps.Keys(e.runs)))
			for _, key := range []index.ID{w.hub, w.hub, w.vertices[0], w.vertices[len(w.vertices)-1], 1 << 31} {
				c.expect(members{set: must(c.Run(e.Adjacency, key))}, e.runs[key])
			}
		}
	}
}

func checkIntersect(c *checker) {
	for _, w := range c.worlds() {
		none, few, half := c.sets(w)
		for _, n := range c.lengths() {
			first := c.members("", w.vertices[:n])
			for _, other := range []members{none, few, half, first} {
				c.at("%d %s IDs and %s", n, w.name, other.name)
				want := where(first.ids, other.has)
				both := must(c.Intersect(first.set, other.set))
				c.expect(members{set: must(c.Intersect(half.set, both))}, where(want, half.has))
				c.expect(members{set: both}, want)
			}
		}
	}
}

func checkClip(c *checker) {
	for _, w := range c.worlds() {
		none, few, half := c.sets(w)
		for _, s := range []members{none, few, half} {
			for _, ranges := range w.ranges() {
				c.at("%s of %s in %d ranges", s.name, w.name, len(ranges))
				c.expect(members{set: must(c.Clip(s.set, ranges))}, where(s.ids, func(id index.ID) bool { return inRanges(ranges, id) }))
			}
		}
	}
}

// eachPass calls check for each shape of adjacency, between sets of each kind.
func (c *checker) eachPass(check func(e edges, from, into members)) {
	for _, w := range c.worlds() {
		none, few, half := c.sets(w)
		all := members{name: "all"}
		for _, e := range w.shapes() {
			for _, p := range [][2]members{{all, all}, {all, half}, {half, all}, {half, few}, {few, half}, {none, half}, {few, none}} {
				c.at("%s, %s, from %s into %s", w.name, e.name, p[0].name, p[1].name)
				check(e, p[0], p[1])
			}
		}
	}
}

func checkSprinkle(c *checker) {
	c.eachPass(func(e edges, from, into members) {
		var reached []index.ID
		for key, run := range e.runs {
			if from.has(key) {
				reached = append(reached, run...)
			}
		}
		if from.set != nil {
			if got := must(c.Degrees(e.Adjacency, from.set)); got != uint64(len(reached)) {
				failf("the degrees add up to %d, want %d", got, len(reached))
			}
		}
		slices.Sort(reached)
		c.expect(members{set: must(c.Sprinkle(e.Adjacency, from.set, into.set))}, where(slices.Compact(reached), into.has))
	})
}

func checkSupport(c *checker) {
	c.eachPass(func(e edges, from, into members) {
		want := where(slices.Sorted(maps.Keys(e.runs)), func(key index.ID) bool {
			return from.has(key) && slices.ContainsFunc(e.runs[key], into.has)
		})
		c.expect(members{set: must(c.Support(e.Adjacency, from.set, into.set))}, want)
	})
}

func checkReach(c *checker) {
	for _, w := range c.worlds() {
		none, few, half := c.sets(w)
		// A ring leads back to its start, which is otherwise not reached.
		var pairs []uint64
		for i, v := range w.vertices[:5] {
			pairs = append(pairs, index.Pair(v, w.vertices[(i+1)%5]))
		}
		ring := newEdges("ring", pairs)
		for i, search := range []struct {
			along []edges
			from  members
		}{
			{nil, few}, {[]edges{w.empty}, few}, {[]edges{w.hubs}, none}, {[]edges{w.single}, few}, {[]edges{ring}, few},
			{[]edges{w.hubs}, few}, {[]edges{w.sparse}, half}, {[]edges{w.sparse, w.empty, w.functional}, few},
		} {
			c.at("search %d of %s", i, w.name)
			var along []*index.Adjacency
			for _, e := range search.along {
				along = append(along, e.Adjacency)
			}
			c.expect(members{set: must(c.Reach(along, search.from.set))}, reachable(search.along, search.from.ids))
		}
	}
}

func reachable(along []edges, from []index.ID) []index.ID {
	seen := map[index.ID]bool{}
	for queue := slices.Clone(from); len(queue) > 0; queue = queue[1:] {
		for _, e := range along {
			for _, next := range e.runs[queue[0]] {
				if !seen[next] {
					seen[next], queue = true, append(queue, next)
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(seen))
}

// checkSharedSets has several sessions use one session's set at once, and outlive each other.
func checkSharedSets(c *checker) {
	w := c.worlds()[0]
	_, _, half := c.sets(w)
	shared := must(c.Intersect(half.set, must(c.Keys(w.functional.Adjacency))))
	want := where(half.ids, func(id index.ID) bool { return w.functional.runs[id] != nil })
	reader := Case{check: func(other *checker) {
		other.expect(members{set: must(other.Support(w.hubs.Adjacency, nil, shared))}, where(w.hubs.Arrays().Keys, func(key index.ID) bool {
			return slices.ContainsFunc(w.hubs.runs[key], func(id index.ID) bool { return has(want, id) })
		}))
		same("shared members", must(other.ReadSet(shared)), want)
	}}
	failures := make([]error, 3)
	var readers sync.WaitGroup
	for i := range failures {
		readers.Go(func() { failures[i] = reader.Run(c.ctx, c.backend, Size(c.size)) })
	}
	readers.Wait()
	for _, err := range failures {
		succeed(err)
	}
	c.expect(members{set: must(c.Intersect(half.set, shared))}, want)
}
