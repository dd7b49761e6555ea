package sparql

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/rdf"
)

// groupState is a group graph pattern part-way through its translation.
type groupState struct {
	pattern Pattern
	inScope varSet
	filters []Expr
	// open is the basic graph pattern being read. A FILTER does not end it.
	open *block
}

// join leaves out the empty pattern, as section 18.2.2.8 does.
func join(left, right Pattern) Pattern {
	if bgp, ok := left.(*BGP); ok && len(bgp.Triples) == 0 {
		return right
	}
	if bgp, ok := right.(*BGP); ok && len(bgp.Triples) == 0 {
		return left
	}
	return &Join{left, right}
}

func (g *groupState) join(right Pattern) {
	InScope(right, g.inScope.add)
	g.pattern = join(g.pattern, right)
}

func (g *groupState) closeBlock() {
	if g.open == nil {
		return
	}
	g.join(&BGP{Triples: g.open.triples})
	for _, path := range g.open.paths {
		g.join(path)
	}
	g.open = nil
}

// conjunction returns nil for no conditions.
func conjunction(conditions []Expr) Expr {
	switch len(conditions) {
	case 0:
		return nil
	case 1:
		return conditions[0]
	}
	return &Call{Op: OpAnd, Args: conditions}
}

func filtered(pattern Pattern, condition Expr) Pattern {
	if condition == nil {
		return pattern
	}
	return &Filter{Expr: condition, Input: pattern}
}

func (p *parser) group() Pattern { return filtered(p.groupAndFilter()) }

// groupAndFilter keeps a group's own filter apart, since OPTIONAL evaluates
// that one, and not those of groups further in, against both sides.
func (p *parser) groupAndFilter() (Pattern, Expr) {
	p.enter()
	aggregates, uses := p.aggregates, p.uses
	p.aggregates, p.uses = nil, nil
	p.expect("{")
	g := groupState{pattern: &BGP{}}
	if p.accept("SELECT") {
		g.pattern = p.subSelect()
	} else {
		p.groupElements(&g)
	}
	p.expect("}")
	p.aggregates, p.uses = aggregates, uses
	p.leave()
	return g.pattern, conjunction(g.filters)
}

func (p *parser) groupElements(g *groupState) {
	for needsDot := false; !p.is("}"); {
		switch {
		case p.kind == tokenVar || p.kind == tokenBlank || p.atConstant() || p.is("[") || p.is("(") || p.is("<<") || p.is("<<("):
			if needsDot {
				p.unexpected(`".", ";" or "}"`)
			}
			if g.open == nil {
				g.open = p.newBlock()
				g.open.allowPaths = true
			}
			p.triplesSameSubject(g.open)
			needsDot = !p.accept(".")
			continue
		case p.accept("FILTER"):
			g.filters = append(g.filters, p.condition(p.constraint()))
		default:
			g.closeBlock()
			p.graphOperator(g)
		}
		p.countOperator()
		p.accept(".")
		needsDot = false
	}
	g.closeBlock()
}

func (p *parser) graphOperator(g *groupState) {
	switch offset := p.start; {
	case p.is("{"):
		g.join(p.groupOrUnion())
	case p.accept("OPTIONAL"):
		right, condition := p.groupAndFilter()
		InScope(right, g.inScope.add)
		g.pattern = &LeftJoin{Left: g.pattern, Right: right, Expr: condition}
	case p.accept("MINUS"):
		g.pattern = &Minus{Left: g.pattern, Right: p.group()}
	case p.accept("GRAPH"):
		g.join(&Graph{Name: p.varOrIRI(), Input: p.group()})
	case p.accept("VALUES"):
		g.join(p.dataBlock())
	case p.accept("BIND"):
		p.expect("(")
		value := p.expression()
		p.expect("AS")
		g.pattern = p.extend(g.pattern, &g.inScope, p.target(), value)
		p.expect(")")
	case p.accept("SERVICE"):
		g.join(p.service(offset))
	case p.is("SELECT"):
		p.failAt(offset, "a subquery needs braces of its own: { SELECT ... }")
	default:
		p.unexpected(`a triple pattern, a keyword such as FILTER or OPTIONAL, or "}"`)
	}
}

// target reads the variable after AS.
func (p *parser) target() use {
	offset := p.start
	return use{p.variable(), offset}
}

func (p *parser) extend(input Pattern, inScope *varSet, target use, value Expr) Pattern {
	if inScope.has(target.v) {
		p.failAt(target.offset, "%s is already in use here, so AS cannot assign it; choose another name", p.name(target.v))
	}
	inScope.add(target.v)
	return &Extend{Input: input, Var: target.v, Expr: value}
}

func (p *parser) groupOrUnion() Pattern {
	first := p.group()
	if !p.is("UNION") {
		return first
	}
	union := &Union{Inputs: []Pattern{first}}
	for p.accept("UNION") {
		p.countOperator()
		union.Inputs = append(union.Inputs, p.group())
	}
	return union
}

func (p *parser) dataBlock() *Values {
	values := &Values{}
	single := p.kind == tokenVar
	if single {
		values.Vars = []Var{p.variable()}
	} else {
		for p.expect("("); !p.accept(")"); {
			column := p.target()
			if slices.Contains(values.Vars, column.v) {
				p.failAt(column.offset, "%s is listed twice", p.name(column.v))
			}
			values.Vars = append(values.Vars, column.v)
		}
	}
	for p.expect("{"); !p.accept("}"); {
		row := make([]rdf.Term, 0, len(values.Vars))
		if single {
			row = append(row, p.dataValue())
		} else {
			offset := p.start
			for p.expect("("); !p.accept(")"); {
				row = append(row, p.dataValue())
			}
			if len(row) != len(values.Vars) {
				p.failAt(offset, "expected one value for each variable (%d), found %d; write UNDEF for no value", len(values.Vars), len(row))
			}
		}
		values.Rows = append(values.Rows, row)
	}
	return values
}

func (p *parser) dataValue() rdf.Term {
	if p.accept("UNDEF") {
		return rdf.Term{}
	}
	if p.is("<<(") {
		return p.tripleExpression(false).(*Constant).Term
	}
	return p.constant("an IRI, a literal or UNDEF")
}
