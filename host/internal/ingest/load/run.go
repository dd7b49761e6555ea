package load

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/index"
)

// run is asserted statements, as a sorted list of distinct rows for each predicate.
type run struct {
	predicates []index.ID
	// bounds holds where each predicate's list starts and ends in rows.
	bounds []uint64
	// rows has index.Pair(subject, object) for keys, and graphs for values unless all are 0.
	rows  radix.Rows
	block *spill.Block
	// ontology repeats the triples that came as ontology: subject, predicate and object in turn.
	ontology []index.ID
}

func (r *run) list(i int) radix.Rows { return r.rows.Slice(int(r.bounds[2*i]), int(r.bounds[2*i+1])) }

func (r *run) shorten(i, n int) { r.bounds[2*i+1] = r.bounds[2*i] + uint64(n) }

func (r *run) sizes() []int {
	sizes := make([]int, len(r.predicates))
	for i := range sizes {
		sizes[i] = int(r.bounds[2*i+1] - r.bounds[2*i])
	}
	return sizes
}

// add appends a predicate with room for n rows, and returns the number of rows so far.
func (r *run) add(predicate index.ID, n int) int {
	var start uint64
	if len(r.bounds) > 0 {
		start = r.bounds[len(r.bounds)-1]
	}
	r.predicates, r.bounds = append(r.predicates, predicate), append(r.bounds, start, start+uint64(n))
	return int(start) + n
}

func (r *run) addOntology(triples, renumbered []index.ID) {
	for _, id := range triples {
		r.ontology = append(r.ontology, renumbered[id])
	}
}

// distinct orders the graphs of each pair in rows that are sorted by pair, moves
// the distinct rows to the front, and counts them.
func distinct(rows radix.Rows) int {
	if rows.Values == nil {
		return len(slices.Compact(rows.Keys))
	}
	pairs, graphs, n := rows.Keys, rows.Values, 0
	for lo, hi := 0, 0; lo < len(pairs); lo = hi {
		for hi++; hi < len(pairs) && pairs[hi] == pairs[lo]; {
			hi++
		}
		own := graphs[lo:hi]
		if len(own) > 1 {
			slices.Sort(own)
			own = slices.Compact(own)
		}
		for _, graph := range own {
			pairs[n], graphs[n] = pairs[lo], graph
			n++
		}
	}
	return n
}

// write adds the run to a spilled part. A failure shows when out is finished.
func (r *run) write(out *index.Writer) {
	var packed run
	out.Begin("run.pairs")
	for i, p := range r.predicates {
		packed.add(p, len(r.list(i).Keys))
		_ = out.Append(index.Bytes(r.list(i).Keys))
	}
	out.Begin("run.graphs")
	for i := range r.predicates {
		_ = out.Append(index.Bytes(r.list(i).Values))
	}
	out.Section("run.predicates", index.Bytes(r.predicates))
	out.Section("run.bounds", index.Bytes(packed.bounds))
	out.Section("run.ontology", index.Bytes(r.ontology))
}

func openPart(data []byte) (part, error) {
	f, err := index.Parse(data)
	if err != nil {
		return part{}, err
	}
	f.Audit.Pass() // this process has just written it
	d, err := dict.OpenRun(f)
	return part{d, &run{
		predicates: index.View[index.ID](f.Section("run.predicates")),
		bounds:     index.View[uint64](f.Section("run.bounds")),
		rows:       radix.Rows{Keys: index.View[uint64](f.Section("run.pairs")), Values: index.View[index.ID](f.Section("run.graphs"))},
		ontology:   index.View[index.ID](f.Section("run.ontology")),
	}}, err
}

// AddStore adds the asserted statements of a store, which must stay open until Sort
// has run. blankPrefix, unless empty, goes before its blank nodes' labels. No sink may be running.
func (b *Builder) AddStore(ctx context.Context, s *Store, blankPrefix string) (err error) {
	if err := s.File.Allows(index.ToRewrite); err != nil {
		return err
	}
	// Unchecked damage would be given new checksums.
	if err := s.VerifyChecksums(ctx, b.Threads); err != nil {
		return err
	}
	s.LimitDecoded(b.Space.Budget()/4, b.Space.Dir())
	p := part{dict: s.Dict}
	if blankPrefix != "" {
		if p.dict, err = dict.Relabel(ctx, b.dictWork(), s.Dict, blankPrefix); err != nil {
			return err
		}
	}
	if p.run, err = b.runOf(ctx, s); err != nil {
		return err
	}
	b.parts = append(b.parts, p)
	b.chunk.limit = max(min(b.chunk.limit, b.Space.Room()), minChunkBytes)
	return nil
}

func (b *Builder) runOf(ctx context.Context, s *Store) (_ *run, err error) {
	r, total := &run{ontology: index.View[index.ID](s.File.Section(sectionOntology))}, 0
	for i, p := range s.Graph.Predicates() {
		counts, err := s.Graph.CountsAt(i)
		if err != nil {
			return nil, err
		}
		if counts.Triples > counts.Inferred {
			total = r.add(p, int(counts.Quads-counts.Inferred))
		}
	}
	if r.rows, r.block, err = radix.Make(b.Space, spill.Rest, total, len(s.Graph.GraphNames()) > 0); err != nil {
		return nil, err
	}
	order, _ := largestFirst(r.sizes())
	return r, parallel.For(ctx, b.Threads, len(order), func(_, i int) error {
		p, err := s.Graph.Partition(r.predicates[order[i]])
		if err == nil {
			listAsserted(r.list(order[i]), p)
		}
		return err
	})
}

func listAsserted(rows radix.Rows, p *index.Partition) {
	out, n := p.Edges[index.Out].Arrays(), 0
	for i, subject := range out.Keys {
		for edge, end := out.Bounds(i); edge < end; edge++ {
			switch pair := index.Pair(subject, out.Neighbours[edge]); {
			case p.IsInferred(edge):
			case rows.Values == nil:
				rows.Keys[n] = pair
				n++
			default:
				for _, graph := range p.GraphsOf(edge) {
					rows.Keys[n], rows.Values[n] = pair, graph
					n++
				}
			}
		}
	}
}
