package load

import (
	"context"
	"fmt"
	"io"
	"os"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

// LayoutCompact is the layout that holds the three-level index alone.
const LayoutCompact = "compact"

// writeEdges writes the indexes of meta's layout, and returns the graph as CSR. The
// three-level index is coded from the CSR, so under the compact layout that goes to a buffer.
func (b *Builder) writeEdges(ctx context.Context, meta *Meta) (*index.Graph, error) {
	compact := meta.Layout == LayoutCompact
	file, out := b.file, b.out
	if compact {
		if b.dict.Len() > index.MaxCodedTerms {
			return nil, fmt.Errorf("the data has %d terms, and the compact layout holds %d: use the fast layout", b.dict.Len(), index.MaxCodedTerms)
		}
		file = b.Space.NewBuffer()
		out = index.NewWriter(file)
	}
	if err := b.writePartitions(ctx, out, "", b.contents(), meta); err != nil {
		return nil, err
	}
	b.asserted.block.Free()
	b.pile.Free()
	b.inferred = nil
	if compact {
		// With no triples, the buffer would otherwise end before its sections start.
		if _, err := out.Finish(); err != nil {
			return nil, err
		}
	}
	written, err := ReadBack(out, file)
	if err != nil {
		return nil, err
	}
	g, err := index.OpenGraph(written, 0)
	if err == nil && compact {
		err = g.WriteMarks(b.out)
	}
	if err == nil && compact {
		err = b.writeTree(ctx, g)
	}
	return g, err
}

func (b *Builder) writeTree(ctx context.Context, g *index.Graph) (err error) {
	partitions := make([]*index.Partition, len(g.Predicates()))
	for i, predicate := range g.Predicates() {
		if partitions[i], err = g.Partition(predicate); err != nil {
			return err
		}
	}
	cells, block, err := spill.Make[uint32](b.Space, spill.Work, b.dict.Len()+1)
	if err != nil {
		return err
	}
	defer block.Free()
	stripes := min(8*b.Threads, len(cells)>>14+1)
	err = parallel.For(ctx, b.Threads, stripes, func(_, i int) error {
		lo, hi := parallel.Stripe(len(cells), stripes, i)
		for _, p := range partitions {
			p.CountCells(index.ID(lo), cells[lo:hi])
		}
		return nil
	})
	if err != nil {
		return err
	}
	// The writer is done with the alphabet's terms before it needs room for skip entries.
	var scratch spill.Scratch
	defer scratch.Free()
	alphabet, err := index.NewAlphabet(cells, func(n int) ([]index.ID, error) { return spill.Borrow[index.ID](b.Space, &scratch, n) })
	if err != nil {
		return err
	}
	w := index.NewTreeWriter(b.out, partitions, alphabet, cells, func(n int) ([]uint64, error) { return spill.Borrow[uint64](b.Space, &scratch, n) })
	threads := min(b.Threads, len(cells)/4096+1, int(b.Space.Budget()>>23)+1)
	batches := make([]index.Batch, parallel.Window(threads))
	err = parallel.Ordered(ctx, threads, w.Batches(), func(_, i int) (func() error, error) {
		w.Code(i, &batches[i%len(batches)])
		return func() error { return w.Merge(i, &batches[i%len(batches)]) }, nil
	})
	if err != nil {
		return err
	}
	return w.Finish()
}

// decoded holds the partitions that a compact store has decoded: in memory up to a
// budget, and in mapped temporary files past it. None is dropped, so a query that
// visits every predicate for each vertex decodes each once.
type decoded struct {
	// Closer releases the store's bytes.
	io.Closer
	mu   sync.Mutex
	used bool
	pile spill.Pile
}

// LimitDecoded lets a compact store's decoded partitions take half of a memory budget,
// and names the folder for the rest. It has no effect once one is decoded.
func (s *Store) LimitDecoded(budget int64, dir string) {
	if d := s.decoded; d != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		if !d.used {
			d.pile.Space = spill.NewSpace(spill.OS{}, dir, budget)
		}
	}
}

func (d *decoded) words(n int) ([]uint64, error) {
	d.mu.Lock()
	d.used = true
	d.mu.Unlock()
	return d.pile.Words(n)
}

func (d *decoded) Close() error {
	_ = d.pile.Space.Close() // its files have been read for the last time
	return d.Closer.Close()
}

func (s *Store) openGraph() (*index.Graph, error) {
	if s.Layout == LayoutFast {
		return index.OpenGraph(s.File, uint64(s.Triples))
	}
	d := &decoded{Closer: s.Closer}
	s.Closer, s.decoded = d, d
	s.LimitDecoded(machine.Memory()/2, os.TempDir())
	return index.OpenCompact(s.File, uint64(s.Triples), d.words)
}

// verifyPartition checks a partition, and that the three-level index holds the same edges.
func (s *Store) verifyPartition(p *index.Partition) error {
	if err := p.Check(index.ID(s.Dict.Len())); err != nil || !s.Graph.HasCoded() {
		return err
	}
	c, err := s.Graph.Coded(p.Predicate)
	if err != nil {
		return err
	}
	return c.Check(&p.Edges[index.In])
}
