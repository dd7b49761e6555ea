package load

import (
	"context"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// SectionShard marks a file as one shard of a cluster's data, which is not to be taken for the whole.
const SectionShard = "shard"

// ShardBuilder writes a store of statements whose terms the caller has numbered from 1, and
// has reasoned over. It is given all the terms, then all the statements, on one goroutine.
type ShardBuilder struct {
	builder  *Builder
	interner *dict.Interner
	// provisional holds each number's ID in the builder's table.
	provisional []index.ID
	page        *page
	keys        [][]byte
	ids         []index.ID
}

// NewShardBuilder returns a builder for some number of terms, which writes to an empty buffer.
func NewShardBuilder(file *spill.Buffer, opts Options, terms int) *ShardBuilder {
	b := NewBuilder(file, opts)
	return &ShardBuilder{builder: b, interner: b.chunk.table.Interner(), provisional: make([]index.ID, terms+1), page: &page{}}
}

// AddTerms gives the keys of some hundreds of numbers.
func (s *ShardBuilder) AddTerms(numbers []index.ID, keys [][]byte) error {
	if s.builder.chunk.table.Full() {
		return dict.ErrTooManyTerms
	}
	s.keys = append(s.keys[:0], keys...)
	for _, key := range keys {
		s.keys = appendParts(s.keys, []rdfio.Statement{{Object: key}})
	}
	s.ids = slices.Grow(s.ids[:0], len(s.keys))[:len(s.keys)]
	err := s.interner.Intern(s.keys, s.ids)
	for i, number := range numbers {
		s.provisional[number] = s.ids[i]
	}
	return err
}

// Add adds an asserted statement. Its graph is 0 for the default one.
func (s *ShardBuilder) Add(q index.Quad) (err error) {
	b, p, ids := s.builder, s.page, s.provisional
	if len(p.triples) == cap(p.triples) {
		size := 3 * min(max(cap(p.triples), batchStatements), pageStatements)
		p = &page{}
		if p.triples, p.blocks[0], err = spill.Make[index.ID](b.Space, spill.Rest, size); err != nil {
			return err
		}
		p.triples, s.page, b.chunk.pages = p.triples[:0:size], p, append(b.chunk.pages, p)
	}
	if q.G != 0 && p.graphs == nil {
		if p.graphs, p.blocks[1], err = spill.Make[index.ID](b.Space, spill.Rest, cap(p.triples)/3); err != nil {
			return err
		}
	}
	if q.G != 0 {
		p.graphs[len(p.triples)/3] = ids[q.G]
	}
	p.triples = append(p.triples, ids[q.S], ids[q.P], ids[q.O])
	return nil
}

// Finish writes the store, with a label as its SectionShard. The triples of closure, which it
// overwrites, are inferred unless they were added.
func (s *ShardBuilder) Finish(ctx context.Context, closure reason.Triples, meta *Meta, label []byte) (err error) {
	b, ids := s.builder, s.provisional
	b.asserted, err = b.sortChunk(ctx, func(ctx context.Context, out *index.Writer) ([]index.ID, *spill.Block, error) {
		final, block, err := b.chunk.table.Write(ctx, out)
		for i := 1; i < len(ids) && err == nil; i++ {
			ids[i] = final[ids[i]]
		}
		return final, block, err
	}, b.out, b.Progress)
	if err != nil {
		return err
	}
	written, err := ReadBack(b.out, b.file)
	if err != nil {
		return err
	}
	if b.dict, err = dict.Open(written); err != nil {
		return err
	}
	if err := b.markInferred(ctx, closure, ids); err != nil {
		return err
	}
	b.Extra = append(b.Extra, func(_ context.Context, _ *Builder, out *index.Writer) error {
		out.Section(SectionShard, label)
		return nil
	})
	return b.Index(ctx, meta)
}

// markInferred renumbers a closure, and keeps what is not asserted.
func (b *Builder) markInferred(ctx context.Context, closure reason.Triples, ids []index.ID) error {
	var scratch spill.Scratch
	defer scratch.Free()
	b.inferred = reason.Triples{}
	for _, number := range slices.Sorted(maps.Keys(closure)) {
		rows := radix.Rows{Keys: closure[number]}
		var asserted []uint64
		if at, ok := slices.BinarySearch(b.asserted.predicates, ids[number]); ok {
			asserted = b.asserted.list(at).Keys
		}
		if b.asserted.rows.Values == nil && len(asserted) == len(rows.Keys) {
			continue
		}
		for i, pair := range rows.Keys {
			rows.Keys[i] = index.Pair(ids[pair>>32], ids[index.ID(pair)])
		}
		spare, err := radix.Spare(b.Space, &scratch, rows)
		if err != nil {
			return err
		}
		if err := radix.Sort(ctx, b.Threads, rows, spare); err != nil {
			return err
		}
		inferred := rows.Keys[:0]
		for _, pair := range rows.Keys {
			for len(asserted) > 0 && asserted[0] < pair {
				asserted = asserted[1:]
			}
			if len(asserted) == 0 || asserted[0] != pair {
				inferred = append(inferred, pair)
			}
		}
		b.inferred[ids[number]] = inferred
	}
	return nil
}
