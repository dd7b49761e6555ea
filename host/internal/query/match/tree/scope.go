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

// Options say where to match.
type Options struct {
	Chooser kernels.Chooser
	// Workers is the most goroutines that one call uses.
	Workers int
	// Warn, unless nil, is told when a device fails and the work moves to the spare backend.
	Warn func(error)
}

// Scope is a set of vertices to match patterns against. It keeps the edges that
// it has followed, at up to 16 bytes each, so later calls cost less. It is safe for
// concurrent use. Its methods read the store, so callers run them under index.Guard.
type Scope struct {
	IDs []index.ID

	// ordered says that IDs is sorted and has no 0, as in every scope that a step leads to.
	ordered bool
	graph   *index.Graph
	options *Options
	steps   sync.Map
}

// NewScope returns the scope of some IDs, which must not change. They may come in any
// order and repeat, and 0 matches nothing.
func NewScope(g *index.Graph, ids []index.ID, options Options) *Scope {
	options.Workers = max(1, options.Workers)
	return &Scope{IDs: ids, ordered: slices.IsSorted(ids) && (len(ids) == 0 || ids[0] != 0), graph: g, options: &options}
}

// Match returns the vertices that match each pattern. Equal subtrees are matched
// once. The results are read-only, since equal patterns share theirs.
func (s *Scope) Match(ctx context.Context, patterns []*Node) ([]Bits, error) {
	return s.match(ctx, shapesOf(patterns))
}

// branch is the distinct arcs that have one label.
type branch struct {
	label
	step    *Step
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
	err := parallel.For(ctx, s.options.Workers, len(distinct), func(_, i int) error {
		arcs, ranges := distinct[i].arcs, distinct[i].ranges
		var m Bits
		for _, a := range arcs {
			if m = byLabel[a.label].matches[places[a]]; !slices.ContainsFunc(m, func(w uint64) bool { return w != 0 }) {
				matches[i] = m
				return nil
			}
		}
		if ranges != nil || len(arcs) == 0 {
			m = s.within(ranges)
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
	err := parallel.For(ctx, s.options.Workers, len(branches), func(_, i int) (err error) {
		branches[i].step, err = s.Follow(branches[i].predicate, branches[i].direction)
		return err
	})
	if err != nil {
		return err
	}
	return parallel.For(ctx, s.options.Workers, len(branches), func(_, i int) error {
		b := branches[i]
		for ends := range slices.Chunk(b.ends, max(lanes, levelBytes/(len(b.step.To.IDs)/8+1))) {
			below, err := b.step.To.match(ctx, ends)
			if err != nil {
				return err
			}
			above, err := b.pull(ctx, below)
			if err != nil {
				return err
			}
			b.matches = append(b.matches, above...)
		}
		return nil
	})
}

// pull returns, for each subset of the step's ends, the vertices whose edges into it are as the label asks.
func (b *branch) pull(ctx context.Context, below []Bits) (above []Bits, err error) {
	if b.count > 1 {
		for _, subset := range below {
			above = append(above, AtLeast(b.step.Degrees(subset), b.count))
		}
	} else if above, err = b.step.Pull(ctx, below); err != nil {
		return nil, err
	}
	if b.absent == 1 {
		all := b.step.From.within(nil)
		for _, subset := range above {
			for i, w := range all {
				subset[i] = w &^ subset[i]
			}
		}
	}
	return above, nil
}

// within returns the vertices in some ranges, or all of them for nil.
func (s *Scope) within(ranges []index.Range) Bits {
	m := NewBits(len(s.IDs))
	if !s.ordered {
		for i, id := range s.IDs {
			at := sort.Search(len(ranges), func(r int) bool { return ranges[r].Hi > id })
			if id != 0 && (ranges == nil || at < len(ranges) && ranges[at].Lo <= id) {
				m.Add(i)
			}
		}
		return m
	}
	if ranges == nil {
		m.addSpan(0, len(s.IDs))
	}
	for _, r := range ranges {
		m.addSpan(index.Search(s.IDs, r.Lo), index.Search(s.IDs, r.Hi))
	}
	return m
}
