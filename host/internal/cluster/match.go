package cluster

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// fewRows is the most rows that are worth sending to every rank, to narrow the next star and keep its matches in place.
func (g *Group) fewRows() uint64 { return uint64(g.partBytes * g.size / 256) }

// A star is the triple patterns that share a subject. Each of its matches lies within one shard.
type star struct {
	subject  sparql.Node
	triples  []sparql.Triple
	vars     []sparql.Var
	estimate uint64
}

// solve returns the solutions of the query's pattern, with the wanted variables that it
// binds. With set, the caller does not care how often a row comes.
func (q *query) solve(ctx context.Context, wanted []sparql.Var, set bool) (*table, error) {
	stars, err := q.plan(ctx)
	if err != nil {
		return nil, err
	}
	set = set && !slices.ContainsFunc(q.pending, func(p *expr.Program) bool { return !p.Deterministic() })
	// needed adds to wanted the variables of the filters yet to run, and of some stars.
	needed := func(stars []*star, more ...sparql.Var) []sparql.Var {
		lists := [][]sparql.Var{wanted, more}
		for _, s := range stars {
			lists = append(lists, s.vars)
		}
		for _, p := range q.pending {
			lists = append(lists, p.Vars())
		}
		return union(lists...)
	}
	rows := &table{limit: q.Memory / 8}
	if q.g.rank == 0 {
		rows.rows = 1
	}
	for i, s := range stars {
		total, err := q.g.sum(ctx, uint64(rows.rows))
		if err != nil {
			return nil, err
		}
		matches, err := q.match(ctx, s, rows, total[0], needed(stars[i+1:], rows.vars...), set)
		if err == nil {
			matches, err = q.filter(ctx, matches, false)
		}
		if err != nil {
			return nil, err
		}
		if matches = matches.project(needed(stars[i+1:], rows.vars...)); i == 0 {
			rows = matches
		} else if rows, err = q.hashJoin(ctx, rows, total[0], s, matches, needed(stars[i+1:])); err != nil {
			return nil, err
		}
		if rows, err = q.filter(ctx, rows, false); err != nil {
			return nil, err
		}
		if rows = rows.project(needed(stars[i+1:])); set {
			rows = rows.withoutRepeats()
		}
	}
	if rows, err = q.filter(ctx, rows, true); err != nil {
		return nil, err
	}
	return rows.project(wanted), nil
}

// plan orders the stars for a left-deep join: the smallest first, and cross products last.
func (q *query) plan(ctx context.Context) ([]*star, error) {
	var stars []*star
	bySubject := map[match.Node]*star{}
	for _, t := range q.triples {
		key := match.Node{Var: int(t.Subject.Var)}
		if !t.Subject.IsVar() {
			key = match.Node{ID: 1, Var: int(q.idOf(t.Subject.Term))}
		}
		if bySubject[key] == nil {
			bySubject[key] = &star{subject: t.Subject}
			stars = append(stars, bySubject[key])
		}
		bySubject[key].triples = append(bySubject[key].triples, t)
	}
	estimates := make([]uint64, len(stars))
	for i, s := range stars {
		s.vars = varsOf(s.triples)
		m, err := q.matcher(s, match.Pattern{})
		if err != nil {
			return nil, err
		}
		estimate, err := m.Estimate()
		if m.Close(); err != nil {
			return nil, err
		}
		estimates[i] = uint64(min(estimate, 1<<38))
	}
	estimates, err := q.g.sum(ctx, estimates...)
	if err != nil {
		return nil, err
	}
	for i, s := range stars {
		s.estimate = estimates[i]
	}
	slices.SortStableFunc(stars, func(a, b *star) int { return cmp.Compare(a.estimate, b.estimate) })
	var order []*star
	var bound []sparql.Var
	for len(stars) > 0 {
		next := max(slices.IndexFunc(stars, func(s *star) bool { return len(among(s.vars, bound)) > 0 }), 0)
		order, bound = append(order, stars[next]), union(bound, stars[next].vars)
		stars = slices.Delete(stars, next, next+1)
	}
	return order, nil
}

func (q *query) matcher(s *star, pattern match.Pattern) (*match.Matcher, error) {
	node := func(n sparql.Node) match.Node {
		if n.IsVar() {
			return match.Node{Var: int(n.Var)}
		}
		if vertex, found := q.shard.vertexOf(q.idOf(n.Term)); found {
			return match.Node{ID: vertex}
		}
		return match.Node{ID: index.ID(q.shard.terms.Len() + 1)}
	}
	for _, t := range s.triples {
		pattern.Triples = append(pattern.Triples, match.Triple{S: node(t.Subject), P: node(t.Predicate), O: node(t.Object)})
	}
	return match.New(q.shard.graph, pattern, match.Options{Chooser: cpuref.New(), Workers: q.Threads})
}

// match returns this shard's matches of a star. It may leave out those that join with
// none of the earlier rows, which number total.
func (q *query) match(ctx context.Context, s *star, earlier *table, total uint64, wanted []sparql.Var, set bool) (_ *table, err error) {
	out := earlier.like(among(s.vars, wanted))
	if total == 0 {
		return out, nil
	}
	pattern := match.Pattern{Distinct: set && len(out.vars) > 0}
	if total <= q.g.fewRows() {
		if pattern.Restrictions, err = q.candidates(ctx, earlier.project(s.vars)); err != nil {
			return nil, err
		}
	}
	for _, v := range out.vars {
		pattern.Output = append(pattern.Output, int(v))
	}
	m, err := q.matcher(s, pattern)
	if err != nil {
		return nil, err
	}
	defer m.Close()
	if len(out.vars) == 0 {
		n, err := m.Count(ctx)
		return out, cmp.Or(err, out.grew(int(n)))
	}
	var mu sync.Mutex
	return out, m.Run(ctx, func(_ int, b match.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		for i := range b.Rows {
			for _, column := range b.Columns {
				out.cells = append(out.cells, q.shard.terms.At(int(column[i]-1)))
			}
		}
		return out.grew(b.Rows)
	})
}

// candidates limits each variable of a small table to the values that it has on any rank.
func (q *query) candidates(ctx context.Context, t *table) (restrictions []match.Restriction, err error) {
	if t, err = t.withoutRepeats().replicate(ctx, q.g, 0); err != nil {
		return nil, err
	}
	for column, v := range t.vars {
		var vertices []index.ID
		for i := range t.rows {
			if vertex, found := q.shard.vertexOf(t.row(i)[column]); found {
				vertices = append(vertices, vertex)
			}
		}
		slices.Sort(vertices)
		restrictions = append(restrictions, match.Restriction{Var: int(v), IDs: slices.Compact(vertices)})
	}
	return restrictions, nil
}

// hashJoin is Williams's parallel hash join of some rows, which number total, with a star's matches.
func (q *query) hashJoin(ctx context.Context, rows *table, total uint64, s *star, matches *table, wanted []sparql.Var) (_ *table, err error) {
	shared := among(rows.vars, matches.vars)
	switch {
	case s.subject.IsVar() && slices.Contains(shared, s.subject.Var):
		// The matches are already spread by their subject.
		column := slices.Index(rows.vars, s.subject.Var)
		rows, err = rows.spread(ctx, q.g, func(row []uint64) int { return ownerOf(row[column]) })
	case len(shared) == 0 || total <= q.g.fewRows():
		rows, err = rows.replicate(ctx, q.g, total)
	default:
		if rows, err = rows.spreadBy(ctx, q.g, shared); err == nil {
			matches, err = matches.spreadBy(ctx, q.g, shared)
		}
	}
	if err != nil {
		return nil, err
	}
	return join(ctx, rows, matches, wanted)
}
