package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

type kind uint8

const (
	kindBGP kind = iota
	kindClosure
	kindValues
	kindJoin
	kindLeftJoin
	kindFilter
	kindUnion
	kindMinus
	kindGraph
	kindExtend
	kindGroup
	kindOrder
	kindDistinct
	kindSlice
	kindGroupJoin
	kindService
	// kindBundle extends the rows of its first input by its second: a run of OPTIONALs that starts from kindIncoming, which stands for those rows.
	kindBundle
	kindIncoming
)

// logical is the algebra with IDs for terms, joins flattened, simple paths
// turned into patterns, and projections gone: the parser has renamed what they hide.
type logical struct {
	kind   kind
	inputs []*logical
	// mentions adds to maybe the variables that expressions, MINUS and subqueries read.
	maybe, certain, mentions Vars

	triples []match.Triple
	// conditions belong to a filter or a left join, or restrict a BGP's own variables.
	conditions []*Condition
	// op is the operator of a closure, table, group, order, distinct or slice.
	op any
	// name is GRAPH's name, or in Var the variable of an extend.
	name  match.Node
	value *expression
	// overlaps says that the sides of a MINUS share a variable that has been fixed.
	overlaps bool
	// summary marks a branch that has been aggregated before its join, and rows, unless 0, is its estimate.
	summary bool
	rows    float64
	// remote says that it holds a SERVICE, outside any EXISTS.
	remote bool
}

func newLogical(k kind, inputs ...*logical) *logical {
	l := &logical{kind: k, inputs: inputs, mentions: unionOf(inputs, func(l *logical) Vars { return l.mentions })}
	if len(inputs) > 0 {
		l.maybe, l.certain = inputs[0].maybe, inputs[0].certain
	}
	l.remote = slices.ContainsFunc(inputs, func(l *logical) bool { return l.remote })
	return l
}

func (l *logical) binding(maybe, certain Vars) *logical {
	l.maybe, l.certain, l.mentions = l.maybe.Union(maybe), l.certain.Union(certain), l.mentions.Union(maybe)
	return l
}

func (l *logical) filtering(conditions []*Condition) *logical {
	l.conditions, l.mentions = conditions, l.mentions.Union(unionOf(conditions, func(c *Condition) Vars { return c.mentions }))
	return l
}

func (l *logical) isUnit() bool { return l.kind == kindBGP && len(l.triples) == 0 }

func newBGP(triples []match.Triple, conditions []*Condition) *logical {
	vars := tripleVars(triples)
	return &logical{kind: kindBGP, triples: triples, conditions: conditions, maybe: vars, certain: vars, mentions: vars}
}

// newJoin flattens nested joins, and merges their basic graph patterns into the first input.
func newJoin(inputs ...*logical) *logical {
	var triples []match.Triple
	var conditions []*Condition
	var parts []*logical
	for _, input := range inputs {
		flat := []*logical{input}
		if input.kind == kindJoin {
			flat = input.inputs
		}
		for _, part := range flat {
			if part.kind == kindBGP {
				triples, conditions = append(triples, part.triples...), append(conditions, part.conditions...)
			} else {
				parts = append(parts, part)
			}
		}
	}
	if len(triples) > 0 || len(parts) == 0 {
		parts = slices.Insert(parts, 0, newBGP(triples, conditions))
	}
	if len(parts) == 1 {
		return parts[0]
	}
	return newLogical(kindJoin, parts...).binding(maybeIn(parts), unionOf(parts, func(l *logical) Vars { return l.certain }))
}

// maybeIn returns the variables that any of some patterns may bind.
func maybeIn(parts []*logical) Vars { return unionOf(parts, func(l *logical) Vars { return l.maybe }) }

func newUnion(inputs []*logical) *logical {
	l := newLogical(kindUnion, inputs...)
	l.maybe = maybeIn(inputs)
	for _, input := range inputs {
		l.certain = l.certain.Intersect(input.certain)
	}
	return l
}

func newExtend(input *logical, v Var, value *expression) *logical {
	l := newLogical(kindExtend, input).binding(Vars{v}, nil)
	if cannotFail(value.Expr, input.certain) {
		l.certain = l.certain.with(v)
	}
	l.name.Var, l.value, l.mentions = int(v), value, l.mentions.Union(value.mentions)
	return l
}

func newDistinct(input *logical, keys Vars) *logical {
	l := newLogical(kindDistinct, input)
	l.maybe, l.certain = input.maybe.Intersect(keys), input.certain.Intersect(keys)
	l.op = &Distinct{Keys: l.maybe}
	return l
}

func newOrder(input *logical, order *Order) *logical {
	l := newLogical(kindOrder, input)
	l.op = order
	l.mentions = l.mentions.Union(unionOf(order.Keys, func(key OrderKey) Vars { return Vars{key.Var} }))
	return l
}

// cannotFail reports whether e has a value in every row that binds some variables.
func cannotFail(e sparql.Expr, certain Vars) bool {
	v, isVar := e.(Var)
	_, isConstant := e.(*sparql.Constant)
	return isConstant || isVar && certain.Has(v)
}
