package mine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
)

const (
	// rootFeatures times a place's width is how many features a cover is chosen from.
	rootFeatures = 8
	// pairedFeatures is how many of an inner place's best features are also tried two at a time.
	pairedFeatures = 24
	// An absence costs a bit more than its edge. Inside a subtree, where it is hard to read and so many
	// are tried that some fit by luck, an absence or a count costs nestedBits more.
	nestedBits = 8
)

// A feature is a subtree at some place, from which a cover's patterns are put together.
type feature struct {
	edges []*Edge
	size  int
	// cost is the bits that it takes to name the feature among all that were tried there.
	cost    float64
	matches tree.Bits
	// worth is the bits that it tells of who is a target, less its whole cost: a simple feature may tell only beside another.
	worth float64
}

func log2(n int) float64 { return math.Log2(float64(n)) }

// features returns the best subtrees with one edge at a place, counted and negated ones included.
func (m *miner) features(ctx context.Context, p *place) (best []*feature, err error) {
	// A feature starts by naming a child or a class.
	start, most := log2(len(p.children)+1), m.width(p)
	if p.parent == nil {
		most *= rootFeatures
	}
	var classes []*feature
	for _, s := range p.singles {
		if s.class {
			classes = append(classes, &feature{edges: m.classEdge(s.term), size: 1, cost: start + p.choice(s), matches: s.matches[0]})
		}
	}
	if best, err = m.rankFeatures(p, nil, withNegations(p, classes), most); err != nil {
		return nil, err
	}
	for _, child := range p.children {
		found, err := m.featuresAlong(ctx, child, start)
		if err != nil {
			return nil, err
		}
		if best, err = m.rankFeatures(p, best, withNegations(p, found), most); err != nil {
			return nil, err
		}
		m.count(min(2, m.Conditions), len(found))
	}
	return best, nil
}

// choice returns the bits that name a single among those of its kind at a place. A class or a constant
// has a code that follows how often it occurs there, so a rare one needs more evidence than a common one.
func (p *place) choice(s *single) float64 {
	weight := func(s *single) int {
		switch {
		case s.class:
			return s.matches[0].Count()
		case s.end == Constant:
			return s.tally.support + s.tally.against
		}
		return 1
	}
	total := 0
	for _, other := range p.singles {
		if other.class == s.class && other.end == s.end {
			total += weight(other)
		}
	}
	return log2(total) - log2(weight(s))
}

// featuresAlong returns the features of a place's parent that start with the edge to it.
func (m *miner) featuresAlong(ctx context.Context, p *place, start float64) (found []*feature, _ error) {
	below, err := m.features(ctx, p)
	if err != nil {
		return nil, err
	}
	kinds := map[End]bool{}
	add := func(edges []*Edge, size int, cost float64, matches tree.Bits) {
		kinds[edges[0].End], found = true, append(found, &feature{edges: edges, size: size, cost: start + cost, matches: matches})
	}
	// A subtree that is a riddle for one vertex gives way to its name, though that may cost more bits.
	addSubtree := func(edges []*Edge, size int, cost float64, matches tree.Bits) {
		if !m.pinned(p, matches) {
			add(p.edgeTo(Subtree, 0, edges), size, cost, matches)
		}
	}
	for _, s := range p.singles {
		if !s.class {
			add(p.edgeTo(s.end, s.term, nil), 1, p.choice(s), s.matches[0])
		}
	}
	for i, f := range below {
		addSubtree(f.edges, f.size, f.cost, f.matches)
		for _, g := range below[:i] {
			if size := f.size + g.size; i < pairedFeatures && size <= m.Conditions {
				addSubtree(slices.Concat(g.edges, f.edges), size, f.cost+g.cost, intersect(slices.Clone(f.matches), f.matches, g.matches))
			}
		}
	}
	ends := make([]tree.Bits, len(found))
	for i, f := range found {
		f.cost, ends[i] = f.cost+log2(len(kinds)), f.matches
	}
	pulled, err := p.scope.Back(ends)
	if err != nil {
		return nil, err
	}
	several := p.scope.Edges > pulled[0].Count() // the first single is the open end
	for i, f := range found {
		if f.matches = pulled[i]; several && f.size == 1 && f.edges[0].End != Constant && ctx.Err() == nil {
			degrees, err := p.scope.Degrees(ends[i])
			if err != nil {
				return nil, err
			}
			found = append(found, p.parent.counted(f, degrees)...)
		}
	}
	if m.memoryWith(int64(2*len(found))*(candidateBytes+int64(p.parent.scope.Vertices/8))) > m.Memory {
		return nil, ErrMemory
	}
	return found, ctx.Err()
}

// counted returns "at least n of" a feature for each n from 2 that vertices have, in steps of about a quarter past 8.
func (p *place) counted(f *feature, degrees []uint32) (found []*feature) {
	for n := uint32(1); ; {
		next := uint32(math.MaxUint32)
		for _, d := range degrees {
			if d >= n+max(1, n/4) {
				next = min(next, d)
			}
		}
		if n = next; n == math.MaxUint32 {
			return found
		}
		edge := *f.edges[0]
		edge.Count = int(n)
		// Each step up costs as in Elias's gamma code.
		found = append(found, &feature{edges: []*Edge{&edge}, size: f.size, cost: f.cost + p.nesting() + 2*log2(len(found)+2), matches: tree.AtLeast(degrees, n)})
	}
}

func (p *place) nesting() float64 { return float64(nestedBits * one(p.parent != nil)) }

func withNegations(p *place, features []*feature) []*feature {
	all := tree.AllBits(p.scope.Vertices)
	for _, f := range features {
		// A guard is a condition on the vertex above, which negating the edge would leave in place.
		if edge := *f.edges[0]; !edge.Guarded {
			edge.Absent = true
			features = append(features, &feature{edges: []*Edge{&edge}, size: f.size, cost: f.cost + 1 + p.nesting(), matches: without(all, f.matches)})
		}
	}
	return features
}

// rankFeatures adds fresh features to the best of a place. Of those that match the same vertices it keeps the cheapest.
func (m *miner) rankFeatures(p *place, best, fresh []*feature, most int) ([]*feature, error) {
	sets := make([]tree.Bits, len(fresh))
	for i, f := range fresh {
		sets[i] = f.matches
	}
	tallies, _, err := m.toRoots(p, sets, false)
	if err != nil {
		return nil, err
	}
	for i, f := range fresh {
		t := tallies[i]
		if f.worth = m.information(t) - f.cost; m.frequent(t) {
			best = append(best, f)
		}
	}
	slices.SortStableFunc(best, func(a, b *feature) int { return cmp.Compare(b.worth, a.worth) })
	seen := map[fingerprint]bool{}
	best = slices.DeleteFunc(best, func(f *feature) bool {
		set := fingerprintOf(f.matches)
		repeated := seen[set]
		seen[set] = true
		return repeated
	})
	return slices.Delete(best, min(most, len(best)), len(best)), nil
}
