package offload

import (
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/kernels"
)

// sink receives a batch, which lasts until it returns.
type sink func(*batch) error

// flow is a node of the plan and all below it.
type flow struct {
	// run pushes the node's rows to emit. seed is what a side pipeline is fed, and otherwise nil.
	run   func(seed *batch, emit sink) error
	kinds kinds
	stats []*Stats

	// rows and work are estimates.
	rows float64
	work kernels.Work
	// patterns says that a pattern is matched on the device, here or below.
	patterns bool
	// numeric says that the values of stored numbers are needed, here or below.
	numeric bool
	// gains says that the device is better placed than the CPU to run the last operator.
	gains bool
	// last says that only the CPU can read the rows.
	last bool
}

// class is what a variable's column holds.
type class uint8

const (
	// These are IDs: of the dictionary, of anything that came from the CPU, and of what a BIND computed there.
	stored class = iota
	uploaded
	computed
	// These are values. The first two have one form for each term, so they can be keys.
	integer
	boolean
	number
	// An operand has the value of a term but perhaps not its spelling, so it can only be computed with.
	operand
	// An average is a sum that the CPU has yet to divide.
	average
)

func (c class) isID() bool  { return c <= computed }
func (c class) isKey() bool { return c <= boolean }

// kind describes a variable's column.
type kind struct {
	class class
	// exact is as in plan.Bind, for values that become IDs.
	exact bool
	// count is the column that an average is divided by.
	count plan.Var
}

type kinds map[plan.Var]kind

// merge allows for rows that have other kinds. It reports whether one column can hold both.
func (k kinds) merge(other kinds, vars plan.Vars) bool {
	for _, v := range vars {
		a, known := k[v]
		b, ok := other[v]
		switch {
		case !ok:
		case !known || a.class.isID() && b.class.isID():
			b.class = max(a.class, b.class)
			k[v] = b
		case a != b:
			return false
		}
	}
	return true
}

// withCounts returns a copy of vars, followed by the counts that their averages are divided by.
func (k kinds) withCounts(vars plan.Vars) plan.Vars {
	all := slices.Clone(vars)
	for _, v := range vars {
		if k[v].class == average {
			all = append(all, k[v].count)
		}
	}
	return all
}

func (k kinds) all(vars plan.Vars, test func(class) bool) bool {
	return !slices.ContainsFunc(vars, func(v plan.Var) bool { return !test(k[v].class) })
}

// The CPU's work for each row that an operator receives, in the units of kernels.Work.Edges.
const (
	passCost       = 2
	expressionCost = 8
	hashCost       = 8
)

// above starts the flow of an operator that reads in, or that is a source if in is nil.
func above(n *plan.Node, in *flow) *flow {
	f := &flow{kinds: kinds{}, stats: []*Stats{{Node: n}}, gains: true}
	if in != nil {
		f.kinds, f.rows = maps.Clone(in.kinds), in.rows
		f.include(in)
	}
	return f
}

// include adds the work of an input or a side.
func (f *flow) include(part *flow) {
	f.stats, f.patterns, f.numeric = append(f.stats, part.stats...), f.patterns || part.patterns, f.numeric || part.numeric
	f.add(part.work, 1)
}

func (f *flow) add(w kernels.Work, times float64) {
	f.work.Edges += times * w.Edges
	f.work.Rows += times * w.Rows
	f.work.RowsUp += times * w.RowsUp
	f.work.Operations += w.Operations
	f.work.Adjacencies = append(f.work.Adjacencies, w.Adjacencies...)
}

// spend adds some operations on the rows that f has so far.
func (f *flow) spend(operations int, perRow float64) {
	f.add(kernels.Work{Edges: perRow, Operations: operations}, f.rows)
}

// source sets what f runs. It drops empty batches, and the columns that no later operator reads.
func (f *flow) source(run func(seed *batch, emit sink) error) *flow {
	stats := f.stats[0]
	f.run = func(seed *batch, emit sink) error {
		return run(seed, func(b *batch) error {
			if b.rows == 0 {
				return nil
			}
			stats.Rows += uint64(b.rows)
			if slices.ContainsFunc(stats.checks, func(fair func() bool) bool { return !fair() }) {
				return errWaste
			}
			return emit(b.view(f.kinds.withCounts(stats.Node.Out)))
		})
	}
	return f
}

// stage makes f apply a step to each batch of in.
func (f *flow) stage(in *flow, step func(b *batch, emit sink) error) *flow {
	return f.source(func(seed *batch, emit sink) error {
		return in.run(seed, func(b *batch) error { return step(b, emit) })
	})
}

// input returns the flow of a node that another reads: on the device if that gains anything, or else
// from the CPU. seed is the input of the operator that feeds it, if one does. The result is nil if there is no way.
func (p *Pipeline) input(n *plan.Node, seed *flow) (*flow, error) {
	f, err := p.onDevice(n, seed)
	switch {
	case err != nil:
		return nil, err
	case f != nil && !f.last && (f.patterns || seed != nil):
		return f, nil
	case seed != nil || ordered(n):
		return nil, nil
	}
	return p.hosted(n), nil
}

// ordered reports whether the rows of n come in an order that later operators keep.
func ordered(n *plan.Node) bool {
	for ; n != nil; n = n.Input {
		switch n.Op.(type) {
		case *plan.Order, *plan.Slice:
			return true
		case *plan.Group:
			return false
		}
	}
	return false
}

// onDevice returns the flow that runs n itself on the device, or nil if it can't.
func (p *Pipeline) onDevice(n *plan.Node, seed *flow) (*flow, error) {
	var build func(in *flow) (*flow, error)
	switch op := n.Op.(type) {
	case *plan.Seed:
		if seed == nil {
			return nil, nil
		}
		f := above(n, nil)
		f.kinds, f.rows = seed.kinds, seed.rows
		return f.source(func(b *batch, emit sink) error { return emit(b) }), nil
	case *plan.Empty:
		return above(n, nil).source(func(*batch, sink) error { return nil }), nil
	case *plan.Match:
		build = func(in *flow) (*flow, error) { return p.match(n, in, n) }
	case *plan.Join:
		build = func(in *flow) (*flow, error) { return p.join(n, op, in) }
	case *plan.Optional:
		build = func(in *flow) (*flow, error) { return p.optional(n, op, in) }
	case *plan.Exists:
		build = func(in *flow) (*flow, error) { return p.exists(n, op, in) }
	case *plan.Adaptive:
		build = func(in *flow) (*flow, error) { return p.adaptive(n, in) }
	case *plan.Union:
		build = func(in *flow) (*flow, error) { return p.union(n, in) }
	case *plan.Filter:
		build = func(in *flow) (*flow, error) { return p.filter(n, op, in), nil }
	case *plan.Extend:
		build = func(in *flow) (*flow, error) { return p.extend(n, op, in), nil }
	case *plan.Distinct:
		if seed == nil {
			build = func(in *flow) (*flow, error) { return p.distinct(n, op, in), nil }
		}
	case *plan.Group:
		if seed == nil && !p.hasShortcut(n, op) {
			build = func(in *flow) (*flow, error) { return p.group(n, op, in), nil }
		}
	}
	switch {
	case build == nil:
		return nil, nil
	case n.Input == nil:
		return build(nil)
	}
	in, err := p.input(n.Input, seed)
	if in == nil {
		return nil, err
	}
	return build(in)
}
