package sparql

// Inputs returns the operands of a pattern, leaving out those inside EXISTS.
func Inputs(p Pattern) []Pattern {
	switch p := p.(type) {
	case *Join:
		return []Pattern{p.Left, p.Right}
	case *LeftJoin:
		return []Pattern{p.Left, p.Right}
	case *Minus:
		return []Pattern{p.Left, p.Right}
	case *Union:
		return p.Inputs
	case *Filter:
		return []Pattern{p.Input}
	case *Graph:
		return []Pattern{p.Input}
	case *Extend:
		return []Pattern{p.Input}
	case *Group:
		return []Pattern{p.Input}
	case *OrderBy:
		return []Pattern{p.Input}
	case *Project:
		return []Pattern{p.Input}
	case *Distinct:
		return []Pattern{p.Input}
	case *Reduced:
		return []Pattern{p.Input}
	case *Slice:
		return []Pattern{p.Input}
	}
	return nil
}

// InScope calls visit for each variable that a solution of p may bind, hidden
// ones included, in the order written and perhaps more than once.
func InScope(p Pattern, visit func(Var)) {
	nodes := func(nodes ...Node) {
		for _, n := range nodes {
			if n.IsVar() {
				visit(n.Var)
			}
		}
	}
	vars := func(vars []Var) {
		for _, v := range vars {
			visit(v)
		}
	}
	switch p := p.(type) {
	case *BGP:
		for _, t := range p.Triples {
			nodes(t.Subject, t.Predicate, t.Object)
		}
	case *PathPattern:
		nodes(p.Subject, p.Object)
	case *Minus:
		InScope(p.Left, visit)
	case *Graph:
		nodes(p.Name)
		InScope(p.Input, visit)
	case *Extend:
		InScope(p.Input, visit)
		visit(p.Var)
	case *Values:
		vars(p.Vars)
	case *Service:
		nodes(p.Endpoint)
		vars(p.Vars)
	case *Project:
		vars(p.Vars)
	case *Group:
		vars(p.Keys)
		for _, a := range p.Aggregates {
			visit(a.Var)
		}
	default:
		for _, input := range Inputs(p) {
			InScope(input, visit)
		}
	}
}
