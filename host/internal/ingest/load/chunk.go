package load

import (
	"context"
	"io"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// batchStatements is how many statements are interned together.
	batchStatements = 256
	// pageStatements is the most that a page holds; it then takes three huge pages.
	pageStatements = 1 << 19
	minChunkBytes  = 16 << 10
)

// chunk is the statements read since the last spill, with provisional IDs.
type chunk struct {
	table *dict.Table
	limit int64
	// bytes is what the statements will need when they are sorted.
	bytes atomic.Int64

	mu    sync.Mutex
	pages []*page
}

// page is some of one sink's statements.
type page struct {
	// triples holds subject, predicate and object in turn.
	triples []index.ID
	// graphs is nil while all the statements are in the default graph.
	graphs   []index.ID
	ontology bool
	blocks   [2]*spill.Block
}

func (b *Builder) newChunk() *chunk {
	return &chunk{table: dict.NewTable(b.dictWork()), limit: max(b.Space.Room(), minChunkBytes)}
}

func (c *chunk) full() bool { return c.table.Footprint()+c.bytes.Load() > c.limit || c.table.Full() }

// Intern puts terms in the dictionary, whether or not a statement uses them. No sink may be running.
func (b *Builder) Intern(keys [][]byte) error {
	return b.chunk.table.Interner().Intern(keys, make([]index.ID, len(keys)))
}

// Sinks returns a sink for each thread. With ontology, their statements are also
// recorded as the schema that can be trusted.
func (b *Builder) Sinks(ctx context.Context, ontology bool) []rdfio.Sink {
	sinks := make([]rdfio.Sink, b.Threads)
	for i := range sinks {
		s := &sink{builder: b, ontology: ontology}
		sinks[i] = rdfio.SinkFunc(func(batch []rdfio.Statement) error { return s.add(ctx, batch) })
	}
	return sinks
}

type sink struct {
	builder  *Builder
	ontology bool
	keys     [][]byte
	ids      []index.ID

	// The rest belongs to one chunk.
	chunk    *chunk
	interner *dict.Interner
	page     *page
}

func (s *sink) add(ctx context.Context, batch []rdfio.Statement) error {
	for len(batch) > 0 {
		n := min(len(batch), batchStatements)
		if err := s.encode(batch[:n]); err != nil {
			return err
		}
		if batch = batch[n:]; s.chunk.full() {
			if err := s.builder.seal(ctx, s.chunk); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *sink) encode(batch []rdfio.Statement) error {
	b := s.builder
	b.sealing.RLock()
	defer b.sealing.RUnlock()
	if b.failure != nil {
		return b.failure
	}
	if s.chunk != b.chunk {
		s.chunk, s.interner, s.page = b.chunk, b.chunk.table.Interner(), &page{}
	}
	keys, named := s.keys[:0], false
	for i := range batch {
		st := &batch[i]
		if !st.SameSubject || i == 0 {
			keys = append(keys, st.Subject)
		}
		if !st.SamePredicate || i == 0 {
			keys = append(keys, st.Predicate)
		}
		if keys = append(keys, st.Object); len(st.Graph) > 0 {
			keys, named = append(keys, st.Graph), true
		}
	}
	keys = appendParts(keys, batch)
	if s.keys = keys; len(s.ids) < len(keys) {
		s.ids = make([]index.ID, 2*len(keys))
	}
	if err := s.interner.Intern(keys, s.ids); err != nil {
		return err
	}
	if err := s.makeRoom(len(batch), named); err != nil {
		return err
	}
	var subject, predicate index.ID
	ids, triples := s.ids, s.page.triples
	for i := range batch {
		st := &batch[i]
		if !st.SameSubject || i == 0 {
			subject, ids = ids[0], ids[1:]
		}
		if !st.SamePredicate || i == 0 {
			predicate, ids = ids[0], ids[1:]
		}
		if triples, ids = append(triples, subject, predicate, ids[0]), ids[1:]; len(st.Graph) > 0 {
			s.page.graphs[len(triples)/3-1], ids = ids[0], ids[1:]
		}
	}
	s.page.triples = triples
	return nil
}

// makeRoom leaves s.page with room for n more statements, and charges the chunk for them.
func (s *sink) makeRoom(n int, named bool) (err error) {
	b, c, p := s.builder, s.chunk, s.page
	if len(p.triples)+3*n > cap(p.triples) {
		size := max(n, min(4*cap(p.triples)/3, int(c.limit)/(12*32*b.Threads), pageStatements))
		p = &page{ontology: s.ontology}
		if p.triples, p.blocks[0], err = spill.Make[index.ID](b.Space, spill.Hot, 3*size); err != nil {
			return err
		}
		p.triples, s.page = p.triples[:0], p
		c.mu.Lock()
		c.pages = append(c.pages, p)
		c.mu.Unlock()
	}
	if named && p.graphs == nil {
		if p.graphs, p.blocks[1], err = spill.Make[index.ID](b.Space, spill.Hot, cap(p.triples)/3); err != nil {
			return err
		}
	}
	// The table is freed before the pairs are made, so only half of a pair is charged.
	cost := 12 + 4
	if p.graphs != nil {
		cost += 8
	}
	c.bytes.Add(int64(n * cost))
	return nil
}

// seal sorts and spills c, unless another sink has done so.
func (b *Builder) seal(ctx context.Context, c *chunk) error {
	b.sealing.Lock()
	defer b.sealing.Unlock()
	if b.chunk == c && b.failure == nil {
		b.failure = index.Guard(func() error { return b.spillChunk(ctx) })
	}
	return b.failure
}

func (b *Builder) spillChunk(ctx context.Context) error {
	out := index.NewWriter(io.NewOffsetWriter(b.spilled, b.spilled.Len()))
	r, err := b.sortChunk(ctx, b.chunk.table.WriteRun, out, func(_, _ int64) {})
	if err != nil {
		return err
	}
	r.write(out)
	r.block.Free()
	if _, err := out.Finish(); err != nil {
		return err
	}
	b.spillEnds, b.chunk = append(b.spillEnds, b.spilled.Len()), b.newChunk()
	return nil
}
