package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
)

const (
	// inlineConstants puts into a filter the term that a BIND or a VALUES of one row gives
	// to a variable. It is sound where every row that the filter sees has that term.
	inlineConstants Rewrite = "inline-constants"
	// filterBeforeBind rewords a filter on a BIND's variable as one on its expression, which can be tested
	// earlier. It is sound if the expression has one value for a row, holds no EXISTS and does not read
	// its own variable, and if the filter does not ask BOUND of a computed value.
	filterBeforeBind Rewrite = "filter-before-bind"
)

// mostInlined bounds the calls in a condition that takes in an expression, since a chain of BINDs makes it grow.
const mostInlined = 32

// inline returns c with e in the place of v, or else c itself if that would
// change its meaning or compute e several times for nothing.
func (p *planner) inline(c *Condition, v Var, e sparql.Expr) []*Condition {
	same := []*Condition{c}
	if !c.reads.Has(v) || c.Expr == nil || !c.movable() {
		return same
	}
	_, computed := e.(*sparql.Call)
	uses, tested := 0, false
	var replace func(sparql.Expr) sparql.Expr
	replace = func(part sparql.Expr) sparql.Expr {
		if part == sparql.Expr(v) {
			uses++
			return e
		}
		old, ok := part.(*sparql.Call)
		if !ok {
			return part
		}
		tested = tested || old.Op == sparql.OpBound && old.Args[0] == sparql.Expr(v)
		copied := &sparql.Call{Op: old.Op, IRI: old.IRI, Args: make([]sparql.Expr, len(old.Args))}
		for i, arg := range old.Args {
			copied.Args[i] = replace(arg)
		}
		return copied
	}
	whole := replace(c.Expr)
	if computed && (tested || calls(c.Expr)+uses*calls(e) > mostInlined) {
		return same
	}
	inlined := p.conditions(whole, substitution{})
	if computed && uses > 1 && !slices.ContainsFunc(inlined, (*Condition).restricts) {
		return same
	}
	for _, c := range inlined {
		if !expr.Compiles(c.Expr) { // a bad regular expression is refused as a constant, but only fails as a value
			return same
		}
	}
	return inlined
}

func calls(e sparql.Expr) (n int) {
	if call, ok := e.(*sparql.Call); ok {
		n = 1
		for _, arg := range call.Args {
			n += calls(arg)
		}
	}
	return n
}

// beforeBind rewords conditions on the variable of an extend, where it can, so that they may be tested on its input.
func (p *planner) beforeBind(l *logical, conditions []*Condition) (reworded []*Condition) {
	v := Var(l.name.Var)
	// An expression that reads its own variable finds it unbound, which a test after the BIND would not.
	if l.value.volatile || len(l.value.exists) > 0 || l.value.reads.Has(v) {
		return conditions
	}
	for _, c := range conditions {
		if source, copies := l.value.Expr.(Var); copies && c.implied && c.Var == v && l.certain.Has(v) {
			reworded = append(reworded, among(source, c.IDs))
		} else {
			reworded = append(reworded, p.inline(c, v, l.value.Expr)...)
		}
	}
	if slices.Equal(reworded, conditions) || !p.use(filterBeforeBind) {
		return conditions
	}
	return reworded
}

func (p *planner) inlineConstants(l *logical) *logical {
	if l.kind == kindFilter || l.kind == kindLeftJoin {
		if inlined := p.withConstants(l.inputs[0], l.conditions); !slices.Equal(inlined, l.conditions) && p.use(inlineConstants) {
			l.conditions = inlined
		}
	}
	return l
}

// withConstants puts into conditions the terms that a BIND or a VALUES of one row gives to every row of l.
func (p *planner) withConstants(l *logical, conditions []*Condition) []*Condition {
	if !slices.ContainsFunc(conditions, func(c *Condition) bool { return len(c.reads) > 1 && c.reads.meets(l.certain) }) {
		return conditions
	}
	fix := func(v Var, value sparql.Expr) {
		var fixed []*Condition
		for _, c := range conditions {
			fixed = append(fixed, p.inline(c, v, value)...)
		}
		conditions = fixed
	}
	inputs := l.inputs
	switch l.kind {
	case kindValues:
		table := l.op.(*Values)
		for i, v := range table.Vars {
			if ids := table.Columns[i]; len(ids) == 1 && ids[0] != 0 {
				fix(v, &sparql.Constant{Term: p.Terms.Term(ids[0])})
			}
		}
	case kindExtend:
		if value, ok := l.value.Expr.(*sparql.Constant); ok {
			fix(Var(l.name.Var), value)
		}
	case kindLeftJoin, kindMinus:
		inputs = inputs[:1]
	case kindJoin, kindFilter, kindGraph:
	default:
		return conditions
	}
	for _, input := range inputs {
		conditions = p.withConstants(input, conditions)
	}
	return conditions
}
