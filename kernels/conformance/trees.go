package conformance

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// ends is what a tree operation looks for.
type ends struct {
	members
	ranges []index.Range
}

func (e ends) has(id index.ID) bool {
	return e.members.has(id) && (e.ranges == nil || inRanges(e.ranges, id))
}

// steepWeight gives codes of every length, and so cells of every size.
func steepWeight(i int) uint32 { return max(1, uint32(1<<31)>>i) }

// eachCoded visits every shape, taken as edges from objects to subjects, with some ends.
func (c *checker) eachCoded(visit func(edges, *index.Coded, ends)) {
	for _, w := range c.worlds() {
		none, few, half := c.sets(w)
		ranges := w.ranges()
		all := []ends{{}, {members: few}, {members: none}, {half, ranges[len(ranges)-1]}}
		for _, r := range ranges {
			all = append(all, ends{ranges: r})
		}
		for _, e := range w.shapes() {
			var weigh func(int) uint32
			if e.Adjacency == w.sparse.Adjacency {
				weigh = steepWeight
			}
			coded := must(index.NewCoded(e.Adjacency, weigh))
			for i, to := range all {
				if i > 1 && e.Adjacency != w.sparse.Adjacency && e.Adjacency != w.hubs.Adjacency {
					break
				}
				c.at("%s, %s, to %q in %d ranges", w.name, e.name, to.name, len(to.ranges))
				visit(e, coded, to)
			}
		}
	}
}

func checkLookUp(c *checker) {
	c.eachCoded(func(e edges, coded *index.Coded, objects ends) {
		var runs []index.Range
		var subjects []index.ID
		for i, object := range e.Arrays().Keys {
			if lo, hi := e.Bounds(i); objects.has(object) {
				runs, subjects = kernels.AppendRun(runs, uint32(lo), uint32(hi)), append(subjects, e.runs[object]...)
			}
		}
		slices.Sort(subjects)
		subjects = slices.Compact(subjects)
		same("runs", must(c.LookUp(coded, objects.set, objects.ranges)), runs)
		c.expect(members{set: must(c.Decode(coded, runs))}, subjects)
		c.expect(members{set: must(c.Climb(coded, index.Out, objects.set, objects.ranges))}, subjects)
	})
}

func checkInverseClimb(c *checker) {
	c.eachCoded(func(e edges, coded *index.Coded, subjects ends) {
		want := where(e.Arrays().Keys, func(object index.ID) bool { return slices.ContainsFunc(e.runs[object], subjects.has) })
		c.expect(members{set: must(c.Climb(coded, index.In, subjects.set, subjects.ranges))}, want)
	})
}
