package exec

import (
	"cmp"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/rowfile"
	"github.com/sprinkledb/sprinkle/index"
)

// groupBytes is about the most that a group takes for each key and aggregate, and once more for its slot.
const groupBytes = 64

// run aggregates in memory, and if that overflows, starts again on partitions of the input.
func (g *group) run(pool *workerPool, out sinkFactory) error {
	defer g.memory.Release()
	if len(g.Keys) == 0 || g.unsplittable {
		return g.inMemory(pool, out)
	}
	if g.First > 0 && pool.size() == 1 {
		return g.firstGroups(pool, out)
	}
	overflowed, err := g.withinShare(out, func(out sinkFactory) error { return g.inMemory(pool, out) })
	if !overflowed || err != nil {
		return err
	}
	g.seen, g.summed = nil, nil
	parts, err := g.partitionInput(pool.subpool(pool.size()), g.Keys, g.depth)
	if err != nil {
		return err
	}
	return g.aggregatePartitions(pool, parts, out)
}

// firstGroups serves LIMIT and OFFSET. For pages to fit together, the groups that are sure to fit
// in memory always come first, in the order of their first rows, and only a page past those spills the others.
func (g *group) firstGroups(pool *workerPool, out sinkFactory) (err error) {
	fit := int64(g.rowsInShare(groupBytes * (1 + len(g.Keys) + len(g.Aggregates))))
	if g.First <= fit || !g.canSpill() {
		return g.aggregate(pool, out)
	}
	parts, err := rowfile.Partition(&g.memory, len(g.input.Out), rowfile.Scheme{}, g.share/2)
	if err != nil {
		return err
	}
	spec := *g.Group
	spec.First = fit
	first := &group{operator: g.operator, Group: &spec, others: partitioning(parts, g.input.Out, g.Keys)}
	if err := cmp.Or(first.aggregate(pool, out), parts.Flush()); err != nil {
		return err
	}
	g.memory.Release()
	return g.aggregatePartitions(pool, parts, out)
}

func (g *group) aggregatePartitions(pool *workerPool, parts *rowfile.Partitions, out sinkFactory) error {
	defer parts.Close()
	spec := *g.Group
	spec.First = 0
	return pool.eachPartition(parts, g.share, func(w *worker, i int, share int64) error {
		rows := parts.Runs[i]
		part := &group{operator: g.part(share), Group: &spec, depth: g.depth + 1}
		defer part.close()
		part.input = g.input.replaying(rows)
		// What a hash of whole keys leaves together is one group, or as good as.
		part.unsplittable = rows.Rows <= batchRows || g.depth >= rowfile.PagedDepths && float64(rows.Rows) == g.input.Rows
		return g.work(func() error { return part.run(w.alone(), func(*worker) sink { return out(w) }) })
	})
}

// groupIndex may become an array wherever that would overflow and not fail, since partitions keep its pages whole.
func (g *group) groupIndex() *hashtable.Index {
	if g.unsplittable || g.First > 0 || g.depth > rowfile.PagedDepths {
		return g.hashIndex(len(g.Keys))
	}
	return hashtable.NewIndex(len(g.Keys), g.program.x.terms.Stored)
}

// finishDistinct gives the groups the values that their DISTINCT aggregates have held back.
func (p *groups) finishDistinct(pool *workerPool) error {
	var mu sync.Mutex
	for i, set := range p.seen {
		if set == nil {
			continue
		}
		a, spec := &p.aggregates[i], &p.Aggregates[i]
		add := p.sendingRows(a.distinctBy, a.distinctBy, func(b *batch) error {
			p.columns = b.pick(p.columns, p.Keys)
			p.numbers = p.index.Add(p.numbers, p.columns, b.rows)
			var values []index.ID
			if spec.Expr != nil {
				values = b.column(spec.Args[0])
			}
			a.add(p.numbers, values)
			return p.grow()
		})
		if err := set.finish(pool, func(*worker) sortedSink {
			return func(columns [][]index.ID, rows []uint32) error {
				mu.Lock()
				defer mu.Unlock()
				return add(columns, rows)
			}
		}); err != nil {
			return err
		}
	}
	return nil
}
