package match

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// writtenOrder joins one triple at a time and applies restrictions last. As in
// the papers' baseline, the next triple is the first written that shares a
// variable with those before it, so only a pattern in separate parts makes a cross product.
func writtenOrder(q *query) []step {
	d := newDraft(q)
	unary := func(triple int) {
		for v := range q.vars {
			for _, s := range q.vars[v].sources {
				if s.triple != triple || s.implied != nil {
					continue
				}
				if e := (extension{v: v, sources: []*source{s}}); d.bound[v] {
					d.add(step{check: &check{members: []extension{e}}})
				} else {
					d.add(step{bind: &e})
				}
			}
		}
	}
	mentions := map[int][]int{}
	for v := range q.vars {
		for _, s := range q.vars[v].sources {
			mentions[s.triple] = append(mentions[s.triple], v)
		}
	}
	for _, e := range q.edges {
		if e.partition == nil {
			mentions[e.triple] = append(mentions[e.triple], e.ends[0], e.ends[1], e.predicate)
		}
	}
	for rest := slices.Clone(q.triples); len(rest) > 0; {
		next := max(0, slices.IndexFunc(rest, func(triple int) bool {
			return slices.ContainsFunc(mentions[triple], func(v int) bool { return d.bound[v] })
		}))
		triple := rest[next]
		rest = slices.Delete(rest, next, next+1)
		unary(triple)
		if at := slices.IndexFunc(q.edges, func(e *edge) bool { return e.triple == triple }); at >= 0 {
			d.joinEdge(q.edges[at])
		}
	}
	unary(-1)
	for v := range q.vars {
		if q.vars[v].ranges != nil {
			d.add(step{check: &check{ranged: []int{v}}})
		}
	}
	return d.steps
}

func (d *draft) joinEdge(e *edge) {
	if e.partition == nil {
		d.add(step{split: e})
	}
	l := link{e, index.Out}
	if d.bound[l.to()] {
		l = l.reverse()
	}
	if !d.bound[l.from()] {
		first := &extension{v: l.from(), keysOf: l}
		if e.partition != nil {
			sources := d.vars[l.from()].sources
			at := slices.IndexFunc(sources, func(s *source) bool { return s.implied == e })
			first = &extension{v: l.from(), sources: sources[at : at+1]}
		}
		d.add(step{bind: first})
	}
	if d.bound[l.to()] {
		d.add(step{check: &check{edges: []*edge{e}}})
	} else {
		d.add(step{bind: &extension{v: l.to(), lists: []link{l}}})
	}
}
