package tree

import (
	"context"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Pattern is a Node written in terms. host.TreePattern describes its fields.
type Pattern struct {
	Is, AtLeast, AtMost rdf.Term
	Edges               []PatternEdge
	NoLiteral           bool
}

// PatternEdge is an Edge written in terms.
type PatternEdge struct {
	Predicate rdf.Term
	Inverse   bool
	To        Pattern
	Count     int
	Absent    bool
}

// Resolver turns patterns of terms into patterns of IDs.
type Resolver struct {
	dict       *dict.Dict
	ids        map[rdf.Term]index.ID
	thresholds map[comparison][]index.Range
}

type comparison struct {
	op    sparql.Op
	bound rdf.Term
}

// NewResolver returns a resolver for a dictionary.
func NewResolver(d *dict.Dict) *Resolver {
	return &Resolver{d, map[rdf.Term]index.ID{}, map[comparison][]index.Range{}}
}

func (r *Resolver) id(t rdf.Term) index.ID {
	id, ok := r.ids[t]
	if !ok {
		id = r.dict.Lookup(term.Append(nil, t))
		r.ids[t] = id
	}
	return id
}

// Node returns the pattern with IDs in place of terms.
func (r *Resolver) Node(ctx context.Context, p *Pattern) (_ *Node, err error) {
	n := &Node{}
	if !p.Is.IsZero() {
		n = Constant(r.id(p.Is))
	}
	if literals := Literals(r.dict); p.NoLiteral {
		n.Ranges = Overlap(n.Ranges, []index.Range{{Lo: 1, Hi: literals.Lo}, {Lo: literals.Hi, Hi: index.ID(r.dict.Len()) + 1}})
	}
	for _, t := range [...]comparison{{sparql.OpGreaterOrEqual, p.AtLeast}, {sparql.OpLessOrEqual, p.AtMost}} {
		if t.bound.IsZero() {
			continue
		}
		if r.thresholds[t] == nil {
			if kind := term.Kind(term.Append(nil, t.bound)[0]); kind != term.Number && kind != term.Date && kind != term.DateTime {
				return nil, fmt.Errorf("%w: the threshold %s is not a number or a date", option.Err, t.bound)
			}
			if r.thresholds[t], err = Threshold(ctx, r.dict, t.op, t.bound); err != nil {
				return nil, err
			}
		}
		n.Ranges = Overlap(n.Ranges, r.thresholds[t])
	}
	for i := range p.Edges {
		e := &p.Edges[i]
		if e.Predicate.IsZero() {
			return nil, fmt.Errorf("%w: an edge has no predicate", option.Err)
		}
		edge := Edge{Predicate: r.id(e.Predicate), Count: e.Count, Absent: e.Absent}
		if e.Inverse {
			edge.Direction = index.In
		}
		if edge.To, err = r.Node(ctx, &e.To); err != nil {
			return nil, err
		}
		n.Edges = append(n.Edges, edge)
	}
	return n, nil
}

// Literals returns the IDs of all literals.
func Literals(d *dict.Dict) index.Range {
	return index.Range{Lo: d.KindRange(term.IRI).Hi, Hi: d.KindRange(term.Triple).Lo}
}

// Targets gives 0 for a term that is not in the store.
func (r *Resolver) Targets(ctx context.Context, targets []rdf.Term, threads int) ([]index.ID, error) {
	ids, stripes := make([]index.ID, len(targets)), len(targets)/4096+1
	return ids, parallel.For(ctx, threads, stripes, func(_, stripe int) error {
		var key []byte
		for i, end := parallel.Stripe(len(targets), stripes, stripe); i < end; i++ {
			if targets[i].IsZero() {
				return fmt.Errorf("%w: target %d is the zero Term", option.Err, i)
			}
			key = term.Append(key[:0], targets[i])
			ids[i] = r.dict.Lookup(key)
		}
		return nil
	})
}
