package mine

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// A single is one condition on the vertices of a place: a class, or else an end and its term.
type single struct {
	end   End
	term  index.ID
	class bool
	// matches[0] is at the place, matches[1] at its parent, and so on up to the root.
	matches []tree.Bits
	tally   tally
	// redundant says that another single with the same roots says as much.
	redundant bool
}

func (s *single) roots() tree.Bits { return s.matches[len(s.matches)-1] }
func (s *single) isOpen() bool     { return !s.class && s.end == Anything }

// findings is what a worker found at a place.
type findings struct {
	frequent []*single
	children []*place
	tried    int
	narrowed bool
}

// survey tries the single conditions at a place.
func (m *miner) survey(ctx context.Context, p *place) (f findings, err error) {
	var singles []*single
	if p.parent != nil {
		if err := m.enter(p); err != nil {
			return f, err
		}
		singles = []*single{{end: Anything, matches: []tree.Bits{tree.AllBits(p.scope.Vertices)}}}
	}
	// Of conditions that hold for the same vertices, the earliest is reported.
	for _, propose := range []func(context.Context, *place, *findings) ([]*single, error){m.constants, m.classes, m.thresholds} {
		more, err := propose(ctx, p, &f)
		if err != nil {
			return f, err
		}
		singles = append(singles, more...)
	}
	if f.frequent, err = m.try(p, singles); err != nil {
		return f, err
	}
	if f.tried = len(singles); p.parent != nil && len(f.frequent) == 0 {
		return findings{tried: f.tried}, nil
	}
	if !m.Cover {
		m.markRedundant(p, f.frequent)
	}
	if p.depth < m.Depth {
		f.children, err = m.children(p)
	}
	return f, err
}

// try carries singles to the roots, and returns the frequent ones.
func (m *miner) try(p *place, singles []*single) (frequent []*single, _ error) {
	sets := make([]tree.Bits, len(singles))
	for i, s := range singles {
		sets[i] = s.matches[0]
	}
	tallies, pulled, err := m.toRoots(p, sets, true)
	if err != nil {
		return nil, err
	}
	for i, s := range singles {
		if s.tally = tallies[i]; m.frequent(s.tally) {
			for step := range p.depth {
				s.matches = append(s.matches, pulled[i].Sets[step])
			}
			frequent = append(frequent, s)
		}
	}
	return frequent, nil
}

// toRoots counts the roots from which each of some subsets of a place is reached. With keep,
// it also returns what the frequent ones are at each place on the way.
func (m *miner) toRoots(p *place, sets []tree.Bits, keep bool) (tallies []tally, pulled []kernels.Pulled, err error) {
	tallies = make([]tally, len(sets))
	if p.parent == nil {
		for i, set := range sets {
			tallies[i] = m.tallyOf(set)
		}
		return tallies, nil, nil
	}
	pulling := kernels.Pulling{Steps: p.depth, Labels: m.labels, MinPlus: math.MaxUint32, MinBoth: math.MaxUint32}
	if keep {
		if pulling.MinPlus = uint32(m.MinSupport); m.Cover {
			pulling.MinBoth = pulling.MinPlus
		}
	}
	pulled, err = p.scope.Pull(sets, pulling)
	for i, each := range pulled {
		tallies[i] = m.newTally(int(each.Plus), int(each.Minus))
	}
	return tallies, pulled, err
}

// names returns the vertices of a scope that enough targets may reach, the most reached first, as sets of one.
func (m *miner) names(scope *tree.Scope, f *findings, wanted func(kernels.Vertex) bool) (ids []index.ID, sets []tree.Bits, _ error) {
	heavy, err := scope.Heavy(m.MinSupport)
	if err != nil {
		return nil, nil, err
	}
	slices.SortStableFunc(heavy, func(a, b kernels.Vertex) int { return cmp.Compare(b.Weight, a.Weight) })
	for _, v := range heavy {
		if !wanted(v) || !m.nameable(v.ID) {
			continue
		}
		if len(ids) == maxNames {
			f.narrowed = true
			break
		}
		set := tree.NewBits(scope.Vertices)
		set.Add(int(v.Position))
		ids, sets = append(ids, v.ID), append(sets, set)
	}
	return ids, sets, nil
}

func (m *miner) constants(_ context.Context, p *place, f *findings) (singles []*single, _ error) {
	if p.parent == nil {
		return nil, nil
	}
	// The many terms that hang on one hub say no more than the hub's name.
	ids, sets, err := m.names(p.scope, f, func(v kernels.Vertex) bool {
		return p.depth == 1 || v.Source == kernels.Several || !m.nameableAt(p.parent, int(v.Source))
	})
	for i, id := range ids {
		singles = append(singles, &single{end: Constant, term: id, matches: []tree.Bits{sets[i]}})
	}
	return singles, err
}

// classes proposes the smallest classes first, since they say the most.
func (m *miner) classes(_ context.Context, p *place, f *findings) (singles []*single, _ error) {
	types, err := m.Graph.Partition(m.rdfType)
	if types == nil {
		return nil, err
	}
	scope, err := p.scope.Follow(m.rdfType, index.Out, index.Range{})
	if err != nil {
		return nil, err
	}
	defer scope.Free()
	ids, sets, err := m.names(scope, f, func(v kernels.Vertex) bool { return (p.parent != nil || v.ID != m.Class) && !m.hidden(v.ID, true) })
	if err == nil {
		sets, err = scope.Back(sets)
	}
	for i, members := range sets {
		singles = append(singles, &single{class: true, term: ids[i], matches: []tree.Bits{members}})
	}
	size := func(s *single) int { return types.Edges[index.In].Degree(s.term) }
	slices.SortStableFunc(singles, func(a, b *single) int { return size(a) - size(b) })
	return singles, err
}

// markRedundant compares the singles of one place.
func (m *miner) markRedundant(p *place, singles []*single) {
	for i, s := range singles {
		for at, up := p.parent, 1; at != nil; at, up = at.parent, up+1 {
			s.redundant = s.redundant || m.pinned(at, s.matches[up])
		}
		for j, other := range singles {
			// A subset with the same tally has the same roots.
			if j != i && !other.isOpen() && other.tally == s.tally && subset(other.matches[0], s.matches[0]) &&
				(j < i || !subset(s.matches[0], other.matches[0])) {
				s.redundant = true
				break
			}
		}
	}
}

// record reports what was found at a place, and keeps it for joining at the places on its path.
func (m *miner) record(p *place, f *findings) {
	m.places, m.narrowed = append(m.places, p), m.narrowed || f.narrowed
	m.edges += p.scope.Edges
	defer m.count(1, f.tried)
	if m.Cover {
		for _, s := range f.frequent {
			s.matches = []tree.Bits{s.matches[0]}
			m.held += candidateBytes + 8*int64(len(s.matches[0]))
		}
		if p.singles = f.frequent; p.parent != nil && len(p.singles) > 0 {
			p.parent.children = append(p.parent.children, p)
		}
		return
	}
	for _, s := range f.frequent {
		c, reached := m.keep(p, s), s.roots().Count()
		if s.isOpen() {
			if p.reached = reached; !s.redundant && reached != p.parent.reached {
				p.open = c
			}
			continue
		}
		for at := p; at != nil; at = at.parent {
			if at.reached == reached {
				at.open = nil
			}
		}
		if !s.redundant && !m.repeatsDistantClass(p, s) {
			m.report(c)
		}
	}
}

// A distantClass is the first edge of a pattern, and its roots.
type distantClass struct {
	first *place
	roots fingerprint
}

// repeatsDistantClass lets through one of the patterns that find some member of a class two
// or more edges away. Beyond a hub there is some member of nearly every class.
func (m *miner) repeatsDistantClass(p *place, s *single) bool {
	if !s.class || p.depth < 2 || s.matches[0].Count() == p.scope.Vertices {
		return false
	}
	for p.depth > 1 {
		p = p.parent
	}
	key := distantClass{p, fingerprintOf(s.roots())}
	repeats := m.distant[key]
	m.distant[key] = true
	return repeats
}

// keep pools a single at each place on its path, and returns it as seen from the root.
func (m *miner) keep(p *place, s *single) (c *candidate) {
	edges, up := p.edgeTo(s.end, s.term, nil), 1
	if s.class {
		edges, up = m.classEdge(s.term), 0
	} else {
		p = p.parent
	}
	for ; p != nil; p, up = p.parent, up+1 {
		c = m.newCandidate(edges, 1, s.matches[up])
		c.tally = s.tally
		if m.firstToMatch(p, fingerprintOf(c.matches), &s.tally) {
			m.pool(p, c)
		}
		edges = p.edgeTo(Subtree, 0, edges)
	}
	return c
}

// reportOpenEnds waits for the end of the walk, since a longer path may say more.
func (m *miner) reportOpenEnds() {
	for _, p := range m.places {
		if p.open != nil {
			m.report(p.open)
		}
	}
}
