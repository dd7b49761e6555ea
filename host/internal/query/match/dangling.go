package match

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// dangling marks the variables that say no more than that an edge exists, such
// as ?o in SELECT DISTINCT ?s { ?s ?p ?o }. The edge's keys answer that, so they need no join.
type dangling []bool

func (q *query) dangling(strategy Strategy, goal goal) dangling {
	if !q.distinct || goal == countRows || strategy == Naive || strategy == BitMat {
		return nil
	}
	marks := make(dangling, len(q.vars))
	for i := range q.vars {
		v := &q.vars[i]
		marks[i] = len(v.edges) == 1 && v.edges[0].ends[0] != v.edges[0].ends[1] &&
			!v.output && !v.predicate && v.ranges == nil && len(q.explicit(i)) == 0 && !slices.Contains(q.given, i)
	}
	return marks
}

func (d dangling) has(v int) bool { return d != nil && d[v] }

// avoids reports whether v is a poor place to enter its edge, since the other end will do without it.
func (d dangling) avoids(q *query, v int) bool {
	return d.has(v) && !d.has(q.vars[v].edges[0].towards(v).from())
}

// dropDangling takes the edges whose existence a step has just shown as joined.
func (o *orderer) dropDangling(s *step) {
	drop := func(e *edge, vars ...int) {
		if slices.ContainsFunc(vars, func(v int) bool { return !o.dangling.has(v) || o.bound[v] }) {
			return
		}
		o.joined[e.id] = true
		for _, v := range vars {
			o.bound[v] = true
		}
	}
	if s.split != nil {
		drop(s.split, s.split.ends[index.Out], s.split.ends[index.In])
	}
	if e := s.bind; e != nil {
		if e.keysOf.edge != nil {
			drop(e.keysOf.edge, e.keysOf.to())
		}
		for _, source := range e.sources {
			if source.implied != nil {
				drop(source.implied, source.implied.towards(e.v).from())
			}
		}
	}
}
