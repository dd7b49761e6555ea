package match

import (
	"slices"
	"sort"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// query is a connected part of a pattern, resolved against a graph: variables,
// the lists that each must be in, and the edges between them.
type query struct {
	graph *index.Graph
	// triples are the positions in the pattern that this part covers.
	triples  []int
	vars     []variable
	edges    []*edge
	sources  []*source
	distinct bool
	// given and output are positions in vars, in the pattern's order.
	given, output []int
	// empty is set when the graph plainly holds no match.
	empty bool
	// named finds variables, once there are too many to look through.
	named map[Var]int
	meter *budget.Meter
}

type variable struct {
	name Var
	// constant marks a constant beside a variable predicate. Treating it as a
	// variable with one candidate leaves one kind of edge to join.
	constant bool
	// sources are ordered by size.
	sources []*source
	// ranges is nil for a variable that has no such restriction.
	ranges []index.Range
	edges  []*edge
	// predicate says that the variable is the predicate of some edge.
	predicate, output bool
}

// source is a sorted list that holds every value of a variable: a constant's
// run, a restriction, or the keys of one of the variable's edges.
type source struct {
	id, triple int
	ids        index.Array[index.ID]
	// size is the number of ids inside the variable's ranges.
	size int
	// These say where in the index ids lies, if it does, so a device need not upload it.
	partition *index.Partition
	direction index.Direction
	key       index.ID
	// implied is the edge whose join makes this source redundant.
	implied *edge
	// set, if not nil, is the list itself, in the session of a Within. ids then only holds it, for planning.
	set kernels.Set
}

func (s *source) edges() *index.Adjacency { return &s.partition.Edges[s.direction] }

func (s *source) has(id index.ID) bool {
	if s.implied != nil {
		return s.edges().Find(id) >= 0
	}
	return index.Contains(s.ids, id)
}

func contains(sorted []index.ID, id index.ID) bool {
	at := index.Search(sorted, id)
	return at < len(sorted) && sorted[at] == id
}

func (v *variable) inRange(id index.ID) bool {
	if v.ranges == nil {
		return true
	}
	rest := rangesFrom(v.ranges, id)
	return len(rest) > 0 && rest[0].Lo <= id
}

// rangesFrom drops the ranges that end before id.
func rangesFrom(ranges []index.Range, id index.ID) []index.Range {
	return ranges[sort.Search(len(ranges), func(i int) bool { return ranges[i].Hi > id }):]
}

func (v *variable) admits(id index.ID) bool {
	return v.inRange(id) && !slices.ContainsFunc(v.sources, func(s *source) bool { return !s.has(id) })
}

// edge is a triple pattern between two variables, which may be the same.
type edge struct {
	id, triple int
	// ends[d] is the variable that is the key in direction d.
	ends [2]int
	// partition is nil when the predicate is the variable at predicate.
	partition *index.Partition
	predicate int
}

// link is an edge taken in one direction.
type link struct {
	*edge
	direction index.Direction
}

func (l link) from() int     { return l.ends[l.direction] }
func (l link) to() int       { return l.ends[l.direction.Reverse()] }
func (l link) reverse() link { return link{l.edge, l.direction.Reverse()} }

// adjacency is for links with a constant predicate.
func (l link) adjacency() *index.Adjacency { return &l.partition.Edges[l.direction] }

func (l link) meanDegree() float64 {
	a := l.adjacency()
	return float64(a.EdgeCount()) / float64(max(1, a.KeyCount()))
}

// shorter returns the link whose runs in part are shorter: the one with more keys.
func (e *edge) shorter(part *index.Partition) link {
	if part != nil && part.Edges[index.In].KeyCount() > part.Edges[index.Out].KeyCount() {
		return link{e, index.In}
	}
	return link{e, index.Out}
}

// towards returns the link that leads to v.
func (e *edge) towards(v int) link {
	if e.ends[index.In] == v {
		return link{e, index.Out}
	}
	return link{e, index.In}
}

// newQuery resolves some triples of p. The variables of extra and given belong to it even if in no triple.
func newQuery(g *index.Graph, p *Pattern, triples []int, given []Var, extra []Restriction) (*query, error) {
	q := &query{graph: g, triples: triples, distinct: p.Distinct, vars: make([]variable, 0, len(triples)+1)}
	for _, name := range given {
		q.given = append(q.given, q.declare(name))
	}
	for _, t := range triples {
		if err := q.addTriple(t, p.Triples[t]); err != nil {
			return nil, err
		}
	}
	for _, r := range extra {
		q.restrict(q.declare(r.Var), r)
	}
	for _, r := range p.Restrictions {
		if v := q.find(r.Var); v >= 0 {
			q.restrict(v, r)
		}
	}
	for _, name := range p.Output {
		if v := q.find(name); v >= 0 {
			q.output = append(q.output, v)
			q.vars[v].output = true
		}
	}
	for i := range q.vars {
		v := &q.vars[i]
		if ids := listed(v.ranges); len(v.sources) == 0 && ids != nil {
			q.addSource(i, source{triple: -1, ids: index.InMemory(ids)})
		}
		for _, s := range v.sources {
			if s.size = s.ids.Len(); v.ranges != nil {
				s.size = clip(nil, s.ids, v.ranges).size()
			}
			q.empty = q.empty || s.size == 0
		}
		slices.SortStableFunc(v.sources, func(a, b *source) int { return a.size - b.size })
	}
	return q, nil
}

// fewVariables are faster to look through than to hash.
const fewVariables = 32

func (q *query) find(name Var) int {
	if v, ok := q.named[name]; ok {
		return v
	}
	for i := range min(len(q.vars), fewVariables) {
		if v := &q.vars[i]; v.name == name && !v.constant {
			return i
		}
	}
	return -1
}

func (q *query) declare(name Var) int {
	if v := q.find(name); v >= 0 {
		return v
	}
	if len(q.vars) >= fewVariables {
		if q.named == nil {
			q.named = map[Var]int{}
		}
		q.named[name] = len(q.vars)
	}
	q.vars = append(q.vars, variable{name: name})
	return len(q.vars) - 1
}

func (q *query) addSource(v int, s source) {
	s.id = len(q.sources)
	q.sources = append(q.sources, &s)
	q.vars[v].sources = append(q.vars[v].sources, &s)
}

func (q *query) restrict(v int, r Restriction) {
	switch old := q.vars[v].ranges; {
	case r.Ranges == nil:
		q.addSource(v, source{triple: -1, ids: index.InMemory(r.IDs), set: r.set})
		return
	case old == nil:
		q.vars[v].ranges = r.Ranges
	default:
		q.vars[v].ranges = tree.Overlap(old, r.Ranges)
	}
	q.empty = q.empty || len(q.vars[v].ranges) == 0
}

// maxListed is the most IDs of a range that are listed, to give a start to a
// variable that stands only beside variable predicates.
const maxListed = 4096

// listed returns the IDs in some ranges, or nil if there are none or too many.
func listed(ranges []index.Range) (ids []index.ID) {
	for _, r := range ranges {
		if len(ids)+int(r.Hi-r.Lo) > maxListed {
			return nil
		}
		for id := max(r.Lo, 1); id < r.Hi; id++ {
			ids = append(ids, id)
		}
	}
	return ids
}

func (q *query) addTriple(at int, t Triple) error {
	if t.P.ID == 0 {
		e := &edge{triple: at, ends: [2]int{q.end(at, t.S), q.end(at, t.O)}, predicate: q.declare(t.P.Var)}
		q.vars[e.predicate].predicate = true
		q.addEdge(e)
		return nil
	}
	part, err := q.graph.Partition(t.P.ID)
	if err != nil {
		return err
	}
	if part == nil {
		part = &index.Partition{}
	}
	out, in := &part.Edges[index.Out], &part.Edges[index.In]
	switch {
	case t.S.ID != 0 && t.O.ID != 0:
		q.empty = q.empty || out.Edge(t.S.ID, t.O.ID) < 0
	case t.S.ID != 0:
		q.addSource(q.declare(t.O.Var), source{triple: at, ids: out.RunList(t.S.ID), partition: part, direction: index.Out, key: t.S.ID})
	case t.O.ID != 0:
		q.addSource(q.declare(t.S.Var), source{triple: at, ids: in.RunList(t.O.ID), partition: part, direction: index.In, key: t.O.ID})
	default:
		e := &edge{triple: at, ends: [2]int{q.declare(t.S.Var), q.declare(t.O.Var)}, partition: part}
		q.addEdge(e)
		for d, v := range e.ends {
			q.addSource(v, source{triple: at, ids: part.Edges[d].KeyList(), partition: part, direction: index.Direction(d), implied: e})
		}
	}
	return nil
}

func (q *query) end(triple int, n Node) int {
	if n.ID == 0 {
		return q.declare(n.Var)
	}
	q.vars = append(q.vars, variable{constant: true})
	q.addSource(len(q.vars)-1, source{triple: triple, ids: index.InMemory([]index.ID{n.ID})})
	return len(q.vars) - 1
}

func (q *query) addEdge(e *edge) {
	e.id = len(q.edges)
	q.edges = append(q.edges, e)
	for d, v := range e.ends {
		if d == 0 || v != e.ends[0] {
			q.vars[v].edges = append(q.vars[v].edges, e)
		}
	}
}

// adjacencies returns the parts of the index that q may read, as far as its constants tell.
func (q *query) adjacencies() []*index.Adjacency {
	var all []*index.Adjacency
	for _, s := range q.sources {
		if s.partition != nil && !slices.Contains(all, s.edges()) {
			all = append(all, s.edges())
		}
	}
	return all
}

// clipped is the parts of a sorted list that lie in some ranges.
type clipped []index.Array[index.ID]

// clip appends to parts.
func clip(parts clipped, ids index.Array[index.ID], ranges []index.Range) clipped {
	if ranges == nil {
		return append(parts, ids)
	}
	for ids.Len() > 0 {
		if ranges = rangesFrom(ranges, ids.At(0)); len(ranges) == 0 {
			break
		}
		ids = ids.Sub(index.SearchArray(ids, ranges[0].Lo), ids.Len())
		n := index.SearchArray(ids, ranges[0].Hi)
		if n > 0 {
			parts = append(parts, ids.Sub(0, n))
		}
		ids, ranges = ids.Sub(n, ids.Len()), ranges[1:]
	}
	return parts
}

func (c clipped) size() int {
	n := 0
	for _, part := range c {
		n += part.Len()
	}
	return n
}

func (c clipped) at(i int) index.ID {
	for i >= c[0].Len() {
		i, c = i-c[0].Len(), c[1:]
	}
	return c[0].At(i)
}
