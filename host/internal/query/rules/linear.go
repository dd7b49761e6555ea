package rules

import (
	"context"
	"math/bits"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// linear is a rule that moves one end of a predicate's triples along an edge, as in { ?x :r ?z } { ?x :r ?y . ?y :e ?z }.
// Its fixpoint is a search from each value of the other end, which takes one pass however deep the recursion goes.
type linear struct {
	head, edge rdf.Term
	// moves is Out if the object moves, and In if the subject does. along is the direction in which it follows the edge.
	moves, along index.Direction
}

// linearOf returns nil for a rule of any other form. The edge may have the head's predicate if that makes the rule transitivity.
func linearOf(q *sparql.Query) *linear {
	body, ok := q.Pattern.(*sparql.BGP)
	if !ok || len(body.Triples) != 2 || len(q.Template) != 1 {
		return nil
	}
	head := q.Template[0]
	for _, t := range [...]sparql.Triple{head, body.Triples[0], body.Triples[1]} {
		if !t.Subject.IsVar() || !t.Object.IsVar() || t.Subject == t.Object || t.Predicate.IsVar() || term.IsPartPredicate(t.Predicate.Term) {
			return nil
		}
	}
	ends := func(t sparql.Triple, d index.Direction) [2]sparql.Node {
		if d == index.In {
			return [2]sparql.Node{t.Object, t.Subject}
		}
		return [2]sparql.Node{t.Subject, t.Object}
	}
	for _, moves := range [...]index.Direction{index.Out, index.In} {
		for i, old := range body.Triples {
			edge, from, to := body.Triples[1-i], ends(old, moves), ends(head, moves)
			for _, along := range [...]index.Direction{index.Out, index.In} {
				if old.Predicate == head.Predicate && from[0] == to[0] && ends(edge, along) == [2]sparql.Node{from[1], to[1]} &&
					(edge.Predicate != head.Predicate || along == moves) {
					return &linear{head: head.Predicate.Term, edge: edge.Predicate.Term, moves: moves, along: along}
				}
			}
		}
	}
	return nil
}

// search is the fixpoint of a linear rule. Its pairs have the end that stays first.
type search struct {
	*harvest
	*linear
	edges *index.Adjacency
	// old is the known pairs. The rule has been applied to them, so the search ends at one.
	old runs
}

// exhaust returns the pairs that a step of a linear rule has found, and all that further steps would.
func (h *harvest) exhaust(l *linear, found runs) ([]uint64, error) {
	edges, err := h.graph.Partition(h.id(l.edge))
	if err != nil {
		return nil, err
	}
	s, seeds := search{h, l, &edges.Edges[l.along], h.known[h.id(l.head)]}, found.merged(h.threads)
	if l.moves == index.In {
		if seeds, err = h.flipped(seeds); err != nil {
			return nil, err
		}
	}
	var cuts []int
	for at := 0; at < len(seeds); {
		cuts, at = append(cuts, at), min(at+len(seeds)/(16*h.threads)+1, len(seeds))
		for at < len(seeds) && seeds[at]>>32 == seeds[at-1]>>32 {
			at++
		}
	}
	cuts = append(cuts, len(seeds))
	pieces := make([]runs, len(cuts)-1)
	var size atomic.Int64
	if err := parallel.For(h.ctx, h.threads, len(pieces), func(worker, i int) error {
		g := &h.workers[worker]
		for rest := seeds[cuts[i]:cuts[i+1]]; len(rest) > 0; {
			for g.spare = g.spare[:0]; len(rest) > 0 && len(g.spare) < piecePairs; {
				rest = s.fromFirst(g, rest)
			}
			pieces[i] = append(pieces[i], g.keep(g.spare))
			if err := h.check(int(size.Add(int64(len(g.spare)))), 0, 0); err != nil {
				return err
			}
			if err := context.Cause(h.ctx); err != nil {
				return err
			}
		}
		return nil
	}); err != nil {
		return nil, err
	}
	all := spill.OnHeap[uint64](int(size.Load()))[:0]
	for _, run := range slices.Concat(pieces...) {
		all = append(all, run...)
	}
	if l.moves == index.In {
		return h.flipped(all)
	}
	return all, nil
}

// fromFirst appends to g.spare, in order, the new pairs of the seeds' first key. It returns the seeds of the other keys.
func (s *search) fromFirst(g *gatherer, seeds []uint64) []uint64 {
	if words := s.dict.Len()/64 + 1; len(g.marks) < words {
		g.marks = make([]uint64, words+words/4)
	}
	key, marks, reached, met := index.ID(seeds[0]>>32), g.marks, g.columns[0][:0], g.columns[1][:0]
	for ; len(seeds) > 0 && index.ID(seeds[0]>>32) == key; seeds = seeds[1:] {
		id := index.ID(seeds[0])
		marks[id>>6] |= 1 << (id & 63)
		reached = append(reached, id)
	}
	old := s.old
	if s.moves == index.Out {
		g.narrowed = old.ofKey(g.narrowed[:0], key)
		old = g.narrowed
	}
	for i := 0; i < len(reached); i++ {
		for _, id := range s.edges.Run(reached[i]) {
			if marks[id>>6]&(1<<(id&63)) != 0 {
				continue
			}
			marks[id>>6] |= 1 << (id & 63)
			if s.moves == index.Out && old.has(index.Pair(key, id)) || s.moves == index.In && (old.has(index.Pair(id, key)) || !s.dict.Kind(id).CanBeSubject()) {
				met = append(met, id)
			} else {
				reached = append(reached, id)
			}
		}
	}
	for _, id := range met {
		marks[id>>6] &^= 1 << (id & 63)
	}
	g.columns[0], g.columns[1] = reached, met
	if lo, hi := slices.Min(reached)>>6, slices.Max(reached)>>6; int(hi-lo) < 8*len(reached) {
		reached = appendMarked(reached[:0], marks[lo:hi+1], lo<<6)
	} else {
		slices.Sort(reached)
	}
	n := len(g.spare)
	g.spare = slices.Grow(g.spare, len(reached))[:n+len(reached)]
	for i, id := range reached {
		g.spare[n+i], marks[id>>6] = index.Pair(key, id), 0
	}
	return seeds
}

// appendMarked appends the IDs in a bitmap whose first bit stands for first.
func appendMarked(ids []index.ID, marks []uint64, first index.ID) []index.ID {
	for i, word := range marks {
		for ; word != 0; word &= word - 1 {
			ids = append(ids, first+index.ID(i<<6+bits.TrailingZeros64(word)))
		}
	}
	return ids
}
