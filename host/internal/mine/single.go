package mine

import (
	"cmp"
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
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
	if p.parent != nil {
		if err := m.enter(p); err != nil {
			return f, err
		}
		if err := m.try(ctx, p, &f, []*single{{end: Anything, matches: []tree.Bits{tree.AllBits(len(p.scope.IDs))}}}); err != nil || len(f.frequent) == 0 {
			return f, err
		}
	}
	// Of conditions that hold for the same vertices, the earliest is reported.
	for _, propose := range []func(context.Context, *place, *findings) ([]*single, error){m.constants, m.classes, m.thresholds} {
		singles, err := propose(ctx, p, &f)
		if err == nil {
			err = m.try(ctx, p, &f, singles)
		}
		if err != nil {
			return f, err
		}
	}
	if !m.Cover {
		m.markRedundant(p, f.frequent)
	}
	if p.depth < m.Depth {
		f.children = m.children(p)
	}
	return f, nil
}

// try carries singles to the roots, and keeps the frequent ones.
func (m *miner) try(ctx context.Context, p *place, f *findings, singles []*single) (err error) {
	f.tried += len(singles)
	sets := make([]tree.Bits, len(singles))
	for i, s := range singles {
		sets[i] = s.matches[0]
	}
	for ; p.parent != nil; p = p.parent {
		if sets, err = p.step.Pull(ctx, sets); err != nil {
			return err
		}
		for i, s := range singles {
			s.matches = append(s.matches, sets[i])
		}
	}
	for _, s := range singles {
		if s.tally = m.tallyOf(s.roots()); m.frequent(s.tally) {
			f.frequent = append(f.frequent, s)
		}
	}
	return nil
}

// names returns the positions of the terms that enough targets may reach, the most reached first.
func (m *miner) names(ids []index.ID, weights []uint32, f *findings) []int {
	var heavy, names []int
	for j, weight := range weights {
		if int(weight) >= m.MinSupport {
			heavy = append(heavy, j)
		}
	}
	slices.SortFunc(heavy, func(a, b int) int { return cmp.Or(cmp.Compare(weights[b], weights[a]), a-b) })
	for _, j := range heavy {
		if !m.nameable(ids[j]) {
			continue
		}
		if len(names) == maxNames {
			f.narrowed = true
			break
		}
		names = append(names, j)
	}
	return names
}

func (m *miner) constants(_ context.Context, p *place, f *findings) (singles []*single, _ error) {
	if p.parent == nil {
		return nil, nil
	}
	weights := p.weights
	if p.depth > 1 {
		// The many terms that hang on one hub say no more than the hub's name.
		weights = slices.Clone(weights)
		for j, weight := range weights {
			if from := p.step.Sources(j); int(weight) >= m.MinSupport && len(from) == 1 && m.nameable(p.parent.scope.IDs[from[0]]) {
				weights[j] = 0
			}
		}
	}
	for _, j := range m.names(p.scope.IDs, weights, f) {
		one := tree.NewBits(len(p.scope.IDs))
		one.Add(j)
		singles = append(singles, &single{end: Constant, term: p.scope.IDs[j], matches: []tree.Bits{one}})
	}
	return singles, nil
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
func (m *miner) record(p *place, f findings) {
	m.places, m.narrowed = append(m.places, p), m.narrowed || f.narrowed
	if p.step != nil {
		m.edges += p.step.Len()
	}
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
	if !s.class || p.depth < 2 || s.matches[0].Count() == len(p.scope.IDs) {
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
		if p.weights = nil; p.open != nil {
			m.report(p.open)
		}
	}
}
