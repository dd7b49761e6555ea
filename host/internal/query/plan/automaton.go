package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/path"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// fragment is the states at which a part of a path can start and end.
type fragment struct {
	first, last        []int
	nullable, anywhere bool
}

type automatonBuilder struct {
	*planner
	graph  *index.Graph
	states []path.State
}

func (p *planner) automaton(route *sparql.Path, d index.Direction, graph *index.Graph) *path.Automaton {
	b := automatonBuilder{planner: p, graph: graph}
	f := b.fragment(route, d)
	for _, last := range f.last {
		b.states[last].Final = true
	}
	return &path.Automaton{States: b.states, First: f.first, Nullable: f.nullable, NullableAnywhere: f.anywhere}
}

func (b *automatonBuilder) fragment(route *sparql.Path, d index.Direction) fragment {
	if isStep(route) {
		b.states = append(b.states, path.State{})
		b.adjacencies(&b.states[len(b.states)-1], route, d)
		only := []int{len(b.states) - 1}
		return fragment{first: only, last: only}
	}
	switch route.Op {
	case sparql.PathInverse:
		return b.fragment(route.Args[0], d.Reverse())
	case sparql.PathAlternative:
		var all fragment
		for _, choice := range route.Args {
			f := b.fragment(choice, d)
			all = fragment{append(all.first, f.first...), append(all.last, f.last...), all.nullable || f.nullable, all.anywhere || f.anywhere}
		}
		return all
	case sparql.PathSequence:
		return b.sequence(route.Args, d)
	}
	f := b.fragment(route.Args[0], d)
	if route.Op != sparql.PathZeroOrOne {
		b.link(f.last, f.first)
	}
	if route.Op != sparql.PathOneOrMore {
		f.nullable, f.anywhere = true, true
	}
	return f
}

func (b *automatonBuilder) sequence(steps []*sparql.Path, d index.Direction) fragment {
	if d == index.In {
		steps = slices.Clone(steps)
		slices.Reverse(steps)
	}
	all := fragment{nullable: true}
	for _, step := range steps {
		f := b.fragment(step, d)
		b.link(all.last, f.first)
		if all.nullable {
			all.first = append(all.first, f.first...)
		}
		if !f.nullable {
			all.last, all.nullable = nil, false
		}
		all.last = append(all.last, f.last...)
	}
	return all
}

func (b *automatonBuilder) link(from, to []int) {
	for _, state := range from {
		if b.stopped() {
			return
		}
		next := append(b.states[state].Next, to...)
		slices.Sort(next)
		b.states[state].Next = slices.Compact(next)
	}
}

// isStep reports whether every match of a path is one edge.
func isStep(route *sparql.Path) bool {
	switch route.Op {
	case sparql.PathLink, sparql.PathNegatedSet:
		return true
	case sparql.PathInverse, sparql.PathAlternative:
		return !slices.ContainsFunc(route.Args, func(arg *sparql.Path) bool { return !isStep(arg) })
	}
	return false
}

func (b *automatonBuilder) adjacencies(state *path.State, route *sparql.Path, d index.Direction) {
	if route.Op == sparql.PathInverse {
		d = d.Reverse()
	}
	for _, arg := range route.Args {
		b.adjacencies(state, arg, d)
	}
	predicates := b.predicates(route)
	if route.Op == sparql.PathNegatedSet {
		excluded := predicates
		predicates = slices.DeleteFunc(slices.Clone(b.graph.Predicates()), func(id index.ID) bool { return slices.Contains(excluded, id) })
	}
	for _, predicate := range predicates {
		if part := b.partition(b.graph, predicate); part != nil && part.Edges[d].KeyCount() > 0 {
			state.Along, state.Parts = append(state.Along, &part.Edges[d]), append(state.Parts, part)
		}
	}
}
