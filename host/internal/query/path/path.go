// Package path is an engine part: it follows property paths that repeat.
//
// A question is first answered by a breadth-first search from its start, so a
// selective query pays only for what it reaches. Searches that go over the same
// edges again and again are counted as waste. Once that outweighs a pass over all
// of the path's edges, the rest are answered from the strongly connected components.
package path

import (
	"sync"
	"sync/atomic"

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
	// Parts are the partitions that those belong to.
	Parts []*index.Partition
	Next  []int
	Final bool
}

// Repeats reports whether the path is one step, repeated.
func (a *Automaton) Repeats() bool { return len(a.States) == 1 && len(a.States[0].Next) == 1 }

// Edges counts the edges of every state.
func (a *Automaton) Edges() (n int64) {
	for _, state := range a.States {
		for _, edges := range state.Along {
			n += int64(edges.EdgeCount())
		}
	}
	return n
}

// FirstSteps returns the adjacencies whose keys are where a path of one or more steps may start.
func (a *Automaton) FirstSteps() (steps []*index.Adjacency) {
	for _, first := range a.First {
		steps = append(steps, a.States[first].Along...)
	}
	return steps
}

// Memory is the budget that searches draw on.
type Memory interface {
	// Charge draws n bytes, or gives them back if n is negative. A refusal ends the query.
	Charge(n int64) error
	// Spare draws n bytes only if the query can well do without them.
	Spare(n int64) bool
}

// Relation is the pairs of vertices that a path links. Its searchers may run concurrently.
type Relation struct {
	// Walks is indexed by direction: index.Out leads from subjects to objects.
	Walks [2]*Automaton
	// Stored is the highest ID that an edge may have.
	Stored index.ID
	// Targets, if not nil, are in order the only vertices where a path may end.
	Targets []index.ID
	Memory  Memory

	// eager makes searchers do without searches from single starts, for tests.
	eager bool
	waste atomic.Int64
	ways  [2]way
	core  lazy[bitmap]
}

// way is what the searchers of one direction share.
type way struct {
	condense  lazy[*components]
	condensed atomic.Pointer[components]

	mu sync.Mutex
	// backward searches from the targets, a little at a time. It is in leading once it has ended.
	backward *search
	leading  atomic.Pointer[visits]
}

// lazy is a value that the first caller makes, while the others wait.
type lazy[T any] struct {
	once  sync.Once
	value T
	err   error
}

func (l *lazy[T]) get(make func() (T, error)) (T, error) {
	l.once.Do(func() {
		l.err = index.Guard(func() (err error) {
			l.value, err = make()
			return err
		})
	})
	return l.value, l.err
}

func (r *Relation) isTarget(id index.ID) bool {
	if r.Targets == nil {
		return true
	}
	i := index.Search(r.Targets, id)
	return i < len(r.Targets) && r.Targets[i] == id
}
