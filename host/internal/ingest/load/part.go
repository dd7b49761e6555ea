package load

import (
	"context"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// part is a share of the data, with IDs of its own.
type part struct {
	dict *dict.Dict
	run  *run
	// inferred is nil unless a store's inferred triples are kept.
	inferred *run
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
	if p.run, err = b.runOf(ctx, s, false); err != nil {
		return err
	}
	if p.run.ontology = index.View[index.ID](s.File.Section(sectionOntology)); b.KeepInferred {
		if p.inferred, err = b.runOf(ctx, s, true); err != nil {
			return err
		}
	}
	parts := []part{p}
	if s.Updated {
		if parts, err = b.tidy(ctx, p); err != nil {
			return err
		}
	}
	for _, p := range parts {
		if blankPrefix != "" {
			if p.dict, err = dict.Relabel(ctx, b.dictWork(), p.dict, blankPrefix); err != nil {
				return err
			}
		}
		b.parts = append(b.parts, p)
	}
	b.chunk.limit = max(min(b.chunk.limit, b.Space.Room()), minChunkBytes)
	return nil
}

// runOf lists a store's inferred triples, or its asserted statements.
func (b *Builder) runOf(ctx context.Context, s *Store, inferred bool) (_ *run, err error) {
	r, total := &run{}, 0
	for i, p := range s.Graph.Predicates() {
		counts, err := s.Graph.CountsAt(i)
		if err != nil {
			return nil, err
		}
		n := counts.Quads - counts.Inferred
		if inferred {
			n = counts.Inferred
		}
		if n > 0 {
			total = r.add(p, int(n))
		}
	}
	if r.rows, r.block, err = radix.Make(b.Space, spill.Rest, total, !inferred && len(s.Graph.GraphNames()) > 0); err != nil {
		return nil, err
	}
	order, _ := largestFirst(r.sizes())
	return r, parallel.For(ctx, b.Threads, len(order), func(_, i int) error {
		p, err := s.Graph.Partition(r.predicates[order[i]])
		if err == nil {
			listEdges(r.list(order[i]), p, inferred)
		}
		return err
	})
}

func listEdges(rows radix.Rows, p *index.Partition, inferred bool) {
	out, n := p.Edges[index.Out].Arrays(), 0
	for i, subject := range out.Keys {
		for edge, end := out.Bounds(i); edge < end; edge++ {
			switch pair := index.Pair(subject, out.Neighbours[edge]); {
			case p.IsInferred(edge) != inferred:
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

// tidy splits the part of a store that has changed. The first result has the rows whose terms are all in order,
// and the second the few others. Neither has a term that is no longer used.
func (b *Builder) tidy(ctx context.Context, p part) ([]part, error) {
	words, err := b.pile.Words(p.dict.Len()/64 + 1)
	if err != nil {
		return nil, err
	}
	used, sorted := idMarks(words), index.ID(p.dict.Sorted())
	asserted, inferred := p.run.takeAbove(sorted, used), p.inferred.takeAbove(sorted, used)
	for _, id := range p.run.ontology {
		used.add(id)
	}
	var keys [][]byte
	triples, cursor := p.dict.KindRange(term.Triple), p.dict.Cursor()
	for id := triples.Lo; id < triples.Hi; id++ {
		if used.has(id) {
			keys = appendPartsOf(keys[:0], cursor.Key(id))
			for _, key := range keys {
				used.add(p.dict.Lookup(key))
			}
		}
	}
	late, err := b.latePart(ctx, p.dict, asserted, inferred)
	if err != nil {
		return nil, err
	}
	p.dict = p.dict.Only(used.has)
	return []part{p, late}, nil
}

type idMarks []uint64

func (m idMarks) add(id index.ID)      { m[id>>6] |= 1 << (id & 63) }
func (m idMarks) has(id index.ID) bool { return m[id>>6]>>(id&63)&1 != 0 }

// takeAbove removes and returns the rows that have an ID above last, and marks the IDs of the rest.
func (r *run) takeAbove(last index.ID, used idMarks) (taken []index.Quad) {
	if r == nil {
		return nil
	}
	predicates, bounds := r.predicates, r.bounds
	r.predicates, r.bounds = nil, nil
	for i, predicate := range predicates {
		rows, n := r.rows.Slice(int(bounds[2*i]), int(bounds[2*i+1])), 0
		for j, pair := range rows.Keys {
			q := index.Quad{S: index.ID(pair >> 32), P: predicate, O: index.ID(pair)}
			if rows.Values != nil {
				q.G = rows.Values[j]
			}
			if max(q.S, q.P, q.O, q.G) > last {
				taken = append(taken, q)
				continue
			}
			if used.add(q.S); rows.Values != nil {
				used.add(q.G)
				rows.Values[n] = q.G
			}
			used.add(q.O)
			rows.Keys[n] = pair
			n++
		}
		if n > 0 {
			used.add(predicate)
			r.predicates, r.bounds = append(r.predicates, predicate), append(r.bounds, bounds[2*i], bounds[2*i]+uint64(n))
		}
	}
	return taken
}

// latePart gives some rows a dictionary of their own.
func (b *Builder) latePart(ctx context.Context, d *dict.Dict, asserted, inferred []index.Quad) (p part, err error) {
	numbers := []index.ID{0}
	for _, q := range slices.Concat(asserted, inferred) {
		numbers = append(numbers, q.S, q.P, q.O, q.G)
	}
	ids := index.Renumber(numbers)
	keys := make([][]byte, len(ids)-1)
	for i := range keys {
		keys[i] = d.AppendKey(nil, ids[i+1])
	}
	for _, key := range keys {
		keys = appendPartsOf(keys, key)
	}
	p.dict = dict.FromKeys(keys)
	for i := range ids[1:] {
		ids[i+1] = p.dict.Lookup(keys[i])
	}
	numbers = numbers[1:]
	for i, n := range numbers {
		numbers[i] = ids[n]
	}
	if p.run, err = b.sortedRun(ctx, numbers[:4*len(asserted)]); err == nil && b.KeepInferred {
		p.inferred, err = b.sortedRun(ctx, numbers[4*len(asserted):])
	}
	return p, err
}

// sortedRun takes subject, predicate, object and graph in turn.
func (b *Builder) sortedRun(ctx context.Context, quads []index.ID) (_ *run, err error) {
	byPredicate, named := map[index.ID][]int{}, false
	for at := 0; at < len(quads); at += 4 {
		byPredicate[quads[at+1]], named = append(byPredicate[quads[at+1]], at), named || quads[at+3] != 0
	}
	r := &run{}
	if r.rows, r.block, err = radix.Make(b.Space, spill.Rest, len(quads)/4, named); err != nil {
		return nil, err
	}
	var scratch spill.Scratch
	defer scratch.Free()
	for i, predicate := range slices.Sorted(maps.Keys(byPredicate)) {
		r.add(predicate, len(byPredicate[predicate]))
		rows := r.list(i)
		for j, at := range byPredicate[predicate] {
			if rows.Keys[j] = index.Pair(quads[at], quads[at+2]); named {
				rows.Values[j] = quads[at+3]
			}
		}
		spare, err := radix.Spare(b.Space, &scratch, rows)
		if err != nil {
			return nil, err
		}
		if err := radix.Sort(ctx, b.Threads, rows, spare); err != nil {
			return nil, err
		}
		distinct(rows)
	}
	return r, nil
}
