package plan

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

// Rewrite names a change to a plan that keeps its answers. A plan is right without any of them.
type Rewrite string

// rule is an entry in the list of rewrites.
type rule struct {
	name Rewrite
	// pass, for a rewrite that needs only the algebra, is given each node after its inputs,
	// and returns one that binds the same variables. The others ask [planner.use] where they apply.
	pass func(*planner, *logical) *logical
}

// rules lists every rewrite, in the order of the planner's steps.
func rules() []rule {
	return []rule{
		// While the query becomes algebra.
		{name: nestOptionals},

		// Passes over the algebra.
		{inlineConstants, (*planner).inlineConstants},
		{distinctBeforeOrder, (*planner).distinctBeforeOrder},
		{topK, (*planner).topK},

		// While operators are built: these need estimates, or what the joins so far have bound.
		{name: pushFilters},
		{name: filterBeforeBind},
		{name: filterToRanges},
		{name: textCandidates},
		{name: prefilter},
		{name: sampleFilters},
		{name: valuesToRestriction},
		{name: startFromAnchors},
		{name: orToUnion},
		{name: splitProduct},
		{name: matchInPieces},
		{name: unifyVariables},
		{name: hashEquality},
		{name: rangeJoin},
		{name: optionalToJoin},
		{name: optionalToAntiJoin},
		{name: existsToJoin},
		{name: deferSubquery},
		{name: factorPath},
		{name: cutAtFilter},
		{name: countFromIndex},
		{name: lessTheEqual},
		{name: aggregateEarly},
		{name: groupJoin},
		{name: factorComparison},
		{name: bestFirst},
		{name: topBeforeJoin},
		{name: rankOneSide},
		{name: splitOptional},
		{name: rememberTests},
		{name: pathToTargets},
		{name: allGraphsAtOnce},
		{name: countEachKey},
		{name: countFromDegrees},
		{name: firstGroups},
		{name: unorderedDistinct},

		// From the root of the operators down, once it is known what each one's consumers read.
		{name: mergePaths},
		{name: dropOptional},
		{name: dropDistinct},
		{name: countRows},
		{name: rangeSemiJoin},
		{name: firstMatch},

		// While the query runs.
		{name: reorder},
		{name: replan},
		{name: holdFarBranch},
	}
}

// Rewrites returns the name of every rewrite.
func Rewrites() (names []Rewrite) {
	for _, r := range rules() {
		names = append(names, r.name)
	}
	return names
}

// algebra lowers a pattern, and runs the passes over it.
func (p *planner) algebra(pattern sparql.Pattern, fixed substitution) *logical {
	l := p.lower(pattern, fixed)
	for _, r := range rules() {
		if r.pass != nil {
			l = p.runPass(r, l)
		}
	}
	return l
}

func (p *planner) runPass(r rule, l *logical) *logical {
	if p.stopped() {
		return l
	}
	for i, input := range l.inputs {
		l.inputs[i] = p.runPass(r, input)
	}
	return r.pass(p, l)
}

// use is the last thing that a rewrite asks before it changes the plan. It is true unless a test turned the rewrite off.
func (p *planner) use(r Rewrite) bool { return p.trace == nil || p.trace.use(r) }

// allows is use for a rewrite that is only being considered.
func (p *planner) allows(r Rewrite) bool { return p.trace == nil || !slices.Contains(p.trace.Off, r) }

// Trace lets a test turn rewrites off, and see which were applied.
type Trace struct {
	Off []Rewrite
	// Eager applies the rewrites that pay only on large data wherever they are sound.
	Eager bool
	// Work counts the rows that operators and joins made, and the pairs and edges that they looked at.
	Work atomic.Int64
	// Stop, if set, is called once Work is past Most.
	Most int64
	Stop func()

	applied sync.Map
}

// IsEager reports whether there is a Trace, and it is Eager.
func (t *Trace) IsEager() bool { return t != nil && t.Eager }

type traceKey struct{}

// WithTrace returns a context under which queries are planned as t says.
func WithTrace(ctx context.Context, t *Trace) context.Context {
	return context.WithValue(ctx, traceKey{}, t)
}

func traceOf(ctx context.Context) *Trace {
	t, _ := ctx.Value(traceKey{}).(*Trace)
	return t
}

func (t *Trace) use(r Rewrite) bool {
	if slices.Contains(t.Off, r) {
		return false
	}
	t.applied.Store(r, true)
	return true
}

// Applied returns the rewrites that were applied, in the order of their list.
func (t *Trace) Applied() []Rewrite {
	return slices.DeleteFunc(Rewrites(), func(r Rewrite) bool { _, ok := t.applied.Load(r); return !ok })
}
