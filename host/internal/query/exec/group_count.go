package exec

import (
	"cmp"
	"math/bits"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// countRows is a group whose only aggregate is COUNT(*).
func (g *group) countRows(pool *workerPool, out sinkFactory) (err error) {
	var n uint64
	if len(g.Aggregates) > 0 {
		if n, err = g.input.count(pool.subpool(pool.maxSize)); err != nil {
			return err
		} else if n == 0 && g.program == g.program.x.main {
			g.program.x.countedNone.Store(true)
		}
	}
	return g.emitCounts(pool, &batch{columns: make([][]index.ID, g.program.width)}, []uint64{n}, out)
}

// countEach counts the input's pattern once with each of a few keys in it, which makes no rows.
func (g *group) countEach(pool *workerPool, out sinkFactory) error {
	x, key, m := g.program.x, g.Keys[0], g.input.source.(*patternMatch)
	result := &batch{columns: make([][]index.ID, g.program.width)}
	var counts []uint64
	var backend string
	for _, id := range g.Few {
		t := m.spec.Triples[0]
		for _, n := range [...]*match.Node{&t.S, &t.P, &t.O} {
			if n.ID == 0 && n.Var == int(key) {
				n.ID = id
			}
		}
		matcher, err := match.New(m.spec.Graph, match.Pattern{Triples: []match.Triple{t}}, x.matchOptions(pool.maxSize))
		if err != nil {
			return err
		}
		n, err := matcher.Count(pool.ctx)
		backend = cmp.Or(matcher.Report().Backend, backend)
		if matcher.Close(); err != nil {
			return err
		}
		if m.rows.Add(n); n > 0 {
			result.columns[key], counts = append(result.columns[key], id), append(counts, n)
		}
	}
	m.matches = []MatchStats{{Backend: backend}}
	return g.emitCounts(pool, result, counts, out)
}

// countDegrees reads each group's count from the index, which makes no rows.
func (g *group) countDegrees(pool *workerPool, out sinkFactory) error {
	x, edges := g.program.x, g.Degrees
	g.input.rows.Store(uint64(edges.EdgeCount()))
	g.input.matches = []MatchStats{{Backend: "cpu"}}
	writers := make([]*countWriter, pool.size())
	return pool.morsels(edges.KeyCount(), batchRows, func(w *worker, from, to int) error {
		if writers[w.index] == nil {
			writers[w.index] = &countWriter{group: g, out: g.builder(), terms: x.terms.Reader(), next: out(w)}
		}
		t := writers[w.index]
		return g.work(func() error {
			t.keys, t.counts = edges.KeyList().Slice(from, to), vector.Sized(t.counts, to-from)
			edges.Degrees(t.counts, from)
			return t.flush()
		})
	})
}

// emitCounts gives every aggregate the counts, beside any keys in result.
func (g *group) emitCounts(pool *workerPool, result *batch, counts []uint64, out sinkFactory) error {
	result.rows = len(counts)
	for _, a := range g.Aggregates {
		result.columns[a.Var] = make([]index.ID, len(counts))
		g.program.x.terms.Reader().Integers(result.columns[a.Var], counts, a.Exact)
	}
	return g.emit(pool, result, g.Out, out)
}

// count returns the number of rows of op, without making them where it can.
func (op *operator) count(pool *workerPool) (n uint64, err error) {
	m, isMatch := op.source.(*patternMatch)
	_, isUnion := op.source.(*union)
	j, isJoin := op.stage.(*join)
	path, d, isPath := op.countablePath()
	switch {
	case isPath:
		n, err = path.countPairs(pool, d)
	case isMatch:
		n, err = m.count(pool)
	case isUnion:
		n, err = combineCounts(pool, op.sides, 0, func(a, b uint64) (carry, sum uint64) {
			sum, carry = bits.Add64(a, b, 0)
			return carry, sum
		})
	case isJoin && len(j.shared) == 0:
		n, err = combineCounts(pool, []*operator{op.sides[0], op.input}, 1, bits.Mul64)
	default:
		var total atomic.Uint64
		err = pool.run(op, func(*worker) sink {
			return func(b *batch) error {
				total.Add(uint64(b.rows))
				return nil
			}
		})
		n = total.Load()
	}
	op.rows.Store(n)
	return n, err
}

func combineCounts(pool *workerPool, parts []*operator, total uint64, combine func(a, b uint64) (high, low uint64)) (uint64, error) {
	for _, part := range parts {
		n, err := part.count(pool)
		if err != nil {
			return 0, err
		}
		var high uint64
		if high, total = combine(total, n); high != 0 {
			return 0, kernels.ErrCountOverflow
		}
	}
	return total, nil
}
