package match

import (
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// Costs, in units of about 2 ns of one core.
const (
	scanCost    = 0.25 // to copy, merge or mark one ID
	probeCost   = 0.5  // to test one ID in a bitmap
	rowCost     = 1    // to build one row
	locateCost  = 2    // to find a key's run by rank
	scatterCost = 3    // more, where keys come in no order and the index is past the cache
	searchCost  = 10   // to find an ID by search
	groupCost   = 300  // to start the joins of one predicate after a split
	sampleCost  = 25   // to try one value while planning
)

// cachedKeys is the most keys whose ranks and offsets stay in a core's own cache.
const cachedKeys = 1 << 16

// estimator runs steps on samples, reading the index on the host.
type estimator struct {
	*query
	// effort is the cost of the planning so far.
	effort float64
	err    error
	lists  []index.Array[index.ID]
	// picks is the room in which an outcome's picks are gathered, and driving that for the list that they are drawn from.
	picks   []pick
	driving clipped
}

// adjacency returns a link's edges for a row of the sample.
func (est *estimator) adjacency(s *sample, row int, l link) *index.Adjacency {
	if l.partition != nil {
		return l.adjacency()
	}
	part, err := est.graph.Partition(s.columns[l.predicate][row])
	if err != nil {
		est.err = err
	}
	if part == nil {
		return &index.Adjacency{}
	}
	return &part.Edges[l.direction]
}

// draws is how many values to try for each row of a sample.
func (s *sample) draws() int { return max(2, 2*sampleRows/len(s.weights)) }

// extend estimates an extension. With exists, a row gives one result at most.
func (est *estimator) extend(s *sample, e *extension, exists bool) outcome {
	if len(s.weights) == 0 {
		return est.guess(s, e, exists)
	}
	v := &est.vars[e.v]
	o := outcome{exact: s.exact, picks: est.picks[:0], useful: make([]bool, len(e.sources))}
	var smallest clipped
	if len(e.sources) > 0 {
		smallest = clip(nil, e.sources[0].ids, v.ranges)
	}
	var listed, probed, unseen float64
	tried := 0
	for row, weight := range s.weights {
		lists, work := est.listsOf(s, row, e)
		driving, drivingSource := smallest, 0
		if len(lists) > 0 && (smallest == nil || e.sources[0].size*32 >= lists[0].Len()) {
			est.driving = clip(est.driving[:0], lists[0], v.ranges)
			driving, lists, drivingSource = est.driving, lists[1:], -1
		} else if len(lists) > 0 {
			work += float64(e.sources[0].size) * searchCost
			o.useful[0] = true
		}
		size := driving.size()
		if len(lists) == 0 && !exists {
			work += float64(size) * scanCost
		}
		listed += weight * float64(size)
		n := min(size, s.draws())
		o.exact = o.exact && n == size
		byDegree := drivingSource == 0 && n < size && e.sources[0].implied != nil && v.ranges == nil
		if byDegree {
			n = min(n, sampleRows) &^ 1
		}
		if o.picks == nil && n > 0 {
			o.picks = make([]pick, 0, min(n*len(s.weights), 2*sampleRows))
		}
		for i := range n {
			var id index.ID
			var share float64
			if byDegree {
				id, share = drawKey(e.sources[0].edges(), i, n, row)
			} else {
				id, share = driving.at(stratified(i, n, size, row)), float64(size)/float64(n)
			}
			if share *= weight; exists {
				share = weight
			}
			tried++
			unseen += share
			if slices.ContainsFunc(lists, func(l index.Array[index.ID]) bool { return !index.Contains(l, id) }) {
				continue
			}
			probed += share
			if !o.passes(e.sources, drivingSource, id) {
				continue
			}
			o.picks = append(o.picks, pick{int32(row), id, share})
			if o.total += share; exists {
				break
			}
		}
		o.work += weight * work
	}
	est.picks, o.picks = o.picks, slices.Clone(o.picks)
	est.effort += float64((tried + len(s.weights)) * sampleCost)
	if len(o.picks) == 0 && !o.exact {
		o.total = max(unseen, s.total) / float64(2*max(tried, len(s.weights)))
	}
	o.work += sourceWork(e, probed)
	if hubs := est.hubFactor(s, e, listed); !exists {
		o.work, o.total = o.work*hubs, o.total*hubs
	}
	return o
}

// passes reports whether id is in every source but the one it came from, and notes the source that refuses it.
func (o *outcome) passes(sources []*source, from int, id index.ID) bool {
	for i, s := range sources {
		if i != from && !s.has(id) {
			o.useful[i] = true
			return false
		}
	}
	return true
}

// listsOf returns a row's lists, shortest first, and the work of finding and intersecting them.
func (est *estimator) listsOf(s *sample, row int, e *extension) (lists []index.Array[index.ID], work float64) {
	lists = est.lists[:0]
	for _, l := range e.lists {
		a := est.adjacency(s, row, l)
		lists = append(lists, a.RunList(s.columns[l.from()][row]))
		if work += locateCost; !a.HasRanks() {
			work += searchCost
		}
		if l.from() != s.ascending && a.KeyCount() > cachedKeys {
			work += scatterCost
		}
	}
	if e.keysOf.edge != nil {
		lists = append(lists, est.adjacency(s, row, e.keysOf).KeyList())
	}
	est.lists = lists
	if len(lists) < 2 {
		return lists, work
	}
	byLength := func(a, b index.Array[index.ID]) int { return a.Len() - b.Len() }
	slices.SortFunc(lists, byLength)
	if a, b := lists[0].Len(), lists[1].Len(); len(lists) == 2 && b <= 64 {
		return lists, work + float64(2*(1+a/8)*(1+b/8))
	}
	// Only where the lists overlap is there anything to merge.
	lists[0] = within(lists[0], lists[1])
	lists[1] = within(lists[1], lists[0])
	slices.SortFunc(lists, byLength)
	return lists, work + 5*searchCost*float64(len(lists)-1) + intersectWork(lists[0].Len(), lists[1].Len())
}

func within(sorted, other index.Array[index.ID]) index.Array[index.ID] {
	if other.Len() == 0 {
		return other
	}
	sorted = sorted.Sub(index.SearchArray(sorted, other.At(0)), sorted.Len())
	return sorted.Sub(0, min(sorted.Len(), 1+index.SearchArray(sorted, other.At(other.Len()-1))))
}

func intersectWork(a, b int) float64 {
	return min(float64(a+b)*scanCost, float64(min(a, b))*searchCost)
}

// sourceWork is the cost of holding some values against an extension's sources.
func sourceWork(e *extension, values float64) float64 {
	work := 0.0
	for i, s := range e.sources {
		switch {
		case i == 0 && len(e.lists) == 0:
		case s.implied != nil && s.edges().HasRanks():
			work += values * probeCost
		default:
			work += min(values*searchCost, values*probeCost+float64(s.ids.Len())*2*scanCost)
		}
	}
	return work
}

// hubFactor corrects for hubs that a sample of keys is likely to miss: rows
// that cover a share of a list's keys are taken to reach that share of its edges.
func (est *estimator) hubFactor(s *sample, e *extension, listed float64) float64 {
	if s.exact || len(e.lists) != 1 || e.lists[0].partition == nil || listed == 0 || est.vars[e.v].ranges != nil {
		return 1
	}
	l := e.lists[0]
	a, hits := l.adjacency(), 0.0
	if len(e.sources) > 0 && float64(e.sources[0].size*32) < l.meanDegree() {
		return 1
	}
	for row, weight := range s.weights {
		if a.Find(s.columns[l.from()][row]) >= 0 {
			hits += weight
		}
	}
	return max(1, min(1, hits/float64(a.KeyCount()))*hits*l.meanDegree()/listed)
}

// guess estimates an extension from mean degrees, for want of sampled rows.
func (est *estimator) guess(s *sample, e *extension, exists bool) outcome {
	size, searches := math.Inf(1), 0.0
	for _, l := range e.lists {
		if l.partition == nil {
			size = min(size, 2)
		} else if size = min(size, l.meanDegree()); !l.adjacency().HasRanks() {
			searches++
		}
	}
	if e.keysOf.edge != nil {
		size = float64(est.graph.Len()) / float64(max(1, len(est.graph.Predicates())))
	}
	if len(e.sources) > 0 {
		size = min(size, float64(e.sources[0].size))
	}
	if exists {
		size = min(size, 1)
	}
	tests := float64(len(e.lists) + len(e.sources))
	return outcome{work: s.total * ((locateCost+size*scanCost)*tests + searches*searchCost), total: s.total * size / max(1, tests)}
}

// split estimates the pairing of rows with the predicates of an edge.
func (est *estimator) split(s *sample, e *edge, bound []bool) outcome {
	o := outcome{exact: s.exact}
	all := float64(len(est.graph.Predicates()))
	if len(s.weights) == 0 {
		o.total = s.total * all
		if bound[e.predicate] {
			o.total = s.total
		} else if bound[e.ends[0]] || bound[e.ends[1]] {
			o.total = s.total * min(all, 8)
		}
	}
	for row, weight := range s.weights {
		var ends [2]index.ID
		for d, v := range e.ends {
			if bound[v] {
				ends[d] = s.columns[v][row]
			}
		}
		predicates := est.predicatesAt(ends)
		if bound[e.predicate] {
			predicates = s.columns[e.predicate][row : row+1]
		} else if sources := est.vars[e.predicate].sources; len(sources) > 0 && sources[0].ids.Len() < len(predicates) {
			predicates = sources[0].ids.All()
		}
		n := min(len(predicates), s.draws())
		o.exact = o.exact && n == len(predicates)
		for i := range n {
			if p := predicates[stratified(i, n, len(predicates), row)]; est.vars[e.predicate].admits(p) {
				share := weight * float64(len(predicates)) / float64(n)
				o.picks = append(o.picks, pick{int32(row), p, share})
				o.total += share
			}
		}
		est.effort += float64(n * sampleCost)
	}
	o.work = o.total*3*rowCost + s.total*searchCost + min(o.total, all)*groupCost
	return o
}

// check estimates a filter.
func (est *estimator) check(s *sample, c *check) outcome {
	o := outcome{exact: s.exact, work: s.total * float64(len(c.edges)*searchCost+len(c.members)*locateCost+len(c.ranged))}
	for row, weight := range s.weights {
		ok := true
		for _, e := range c.edges {
			l := link{e, index.Out}
			ok = ok && est.adjacency(s, row, l).Edge(s.columns[l.from()][row], s.columns[l.to()][row]) >= 0
		}
		for _, m := range c.members {
			ok = ok && !slices.ContainsFunc(m.sources, func(src *source) bool { return !src.has(s.columns[m.v][row]) })
		}
		for _, v := range c.ranged {
			ok = ok && est.vars[v].inRange(s.columns[v][row])
		}
		if ok {
			o.picks = append(o.picks, pick{row: int32(row), weight: weight})
			o.total += weight
		}
	}
	if len(o.picks) == 0 && !o.exact {
		o.total = s.total / float64(2*max(1, len(s.weights)))
	}
	return o
}
