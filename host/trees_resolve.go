package host

import (
	"context"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// maxTreeDepth also stops a pattern that holds itself.
const maxTreeDepth = 256

// treeResolver turns patterns of terms into patterns of IDs.
type treeResolver struct {
	dict       *dict.Dict
	ids        map[rdf.Term]index.ID
	thresholds map[treeThreshold][]index.Range
}

type treeThreshold struct {
	op    sparql.Op
	bound rdf.Term
}

func (r *treeResolver) id(t rdf.Term) index.ID {
	id, ok := r.ids[t]
	if !ok {
		id = r.dict.Lookup(term.Append(nil, t))
		r.ids[t] = id
	}
	return id
}

func (r *treeResolver) node(ctx context.Context, p *TreePattern, depth int) (_ *tree.Node, err error) {
	if depth > maxTreeDepth {
		return nil, fmt.Errorf("%w: it is more than %d edges deep", ErrOption, maxTreeDepth)
	}
	n := &tree.Node{}
	if !p.Is.IsZero() {
		n = tree.Constant(r.id(p.Is))
	}
	for _, t := range [...]treeThreshold{{sparql.OpGreaterOrEqual, p.AtLeast}, {sparql.OpLessOrEqual, p.AtMost}} {
		if t.bound.IsZero() {
			continue
		}
		if r.thresholds[t] == nil {
			if kind := term.Kind(term.Append(nil, t.bound)[0]); kind != term.Number && kind != term.Date && kind != term.DateTime {
				return nil, fmt.Errorf("%w: the threshold %s is not a number or a date", ErrOption, t.bound)
			}
			if r.thresholds[t], err = tree.Threshold(ctx, r.dict, t.op, t.bound); err != nil {
				return nil, err
			}
		}
		n.Ranges = tree.Overlap(n.Ranges, r.thresholds[t])
	}
	for i := range p.Edges {
		e := &p.Edges[i]
		if e.Predicate.IsZero() {
			return nil, fmt.Errorf("%w: an edge has no predicate", ErrOption)
		}
		edge := tree.Edge{Predicate: r.id(e.Predicate)}
		if e.Inverse {
			edge.Direction = index.In
		}
		if edge.To, err = r.node(ctx, &e.To, depth+1); err != nil {
			return nil, err
		}
		n.Edges = append(n.Edges, edge)
	}
	return n, nil
}

func (s *Store) resolveTrees(ctx context.Context, patterns []TreePattern) (_ []*tree.Node, err error) {
	r := treeResolver{s.dict, map[rdf.Term]index.ID{}, map[treeThreshold][]index.Range{}}
	nodes := make([]*tree.Node, len(patterns))
	for i := range patterns {
		if nodes[i], err = r.node(ctx, &patterns[i], 0); err != nil {
			return nil, fmt.Errorf("tree pattern %d: %w", i, err)
		}
	}
	return nodes, nil
}

// resolveTargets gives 0 for a term that is not in the store.
func (s *Store) resolveTargets(ctx context.Context, targets []rdf.Term, threads int) ([]index.ID, error) {
	ids, stripes := make([]index.ID, len(targets)), len(targets)/4096+1
	return ids, parallel.For(ctx, threads, stripes, func(_, stripe int) error {
		var key []byte
		for i, end := parallel.Stripe(len(targets), stripes, stripe); i < end; i++ {
			if targets[i].IsZero() {
				return fmt.Errorf("%w: target %d is the zero Term", ErrOption, i)
			}
			key = term.Append(key[:0], targets[i])
			ids[i] = s.dict.Lookup(key)
		}
		return nil
	})
}
