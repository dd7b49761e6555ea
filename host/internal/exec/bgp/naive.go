package bgp

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// writtenOrder joins one triple at a time, as written, and applies restrictions last: the papers' baseline.
func writtenOrder(q *query) []step {
	d := newDraft(q)
	unary := func(triple int) {
		for v := range q.vars {
			for _, s := range q.explicit(v) {
				if s.triple != triple {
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
	for _, triple := range q.triples {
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
		d.add(step{fan: e})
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
