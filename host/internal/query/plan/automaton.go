package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// Automaton is a path as Glushkov's position automaton: a state is entered by
// following one edge. A search visits each vertex at most once in each state,
// however deeply the closures nest.
type Automaton struct {
	States []State
	First  []int
	// Nullable says that the path may have no steps. NullableAnywhere says so for
	// a term outside the graph, where the middle of a sequence cannot match.
	Nullable, NullableAnywhere bool
}

// State is one step of a path.
type State struct {
	Along []*index.Adjacency
	Next  []int
	Final bool
}

// fragment is the states at which a part of a path can start and end.
type fragment struct {
	first, last        []int
	nullable, anywhere bool
}

type automatonBuilder struct {
	*planner
	graph  *index.Graph
	states []State
}

func (p *planner) automaton(path *sparql.Path, d index.Direction, graph *index.Graph) *Automaton {
	b := automatonBuilder{planner: p, graph: graph}
	f := b.fragment(path, d)
	for _, last := range f.last {
		b.states[last].Final = true
	}
	return &Automaton{States: b.states, First: f.first, Nullable: f.nullable, NullableAnywhere: f.anywhere}
}

func (b *automatonBuilder) fragment(path *sparql.Path, d index.Direction) fragment {
	if isStep(path) {
		b.states = append(b.states, State{Along: b.adjacencies(nil, path, d)})
		only := []int{len(b.states) - 1}
		return fragment{first: only, last: only}
	}
	switch path.Op {
	case sparql.PathInverse:
		return b.fragment(path.Args[0], d.Reverse())
	case sparql.PathAlternative:
		var all fragment
		for _, choice := range path.Args {
			f := b.fragment(choice, d)
			all = fragment{append(all.first, f.first...), append(all.last, f.last...), all.nullable || f.nullable, all.anywhere || f.anywhere}
		}
		return all
	case sparql.PathSequence:
		return b.sequence(path.Args, d)
	}
	f := b.fragment(path.Args[0], d)
	if path.Op != sparql.PathZeroOrOne {
		b.link(f.last, f.first)
	}
	if path.Op != sparql.PathOneOrMore {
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
func isStep(path *sparql.Path) bool {
	switch path.Op {
	case sparql.PathLink, sparql.PathNegatedSet:
		return true
	case sparql.PathInverse, sparql.PathAlternative:
		return !slices.ContainsFunc(path.Args, func(arg *sparql.Path) bool { return !isStep(arg) })
	}
	return false
}

func (b *automatonBuilder) adjacencies(list []*index.Adjacency, path *sparql.Path, d index.Direction) []*index.Adjacency {
	if path.Op == sparql.PathInverse {
		d = d.Reverse()
	}
	for _, arg := range path.Args {
		list = b.adjacencies(list, arg, d)
	}
	predicates := b.predicates(path)
	if path.Op == sparql.PathNegatedSet {
		excluded := predicates
		predicates = slices.DeleteFunc(slices.Clone(b.graph.Predicates()), func(id index.ID) bool { return slices.Contains(excluded, id) })
	}
	for _, predicate := range predicates {
		if part := b.partition(b.graph, predicate); part != nil && part.Edges[d].KeyCount() > 0 {
			list = append(list, &part.Edges[d])
		}
	}
	return list
}
