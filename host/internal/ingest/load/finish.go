package load

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"math/bits"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

// Index writes the rest of the store. It fills in the counts of meta, which it stores.
func (b *Builder) Index(ctx context.Context, meta *Meta) error {
	meta.Triples, meta.Inferred = 0, 0
	g, err := b.writeEdges(ctx, meta)
	if err != nil {
		return err
	}
	keys, err := keysOf(g)
	if err != nil {
		return err
	}
	if err := b.writeSets(ctx, keys, b.dict.Len()+1); err != nil {
		return err
	}
	if err := b.writeGraphNames(keys.graphs); err != nil {
		return err
	}
	b.out.Section(sectionOntology, index.Bytes(flatten(byPredicate(b.asserted.ontology))))
	if err := b.writeParts(ctx); err != nil {
		return err
	}
	for _, write := range b.Extra {
		if err := write(ctx, b, b.out); err != nil {
			return err
		}
	}
	text, err := json.Marshal(meta)
	if err != nil {
		return err
	}
	b.out.Section(sectionMeta, text)
	_, err = b.out.Finish()
	return err
}

// partitionKeys holds, for each predicate, its subjects, objects and graphs.
type partitionKeys struct {
	predicates []index.ID
	vertices   [2][][]index.ID
	graphs     [][]index.ID
}

func keysOf(g *index.Graph) (keys partitionKeys, err error) {
	keys.predicates = g.Predicates()
	for _, predicate := range keys.predicates {
		p, err := g.Partition(predicate)
		if err != nil {
			return keys, err
		}
		for d := range keys.vertices {
			keys.vertices[d] = append(keys.vertices[d], p.Edges[d].KeyList().All())
		}
		if p.GraphEdges.KeyCount() > 0 {
			keys.graphs = append(keys.graphs, p.GraphEdges.KeyList().All())
		}
	}
	return keys, nil
}

func (b *Builder) writeSets(ctx context.Context, keys partitionKeys, vertices int) error {
	tables := 2 * ((vertices + index.RangeVertices - 1) / index.RangeVertices)
	threads := min(b.Threads, vertices/4096+1, int(b.Space.Budget()>>23)+1)
	builders, scratches := make([]index.SetBuilder, parallel.Window(threads)), make([]spill.Scratch, threads)
	defer freeAll(scratches)
	for i := range builders {
		builders[i].Predicates, builders[i].Keys = keys.predicates, keys.vertices
	}
	var records []byte
	b.out.Begin(index.SectionSets)
	err := parallel.Ordered(ctx, threads, tables, func(worker, i int) (func() error, error) {
		first := i / 2 * index.RangeVertices
		table, record, err := builders[i%len(builders)].Build(index.ID(first), min(vertices-first, index.RangeVertices), index.Direction(i%2),
			func(n int) ([]index.ID, error) { return spill.Borrow[index.ID](b.Space, &scratches[worker], n) })
		return func() error {
			binary.LittleEndian.PutUint64(record[:], b.out.Offset())
			records = append(records, record[:]...)
			return b.out.Append(table)
		}, err
	})
	b.out.Section(index.SectionSetRanges, records)
	return err
}

func (b *Builder) writeGraphNames(lists [][]index.ID) error {
	b.out.Begin(index.SectionGraphs)
	if len(lists) == 0 {
		return nil
	}
	marks, block, err := spill.Make[uint64](b.Space, spill.Work, b.dict.Len()/64+1)
	if err != nil {
		return err
	}
	defer block.Free()
	for _, graphs := range lists {
		for _, graph := range graphs {
			marks[graph>>6] |= 1 << (graph & 63)
		}
	}
	marks[0] &^= 1 // the default graph has no name
	var names []index.ID
	for i, word := range marks {
		for names = names[:0]; word != 0; word &= word - 1 {
			names = append(names, index.ID(i<<6+bits.TrailingZeros64(word)))
		}
		if err := b.out.Append(index.Bytes(names)); err != nil {
			return err
		}
	}
	return nil
}
