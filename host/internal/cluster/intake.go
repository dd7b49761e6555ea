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

// mostPageTriples is the most that a page holds. Pages start small and double.
const mostPageTriples = 1 << 19

// An intake holds the triples that reach a rank while the input is read, at 12 bytes each.
type intake struct {
	space *spill.Space
	numbering
	// pages hold subject, predicate and object in turn, as numbers.
	pages  [][]uint32
	blocks []*spill.Block
	// trusted holds the ontology in the same way, if only its schema is believed.
	trusted []uint32

	subject       uint64
	subjectNumber uint32
}

func (in *intake) add(s, p, o uint64) error {
	last := len(in.pages) - 1
	if last < 0 || len(in.pages[last]) == cap(in.pages[last]) {
		size := 3 * min(1<<min(10+len(in.pages), 30), mostPageTriples)
		page, block, err := spill.Make[uint32](in.space, spill.Rest, size)
		if err != nil {
			return err
		}
		if uint64(len(in.ids)+size) > dict.MaxTerms {
			return errTooManyTerms
		}
		in.pages, in.blocks, last = append(in.pages, page[:0:size]), append(in.blocks, block), last+1
	}
	if s != in.subject {
		in.subject, in.subjectNumber = s, in.of(s)
	}
	in.pages[last] = append(in.pages[last], in.subjectNumber, in.of(p), in.of(o))
	return nil
}

func (in *intake) addTrusted(s, p, o uint64) error {
	in.trusted = append(in.trusted, in.of(s), in.of(p), in.of(o))
	return in.add(s, p, o)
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

// into empties the intake into a part, which also gets vertices for some more IDs.
// It returns the trusted triples.
func (in *intake) into(ctx context.Context, p *part, more []uint64) (reason.Triples, error) {
	vertices, err := p.number(ctx, append(in.ids, more...))
	if in.ids = nil; err != nil {
		return nil, err
	}
	// place counts each predicate's triples, and then finds its list, where a map would be too slow.
	place := make([]int, len(p.terms)+1)
	for _, page := range in.pages {
		for at := 1; at < len(page); at += 3 {
			place[vertices[page[at]]]++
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
	for i, page := range in.pages {
		for ; len(page) > 0; page = page[3:] {
			list := &lists[place[vertices[page[1]]]]
			*list = append(*list, index.Pair(vertices[page[0]], vertices[page[2]]))
		}
		in.blocks[i].Free()
	}
	for i, list := range lists {
		if err := p.sort(ctx, radix.Rows{Keys: list}); err != nil {
			return nil, err
		}
		p.pairs[predicates[i]] = slices.Clip(slices.Compact(list))
	}
	return byPredicate(in.trusted, func(number uint32) index.ID { return vertices[number] }), nil
}
