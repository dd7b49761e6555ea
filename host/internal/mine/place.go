package mine

import (
	"context"
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/index"
)

// A place is the vertices that one path reaches from the roots.
type place struct {
	parent    *place
	predicate index.ID
	direction index.Direction
	depth     int
	// scope gives each vertex a weight that is at least the number of targets that reach it.
	scope *tree.Scope
	// cost is about the work of carrying a subset from here to the roots.
	cost int

	// reached is how many roots have the path. open is the pattern that says just
	// that, unless another says more.
	reached int
	open    *candidate

	// seen has the sets that subtrees have matched here, and pools the subtrees to join, by size.
	seen  map[fingerprint]*tally
	pools [][]*candidate

	// For a cover, a place keeps its frequent singles, and its children that have some.
	singles  []*single
	children []*place
}

// explore finds the places, and the patterns with one condition.
func (m *miner) explore(ctx context.Context, root *place) error {
	for level := []*place{root}; len(level) > 0; {
		var next []*place
		// A batch has a fixed size, so that the limits cut at the same place at any thread count.
		for batch := range slices.Chunk(level, 32) {
			if m.edges > maxEdges {
				m.narrowed = true
				return nil
			}
			err := m.surveyAll(ctx, batch, func(p *place, found *findings) error {
				m.record(p, found)
				room := max(0, maxPlaces-len(m.places)-len(level)-len(next))
				m.narrowed = m.narrowed || len(found.children) > room
				next = append(next, found.children[:min(room, len(found.children))]...)
				return m.checkMemory()
			})
			if err != nil {
				return err
			}
		}
		level = next
	}
	return nil
}

// surveyAll hands over what is found at some places, in their order. Places differ too much in size for a worker to wait its turn.
func (m *miner) surveyAll(ctx context.Context, places []*place, commit func(*place, *findings) error) error {
	var mu sync.Mutex
	var failure error
	ready, next := make([]*findings, len(places)), 0
	return parallel.For(ctx, m.Match.Workers, len(places), func(_, i int) error {
		found, err := m.survey(ctx, places[i])
		if err != nil {
			return err
		}
		mu.Lock()
		defer mu.Unlock()
		for ready[i] = &found; failure == nil && next < len(places) && ready[next] != nil; next++ {
			failure, ready[next] = commit(places[next], ready[next]), nil
		}
		return failure
	})
}

// enter follows the last edge of a place's path. It never leaves a literal: that two values are equal links nothing.
func (m *miner) enter(p *place) (err error) {
	if p.scope, err = p.parent.scope.Follow(p.predicate, p.direction, m.literals); err == nil {
		p.cost = p.parent.cost + p.scope.Edges
	}
	return err
}

// children returns the places one edge further that enough targets may reach.
func (m *miner) children(p *place) (children []*place, _ error) {
	if p.scope.Lowest >= m.literals.Lo && p.scope.Highest < m.literals.Hi {
		return nil, nil
	}
	vertices, err := p.scope.Read()
	if err != nil {
		return nil, err
	}
	lo, hi := index.Search(vertices.IDs, m.literals.Lo), index.Search(vertices.IDs, m.literals.Hi)
	for _, d := range []index.Direction{index.Out, index.In} {
		weights := m.Graph.SumByPredicate(vertices.IDs[:lo], vertices.Weights[:lo], d)
		for predicate, weight := range m.Graph.SumByPredicate(vertices.IDs[hi:], vertices.Weights[hi:], d) {
			weights[predicate] += weight
		}
		for _, predicate := range slices.Sorted(maps.Keys(weights)) {
			back := predicate == p.predicate && d != p.direction
			if weights[predicate] >= uint64(m.MinSupport) && predicate != m.rdfType && !back && m.nameable(predicate) && !m.hidden(predicate, false) {
				children = append(children, &place{parent: p, predicate: predicate, direction: d, depth: p.depth + 1})
			}
		}
	}
	return children, nil
}

// nameable reports whether a query can hold a term.
func (m *miner) nameable(id index.ID) bool {
	key := m.Dict.AppendKey(nil, id)
	switch term.KindOf(key) {
	case term.Blank:
		return false
	case term.IRI:
		return iri.Valid(string(term.Lexical(key)))
	default:
		return iri.Valid(string(term.AppendDatatype(nil, key)))
	}
}

// pinned reports whether a subtree's matches are one vertex, which a constant would name outright.
func (m *miner) pinned(p *place, matches tree.Bits) bool {
	if p.parent == nil {
		return false
	}
	only := -1
	for i := range matches.All() {
		if only >= 0 {
			return false
		}
		only = i
	}
	return only >= 0 && m.nameableAt(p, only)
}

// nameableAt is nameable for a position at a place. An error in reading the place ends the walk.
func (m *miner) nameableAt(p *place, position int) bool {
	vertices, err := p.scope.Read()
	return err == nil && m.nameable(vertices.IDs[position])
}

// edgeTo returns the edge from the parent to a place.
func (p *place) edgeTo(end End, id index.ID, below []*Edge) []*Edge {
	return []*Edge{{Predicate: p.predicate, Direction: p.direction, End: end, Term: id, Below: below, Guarded: p.scope.Skipped}}
}

func (m *miner) classEdge(class index.ID) []*Edge {
	return []*Edge{{Predicate: m.rdfType, End: Constant, Term: class}}
}

// width returns how many subtrees of each size a place may join.
func (m *miner) width(p *place) int {
	pairs := joinWork / (p.cost + 1)
	if p.parent != nil {
		pairs = min(pairs, innerPairs/len(m.places))
	}
	return min(max(int(math.Sqrt(float64(pairs))), minWidth), maxWidth)
}
