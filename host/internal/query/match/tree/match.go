package tree

import (
	"context"
	"slices"
	"sort"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// Match returns the IDs, taken as in Start, that match each pattern.
func Match(ctx context.Context, g *index.Graph, ids []index.ID, patterns []*Node, options Options) (matches []Bits, _ error) {
	start := Start{Graph: g, IDs: ids, Paths: len(patterns)/kernels.Lanes + 1}
	err := Walk(ctx, start, options, func(s *Scope) (err error) {
		matches, err = s.Match(ctx, patterns)
		return err
	})
	return matches, err
}

// Match returns the vertices that match each pattern. Equal subtrees are matched
// once. The results are read-only, since equal patterns share theirs.
func (s *Scope) Match(ctx context.Context, patterns []*Node) ([]Bits, error) {
	return s.match(ctx, shapesOf(patterns))
}

// branch is the distinct arcs that have one label.
type branch struct {
	label
	to      *Scope
	ends    []*shape
	matches []Bits
}

func (s *Scope) match(ctx context.Context, all []*shape) ([]Bits, error) {
	var branches []*branch
	var distinct []*shape
	byLabel, places, results := map[label]*branch{}, map[arc]int{}, map[*shape]int{}
	for _, each := range all {
		if _, seen := results[each]; seen {
			continue
		}
		results[each], distinct = len(distinct), append(distinct, each)
		for _, a := range each.arcs {
			b := byLabel[a.label]
			if b == nil {
				b = &branch{label: a.label}
				byLabel[a.label], branches = b, append(branches, b)
			}
			if _, seen := places[a]; !seen {
				places[a], b.ends = len(b.ends), append(b.ends, a.to)
			}
		}
	}
	if err := s.matchBranches(ctx, branches); err != nil {
		return nil, err
	}
	matches := make([]Bits, len(distinct))
	err := parallel.For(ctx, s.Workers, len(distinct), func(_, i int) (err error) {
		arcs, ranges := distinct[i].arcs, distinct[i].ranges
		var m Bits
		for _, a := range arcs {
			if m = byLabel[a.label].matches[places[a]]; !slices.ContainsFunc(m, func(w uint64) bool { return w != 0 }) {
				matches[i] = m
				return nil
			}
		}
		if ranges != nil || len(arcs) == 0 {
			if m, err = s.within(ranges); err != nil {
				return err
			}
		} else if m, arcs = byLabel[arcs[0].label].matches[places[arcs[0]]], arcs[1:]; len(arcs) > 0 {
			m = slices.Clone(m)
		}
		for _, a := range arcs {
			m.and(byLabel[a.label].matches[places[a]])
		}
		matches[i] = m
		return nil
	})
	ordered := make([]Bits, len(all))
	for i, each := range all {
		ordered[i] = matches[results[each]]
	}
	return ordered, err
}

// levelBytes bounds the matches that one branch holds for the level below.
const levelBytes = 64 << 20

func (s *Scope) matchBranches(ctx context.Context, branches []*branch) error {
	err := parallel.For(ctx, s.Workers, len(branches), func(_, i int) (err error) {
		b := branches[i]
		follow, _ := s.steps.LoadOrStore(label{predicate: b.predicate, direction: b.direction}, sync.OnceValues(func() (*Scope, error) {
			return s.Follow(b.predicate, b.direction, index.Range{})
		}))
		b.to, err = follow.(func() (*Scope, error))()
		return err
	})
	if err != nil {
		return err
	}
	return parallel.For(ctx, s.Workers, len(branches), func(_, i int) error {
		b := branches[i]
		for ends := range slices.Chunk(b.ends, max(kernels.Lanes, levelBytes/(b.to.Vertices/8+1))) {
			below, err := b.to.match(ctx, ends)
			if err != nil {
				return err
			}
			above, err := b.pull(below)
			if err != nil {
				return err
			}
			b.matches = append(b.matches, above...)
		}
		return nil
	})
}

// pull returns, for each subset of the branch's ends, the vertices whose edges into it are as the label asks.
func (b *branch) pull(below []Bits) (above []Bits, err error) {
	if b.count > 1 {
		for _, subset := range below {
			degrees, err := b.to.Degrees(subset)
			if err != nil {
				return nil, err
			}
			above = append(above, AtLeast(degrees, b.count))
		}
	} else if above, err = b.to.Back(below); err != nil {
		return nil, err
	}
	if b.absent == 1 {
		all, err := b.to.From.within(nil)
		if err != nil {
			return nil, err
		}
		for _, subset := range above {
			for i, w := range all {
				subset[i] = w &^ subset[i]
			}
		}
	}
	return above, nil
}

// within returns the vertices in some ranges, or all of them for nil.
func (s *Scope) within(ranges []index.Range) (Bits, error) {
	if ranges == nil && s.Lowest != 0 {
		return AllBits(s.Vertices), nil
	}
	v, err := s.Read()
	if err != nil {
		return nil, err
	}
	m := NewBits(s.Vertices)
	if s.From != nil || s.ordered {
		for _, r := range ranges {
			m.addSpan(index.Search(v.IDs, r.Lo), index.Search(v.IDs, r.Hi))
		}
		return m, nil
	}
	for i, id := range v.IDs {
		at := sort.Search(len(ranges), func(r int) bool { return ranges[r].Hi > id })
		if id != 0 && (ranges == nil || at < len(ranges) && ranges[at].Lo <= id) {
			m.Add(i)
		}
	}
	return m, nil
}
