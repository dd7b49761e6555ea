package plan

import "github.com/sprinkledb/sprinkle/host/internal/query/sparql"

// lowerModifier lowers grouping and the solution modifiers.
func (p *planner) lowerModifier(pattern sparql.Pattern, fixed substitution) *logical {
	switch a := pattern.(type) {
	case *sparql.Group:
		return p.lowerGroup(a, fixed)
	case *sparql.OrderBy:
		return p.lowerOrder(p.lower(a.Input, fixed), a, fixed)
	case *sparql.Distinct:
		return newDistinct(p.lower(a.Input, fixed), varsOf(a.Input.(*sparql.Project).Vars...))
	case *sparql.Slice:
		l := newLogical(kindSlice, p.lower(a.Input, fixed))
		l.op = &Slice{Offset: a.Offset, Limit: a.Limit}
		return l
	default: // Project, and Reduced, which may keep every row
		return p.lower(sparql.Inputs(pattern)[0], fixed)
	}
}

// column returns a variable that holds the value of e, and input extended to bind it. See Bind for loose.
func (p *planner) column(input *logical, e sparql.Expr, loose bool, fixed substitution) (*logical, Var) {
	value := p.expression(e, fixed)
	value.loose = loose
	if v, ok := value.Expr.(Var); ok && len(value.exists) == 0 {
		return input, v
	}
	v := p.fresh()
	if !p.affords(nodeBytes + varBytes*(len(input.maybe)+len(input.mentions))) {
		return input, v
	}
	return newExtend(input, v, value), v
}

func (p *planner) lowerGroup(a *sparql.Group, fixed substitution) *logical {
	input := p.lower(a.Input, fixed)
	group := &Group{Keys: varsOf(a.Keys...).Intersect(input.maybe), Grouped: len(a.Keys) > 0}
	var results, reads Vars
	for _, aggregate := range a.Aggregates {
		var args Vars
		if aggregate.Expr != nil {
			var v Var
			input, v = p.column(input, aggregate.Expr, !aggregate.Distinct, fixed)
			args = Vars{v}
		} else if aggregate.Distinct {
			args = p.visible(a.Input).Intersect(input.maybe)
		}
		exact := picksOne(aggregate.Function) || p.isJoined(aggregate.Var)
		group.Aggregates = append(group.Aggregates, Aggregate{Aggregate: aggregate, Args: args, Exact: exact, Merges: aggregate.Merges, Partial: aggregate.Partial})
		results, reads = results.with(aggregate.Var), reads.Union(args)
	}
	l := newLogical(kindGroup, input)
	l.op, l.maybe, l.certain = group, group.Keys.Union(results), group.Keys.Intersect(input.certain)
	l.mentions = l.mentions.Union(results).Union(reads).Union(varsOf(a.Keys...))
	return l
}

func (p *planner) visible(pattern sparql.Pattern) Vars {
	var list []Var
	sparql.InScope(pattern, func(v Var) {
		if !p.query.Vars[v].Hidden {
			list = append(list, v)
		}
	})
	return varsOf(list...)
}

func (p *planner) lowerOrder(input *logical, a *sparql.OrderBy, fixed substitution) *logical {
	order := &Order{Top: sparql.NoLimit}
	for _, c := range a.Conditions {
		keys := []sparql.Expr{c.Expr}
		if e, ok := c.Expr.(*sparql.Call); ok && e.Op == sparql.OpRand {
			// Hashes shuffle as well, and need no room among the computed terms. One alone would tie too often.
			keys = []sparql.Expr{call(sparql.OpHash, e), call(sparql.OpHash, e)}
		}
		for _, key := range keys {
			var v Var
			input, v = p.column(input, key, true, fixed)
			order.Keys = append(order.Keys, OrderKey{v, c.Descending})
		}
	}
	return newOrder(input, order)
}
