package exec

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// value returns the ID at a node of a pattern in one row.
func (b *batch) value(n match.Node, row int) index.ID {
	if n.ID != 0 || b.get(plan.Var(n.Var)) == nil {
		return n.ID
	}
	return b.get(plan.Var(n.Var))[row]
}

// inGraphs is GRAPH ?g in bulk: the pattern is matched in the union, and each match then asks which graphs have it.
type inGraphs struct {
	*operator
	*plan.InGraphs
}

func (g *inGraphs) open(_ *worker, next sink) sink {
	union, out := g.program.x.options.Dataset.Union, g.expander(next, [2]plan.Var{g.Var, noVariable})
	all := len(g.Names) == union.GraphNameList().Len()
	// The parts of a triple term are the same in every graph.
	triples := slices.DeleteFunc(slices.Clone(g.Triples), func(t match.Triple) bool { return union.IsPart(t.P.ID) })
	parts := make([]*index.Partition, len(triples))
	var graphs []index.ID
	return func(b *batch) (err error) {
		out.input = b
		for r := range b.rows {
			graphs = graphs[:0]
			if given := b.value(match.Node{Var: int(g.Var)}, r); given != 0 {
				graphs = append(graphs, given)
			} else if len(triples) == 0 {
				graphs = append(graphs, g.Names...)
			}
			for i, t := range triples {
				if p := b.value(t.P, r); parts[i] == nil || parts[i].Predicate != p {
					if parts[i], err = union.Partition(p); err != nil {
						return err
					}
				}
				holders := parts[i].GraphsOf(parts[i].Edges[index.Out].Edge(b.value(t.S, r), b.value(t.O, r)))
				if len(holders) > 0 && holders[0] == 0 {
					holders = holders[1:]
				}
				if i == 0 && len(graphs) == 0 {
					graphs = append(graphs, holders...)
				} else {
					graphs = keepAmong(graphs, holders)
				}
			}
			if !all || len(triples) == 0 {
				graphs = keepAmong(graphs, g.Names)
			}
			if err := out.add(r, 0, graphs, 0); err != nil {
				return err
			}
		}
		return out.flush()
	}
}

func holds(sorted []index.ID, id index.ID) bool {
	i := index.Search(sorted, id)
	return i < len(sorted) && sorted[i] == id
}

func keepAmong(ids, sorted []index.ID) []index.ID {
	return slices.DeleteFunc(ids, func(id index.ID) bool { return !holds(sorted, id) })
}

// eachGraph is GRAPH ?g for a pattern that has to see one graph at a time.
type eachGraph struct {
	*operator
	*plan.EachGraph
}

// graphsPerWorker is how many graphs make it better to share them out than to share the work on each.
const graphsPerWorker = 4

func (g *eachGraph) run(pool *workerPool, out sinkFactory) error {
	if len(g.Names) >= graphsPerWorker*pool.size() {
		return pool.each(len(g.Names), func(w *worker, i int) error {
			return g.runIn(g.Names[i], newWorkerPool(pool.ctx, 1, 1), func(*worker) sink { return out(w) })
		})
	}
	for _, name := range g.Names {
		if err := g.runIn(name, pool, out); err != nil {
			return err
		}
	}
	return nil
}

func (g *eachGraph) runIn(name index.ID, pool *workerPool, out sinkFactory) error {
	return g.work(func() error {
		p, err := g.Plan(name, g.Out, g.AnyCount)
		if err != nil {
			return err
		}
		inner, err := g.program.x.compile(p, false)
		if err != nil {
			return err
		}
		defer inner.close()
		return pool.run(inner.root, out)
	})
}
