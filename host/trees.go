package host

import (
	"context"
	"fmt"
	"iter"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// TreePattern is a condition on a term. The term must meet every field that is set,
// so the zero value matches anything.
type TreePattern struct {
	// Is is the one term that matches. A class is an edge along rdf:type to a pattern with Is.
	Is rdf.Term
	// AtLeast and AtMost are numbers, dates or dates with times. They compare as >= and <= do in a FILTER.
	AtLeast, AtMost rdf.Term
	Edges           []TreeEdge
	// NoLiteral asks that the term not be a literal.
	NoLiteral bool
}

// TreeEdge asks that a term be the subject of a triple whose object matches To.
type TreeEdge struct {
	// Predicate is an IRI.
	Predicate rdf.Term
	// Inverse swaps subject and object.
	Inverse bool
	To      TreePattern
	// Count, if over 1, asks for at least that many such triples.
	Count int
	// Absent asks for the opposite: no such triple, or fewer than Count.
	Absent bool
}

// TreeOptions say where tree patterns are matched. The zero value works, and the
// fields mean what they do in QueryOptions.
type TreeOptions struct {
	Device       string
	DeviceMemory int64
	DefaultGraph DefaultGraph
	Threads      int
	Warn         func(message string)
}

// TreeMatches is the targets that match one pattern, by their positions in the list given.
type TreeMatches struct{ bits tree.Bits }

// Count returns how many targets match.
func (m TreeMatches) Count() int64 { return int64(m.bits.Count()) }

// Has reports whether the target at a position matches.
func (m TreeMatches) Has(target int) bool {
	return target >= 0 && target/64 < len(m.bits) && m.bits.Has(target)
}

// All yields the positions of the targets that match, in order.
func (m TreeMatches) All() iter.Seq[int] { return m.bits.All() }

// MatchTrees returns, for each pattern, the targets that match it. It follows each
// predicate's edges once and matches equal subtrees once, so one call with many patterns
// costs far less than a query for each. A target that is not in the store matches nothing.
// The result takes a bit for each pair of a pattern and a target.
func (s *Store) MatchTrees(ctx context.Context, targets []rdf.Term, patterns []TreePattern, opts TreeOptions) ([]TreeMatches, error) {
	q := &preparedQuery{store: s, parsed: &sparql.Query{}, options: QueryOptions{
		Device: opts.Device, DeviceMemory: opts.DeviceMemory, DefaultGraph: opts.DefaultGraph, Threads: opts.Threads, Warn: opts.Warn,
	}}
	if err := q.check(); err != nil {
		return nil, err
	}
	matches := make([]TreeMatches, len(patterns))
	err := s.readFolded(ctx, opts.Threads, func(ctx context.Context, s *Store) error {
		q.store = s
		options, err := q.execOptions(ctx)
		if err != nil {
			return err
		}
		resolver, nodes := tree.NewResolver(s.dict), make([]*tree.Node, len(patterns))
		for i := range patterns {
			pattern, err := patterns[i].internal(0)
			if err == nil {
				nodes[i], err = resolver.Node(ctx, &pattern)
			}
			if err != nil {
				return fmt.Errorf("tree pattern %d: %w", i, err)
			}
		}
		ids, err := resolver.Targets(ctx, targets, options.Threads)
		if err != nil {
			return err
		}
		found, err := tree.Match(ctx, options.Dataset.Default, ids, nodes, tree.Options{Chooser: options.Chooser, Workers: options.Threads, Warn: options.Warn})
		for i, bits := range found {
			matches[i].bits = bits
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return matches, nil
}

// maxTreeDepth also stops a pattern that holds itself.
const maxTreeDepth = 256

func (p *TreePattern) internal(depth int) (tree.Pattern, error) {
	if depth > maxTreeDepth {
		return tree.Pattern{}, fmt.Errorf("%w: it is more than %d edges deep", ErrOption, maxTreeDepth)
	}
	edges := make([]tree.PatternEdge, len(p.Edges))
	for i, e := range p.Edges {
		to, err := e.To.internal(depth + 1)
		if err != nil {
			return tree.Pattern{}, err
		}
		edges[i] = tree.PatternEdge{Predicate: e.Predicate, Inverse: e.Inverse, To: to, Count: e.Count, Absent: e.Absent}
	}
	return tree.Pattern{Is: p.Is, AtLeast: p.AtLeast, AtMost: p.AtMost, Edges: edges, NoLiteral: p.NoLiteral}, nil
}

func publicTree(p tree.Pattern) TreePattern {
	return TreePattern{Is: p.Is, AtLeast: p.AtLeast, AtMost: p.AtMost, NoLiteral: p.NoLiteral, Edges: convert(p.Edges, func(e tree.PatternEdge) TreeEdge {
		return TreeEdge{Predicate: e.Predicate, Inverse: e.Inverse, To: publicTree(e.To), Count: e.Count, Absent: e.Absent}
	})}
}
