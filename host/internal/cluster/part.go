package cluster

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// A part is one rank's triples during a load. The single-machine reasoner and
// indexes work on it, through dense 32-bit vertices that are the rank's own.
type part struct {
	space   *spill.Space
	threads int
	// terms is sorted, and holds the ID of vertex v at v-1.
	terms  []uint64
	pairs  reason.Triples
	blocks map[index.ID]*spill.Block
}

func newPart(space *spill.Space, threads int) *part {
	return &part{space: space, threads: threads, pairs: reason.Triples{}, blocks: map[index.ID]*spill.Block{}}
}

func (p *part) sort(ctx context.Context, rows radix.Rows) error {
	var scratch spill.Scratch
	defer scratch.Free()
	spare, err := radix.Spare(p.space, &scratch, rows)
	if err != nil {
		return err
	}
	return radix.Sort(ctx, p.threads, rows, spare)
}

// number makes ids, which it takes over, the terms of an empty part, and returns the vertex of each.
func (p *part) number(ctx context.Context, ids []uint64) ([]index.ID, error) {
	rows := radix.Rows{Keys: ids, Values: make([]uint32, len(ids))}
	for i := range rows.Values {
		rows.Values[i] = uint32(i)
	}
	if err := p.sort(ctx, rows); err != nil {
		return nil, err
	}
	vertices := make([]index.ID, len(ids))
	p.terms = ids[:0]
	for i, id := range ids {
		if len(p.terms) == 0 || id != p.terms[len(p.terms)-1] {
			p.terms = append(p.terms, id)
		}
		vertices[rows.Values[i]] = index.ID(len(p.terms))
	}
	return vertices, nil
}

// ids returns the IDs of a pair's subject and object.
func (p *part) ids(pair uint64) (s, o uint64) { return p.terms[pair>>32-1], p.terms[uint32(pair)-1] }

// add takes subject, predicate and object in turn, as IDs. It may renumber the vertices.
func (p *part) add(triples []uint64) error {
	var named numbering
	numbers := make([]uint32, len(triples))
	for i, id := range triples {
		numbers[i] = named.of(id)
	}
	if err := p.extend(named.ids); err != nil {
		return err
	}
	vertices := make([]index.ID, len(named.ids))
	for i, id := range named.ids {
		vertices[i], _ = vertexOf(p.terms, id)
	}
	for predicate, list := range byPredicate(numbers, func(number uint32) index.ID { return vertices[number] }) {
		merged, block, err := p.union(p.pairs[predicate], list, func(uint64) bool { return true })
		if err != nil {
			return err
		}
		p.blocks[predicate].Free()
		p.pairs[predicate], p.blocks[predicate] = merged, block
	}
	return nil
}

// extend gives vertices to distinct IDs that lack them. The old ones keep their order, so lists stay sorted.
func (p *part) extend(ids []uint64) error {
	missing := slices.DeleteFunc(slices.Clone(ids), func(id uint64) bool {
		_, found := vertexOf(p.terms, id)
		return found
	})
	if len(missing) == 0 {
		return nil
	}
	if uint64(len(p.terms)+len(missing)) > dict.MaxTerms {
		return errTooManyTerms
	}
	slices.Sort(missing)
	terms, moved := make([]uint64, 0, len(p.terms)+len(missing)), make([]index.ID, len(p.terms)+1)
	for i, id := range p.terms {
		for ; len(missing) > 0 && missing[0] < id; missing = missing[1:] {
			terms = append(terms, missing[0])
		}
		terms = append(terms, id)
		moved[i+1] = index.ID(len(terms))
	}
	pairs, blocks := reason.Triples{}, map[index.ID]*spill.Block{}
	for predicate, list := range p.pairs {
		for i, pair := range list {
			list[i] = index.Pair(moved[pair>>32], moved[uint32(pair)])
		}
		pairs[moved[predicate]], blocks[moved[predicate]] = list, p.blocks[predicate]
	}
	p.terms, p.pairs, p.blocks = append(terms, missing...), pairs, blocks
	return nil
}

// union returns the wanted pairs of two sorted lists.
func (p *part) union(a, b []uint64, wanted func(pair uint64) bool) ([]uint64, *spill.Block, error) {
	list, block, err := spill.Make[uint64](p.space, spill.Rest, len(a)+len(b))
	if err != nil {
		return nil, nil, err
	}
	for list = list[:0]; len(a)+len(b) > 0; a = a[1:] {
		if len(a) == 0 || len(b) > 0 && b[0] < a[0] {
			a, b = b, a
		}
		if wanted(a[0]) && (len(list) == 0 || list[len(list)-1] != a[0]) {
			list = append(list, a[0])
		}
	}
	return slices.Clip(list), block, nil
}

// byPredicate takes subject, predicate and object in turn, as numbers.
func byPredicate(triples []uint32, vertex func(number uint32) index.ID) reason.Triples {
	lists := reason.Triples{}
	for t := range slices.Chunk(triples, 3) {
		lists[vertex(t[1])] = append(lists[vertex(t[1])], index.Pair(vertex(t[0]), vertex(t[2])))
	}
	for predicate, list := range lists {
		slices.Sort(list)
		lists[predicate] = slices.Compact(list)
	}
	return lists
}
