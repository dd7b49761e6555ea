package exec

import (
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

// anywhere reports whether a path of no steps matches its given end in every graph.
func (c *closure) anywhere() bool { return c.AnyTerm && c.Walks[index.Out].NullableAnywhere }

// layGraphs turns the closure's relation into one between the nodes of all its graphs.
func (c *closure) layGraphs(pool *workerPool) (_ *path.Graphs, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.graphs != nil {
		return c.graphs, nil
	}
	var others []*index.Partition
	if c.Walks[index.Out].Nullable && !c.anywhere() {
		if others, err = c.partitions(); err != nil {
			return nil, err
		}
	}
	names := c.Names
	for d, end := range c.ends {
		if end.ID != 0 && !c.Walks[d].Nullable {
			names = path.GraphsLeaving(c.Walks[d], end.ID, names)
		}
	}
	if c.graphs, err = path.SideBySide(c.Walks, others, names, &c.memory, pool.stopped); err == nil {
		c.relation.Walks, c.relation.Stored = c.graphs.Walks, index.ID(len(c.graphs.Vertex))
	}
	return c.graphs, err
}

// graphWalker follows a path in many graphs. It turns each row into one for each graph that has its ends.
type graphWalker struct {
	*walker
	*path.Graphs
	// out has matches between nodes. idle has the names of graphs, and a term that is not in them.
	out, idle *expander
	origins   []uint32
	nodes     [2][]index.ID
}

func (c *closure) graphWalker(w *worker, next sink) (*graphWalker, error) {
	graphs, err := c.layGraphs(w.pool)
	if err != nil {
		return nil, err
	}
	g, named := &graphWalker{Graphs: graphs}, c.builder()
	g.walker = c.walker(w, func(row, at int, ids []index.ID, other index.ID) error {
		return g.out.add(int(g.origins[row]), at, ids, other)
	})
	g.out = c.expander(func(b *batch) error {
		named.share(b, c.Out, 0, b.rows)
		vector.Gather(named.own(c.GraphVar), g.Name, g.out.columns[0][:b.rows])
		for d, v := range c.vars {
			if c.Out.Has(v) {
				vector.Gather(named.own(v), g.Vertex, g.out.columns[d][:b.rows])
			}
		}
		return next(&named.batch)
	}, c.vars)
	g.idle = c.expander(func(b *batch) error {
		named.share(b, c.Out, 0, b.rows)
		for _, v := range c.vars {
			if c.Out.Has(v) {
				named.set(v, g.idle.columns[1][:b.rows])
			}
		}
		return next(&named.batch)
	}, [2]plan.Var{c.GraphVar, noVariable})
	return g, nil
}

func (c *closure) openInGraphs(w *worker, next sink) sink {
	var g *graphWalker
	return func(b *batch) (err error) {
		if g == nil {
			if g, err = c.graphWalker(w, next); err != nil {
				return err
			}
		}
		g.out.input, g.idle.input = b, b
		for r := 0; r < b.rows && err == nil; r++ {
			err = g.row(r, b.value(match.Node{Var: int(c.GraphVar)}, r), [2]index.ID{b.value(c.Subject, r), b.value(c.Object, r)})
		}
		return g.finish(err)
	}
}

func (c *closure) runInGraphs(pool *workerPool, out sinkFactory) error {
	var graphs *path.Graphs
	err := c.work(func() (err error) {
		graphs, err = c.layGraphs(pool)
		return err
	})
	if err != nil {
		return err
	}
	walkers, unit := make([]*graphWalker, pool.size()), c.unit()
	return c.eachStart(pool, len(graphs.Vertex)-1, func(w *worker, from, to int) (err error) {
		if walkers[w.index] == nil {
			if walkers[w.index], err = c.graphWalker(w, out(w)); err != nil {
				return err
			}
		}
		g := walkers[w.index]
		g.out.input, g.idle.input = unit, unit
		return g.finish(g.fromAll(0, index.Range{Lo: index.ID(from + 1), Hi: index.ID(to + 1)}))
	})
}

func (g *graphWalker) row(r int, name index.ID, ends [2]index.ID) (err error) {
	given, names := max(ends[0], ends[1]), g.Names
	switch {
	case name != 0:
		names = []index.ID{name}
	case given == 0:
		return g.fromAll(r, index.Range{Lo: 1, Hi: index.ID(len(g.Vertex))})
	case !g.anywhere():
		for _, node := range g.NodesOf(given) {
			if err == nil {
				err = g.inGraph(r, g.Name[node], ends)
			}
		}
		return err
	}
	for i := 0; i < len(names) && err == nil; i++ {
		err = g.inGraph(r, names[i], ends)
	}
	return err
}

func (g *graphWalker) inGraph(r int, name index.ID, ends [2]index.ID) error {
	span, ok := g.Span(name)
	if !ok || ends == [2]index.ID{} {
		return g.fromAll(r, span)
	}
	var nodes [2]index.ID
	for d, end := range ends {
		if end == 0 {
			continue
		}
		if nodes[d] = g.Node(span, end); nodes[d] != 0 {
			continue
		}
		if other := ends[1-d]; g.anywhere() && (other == 0 || other == end) {
			return g.idle.add(r, 0, []index.ID{name}, end)
		}
		return nil
	}
	return g.queue(r, nodes)
}

// fromAll starts from each of some nodes.
func (g *graphWalker) fromAll(r int, span index.Range) (err error) {
	d := g.openDirection()
	for node := span.Lo; node < span.Hi && err == nil; node++ {
		var nodes [2]index.ID
		if nodes[d] = node; g.vars[0] == g.vars[1] {
			nodes[d.Reverse()] = node
		}
		err = g.queue(r, nodes)
	}
	return err
}

func (g *graphWalker) queue(r int, nodes [2]index.ID) error {
	g.origins, g.nodes[0], g.nodes[1] = append(g.origins, uint32(r)), append(g.nodes[0], nodes[0]), append(g.nodes[1], nodes[1])
	if len(g.origins) < batchRows {
		return nil
	}
	return g.drain()
}

func (g *graphWalker) drain() error {
	err := g.push(g.nodes)
	g.discard()
	if err == nil {
		err = g.pool.stopped()
	}
	return err
}

func (g *graphWalker) discard() {
	g.origins, g.nodes[0], g.nodes[1] = g.origins[:0], g.nodes[0][:0], g.nodes[1][:0]
}

// finish passes on what is left of a batch, unless there was an error.
func (g *graphWalker) finish(err error) error {
	for _, step := range [...]func() error{g.drain, g.out.flush, g.idle.flush} {
		if err == nil {
			err = step()
		}
	}
	g.discard()
	g.out.rows, g.idle.rows = 0, 0
	return err
}
