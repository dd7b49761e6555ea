package cluster

import (
	"context"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// mostPageStatements is the most that a page holds. Pages start small and double.
const mostPageStatements = 1 << 19

// An intake holds the statements that reach a rank while the input is read, at 4 bytes a term.
type intake struct {
	space *spill.Space
	numbering
	pages []*page
	// open holds the pages being filled: one of triples, and one of quads.
	open [2]*page
	// trusted holds the ontology's triples too, if only its schema is believed.
	trusted []uint32

	subject       uint64
	subjectNumber uint32
}

// A page holds subject, predicate, object and, if its width is 4, graph in turn, as numbers.
type page struct {
	numbers []uint32
	width   int
	block   *spill.Block
}

func (in *intake) add(statement []uint64) error {
	width := len(statement)
	p := in.open[width-3]
	if p == nil || len(p.numbers) == cap(p.numbers) {
		size := width * min(1<<min(10+len(in.pages), 30), mostPageStatements)
		if uint64(len(in.ids)+2*size) > dict.MaxTerms {
			return errTooManyTerms
		}
		numbers, block, err := spill.Make[uint32](in.space, spill.Rest, size)
		if err != nil {
			return err
		}
		p = &page{numbers[:0:size], width, block}
		in.pages, in.open[width-3] = append(in.pages, p), p
	}
	if statement[0] != in.subject {
		in.subject, in.subjectNumber = statement[0], in.of(statement[0])
	}
	p.numbers = append(p.numbers, in.subjectNumber)
	for _, id := range statement[1:] {
		p.numbers = append(p.numbers, in.of(id))
	}
	return nil
}

func (in *intake) addTrusted(statement []uint64) error {
	in.trusted = append(in.trusted, in.of(statement[0]), in.of(statement[1]), in.of(statement[2]))
	return in.add(statement)
}

// settle asks the owners for final IDs in place of provisional ones. final answers for this rank's.
func (in *intake) settle(ctx context.Context, g *Group, final func(provisional index.ID) uint64) error {
	in.slots = nil
	return g.inSteps(ctx, len(in.ids), g.partBytes*g.size/8, func(lo, hi int) error {
		answers, err := g.ask(ctx, in.ids[lo:hi], func(dst []byte, number index.ID) []byte { return appendWords(dst, final(number)) })
		if err != nil {
			return err
		}
		for i := lo; i < hi; i++ {
			from := ownerOf(in.ids[i])
			in.ids[i], answers[from] = word(answers[from], 0), answers[from][8:]
		}
		return nil
	})
}

// into copies the intake's triples into a part, which also gets vertices for some more IDs.
// It returns the trusted triples.
func (in *intake) into(ctx context.Context, p *part, more []uint64) (reason.Triples, error) {
	vertices, err := p.number(ctx, slices.Concat(in.ids, more))
	if err != nil {
		return nil, err
	}
	// place counts each predicate's triples, and then finds its list, where a map would be too slow.
	place := make([]int, len(p.terms)+1)
	for _, page := range in.pages {
		for at := 1; at < len(page.numbers); at += page.width {
			place[vertices[page.numbers[at]]]++
		}
	}
	var predicates []index.ID
	var lists [][]uint64
	for predicate, n := range place {
		if n > 0 {
			list, block, err := spill.Make[uint64](p.space, spill.Rest, n)
			if err != nil {
				return nil, err
			}
			place[predicate], p.blocks[index.ID(predicate)] = len(lists), block
			predicates, lists = append(predicates, index.ID(predicate)), append(lists, list[:0])
		}
	}
	for _, page := range in.pages {
		for t := range slices.Chunk(page.numbers, page.width) {
			list := &lists[place[vertices[t[1]]]]
			*list = append(*list, index.Pair(vertices[t[0]], vertices[t[2]]))
		}
	}
	for i, list := range lists {
		if err := p.sort(ctx, radix.Rows{Keys: list}); err != nil {
			return nil, err
		}
		p.pairs[predicates[i]] = slices.Clip(slices.Compact(list))
	}
	return byPredicate(in.trusted, func(number uint32) index.ID { return vertices[number] }), nil
}

// drain gives a builder the statements whose subjects a rank owns. The builder's terms are sorted.
func (in *intake) drain(b *load.ShardBuilder, terms []uint64, rank int) error {
	vertices := make([]index.ID, len(in.ids))
	for i, id := range in.ids {
		vertices[i], _ = vertexOf(terms, id)
	}
	for _, page := range in.pages {
		for t := range slices.Chunk(page.numbers, page.width) {
			if ownerOf(in.ids[t[0]]) != rank {
				continue
			}
			q := index.Quad{S: vertices[t[0]], P: vertices[t[1]], O: vertices[t[2]]}
			if page.width == 4 {
				q.G = vertices[t[3]]
			}
			if err := b.Add(q); err != nil {
				return err
			}
		}
		page.block.Free()
	}
	*in = intake{}
	return nil
}
