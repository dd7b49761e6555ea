package sparql

import (
	"slices"
	"strconv"
)

func (p *parser) expression() Expr {
	p.enter()
	e := p.logical(OpOr, func(p *parser) Expr { return p.logical(OpAnd, (*parser).relational) })
	p.leave()
	return e
}

func (p *parser) logical(op Op, operand func(*parser) Expr) Expr {
	first := operand(p)
	if !p.is(op.String()) {
		return first
	}
	call := &Call{Op: op, Args: []Expr{p.condition(first)}}
	for p.accept(op.String()) {
		call.Args = append(call.Args, p.condition(operand(p)))
	}
	return call
}

func (p *parser) relational() Expr {
	left := p.additive()
	if p.is("<<") || p.is("<<(") { // after an operand it is a comparison: ?a<<http://e/>
		p.text = p.text[:1]
	}
	for op := OpEqual; op <= OpGreaterOrEqual; op++ {
		if p.accept(op.String()) {
			return &Call{Op: op, Args: []Expr{left, p.additive()}}
		}
	}
	switch {
	case p.accept("IN"):
		return &Call{Op: OpIn, Args: p.arguments([]Expr{left})}
	case p.accept("NOT"):
		p.expect("IN")
		return &Call{Op: OpNotIn, Args: p.arguments([]Expr{left})}
	case p.kind == tokenIRI:
		p.failAt(p.start, `%s reads as an IRI; put a space after "<" to compare`, shorten(p.text))
	}
	return left
}

func (p *parser) additive() Expr {
	left := p.multiplicative()
	for {
		// After an operand, the sign of a number is an operator: ?a -1.
		if p.atNumber() && (p.text[0] == '+' || p.text[0] == '-') {
			p.kind, p.text = tokenSymbol, p.text[:1]
		}
		op, ok := p.arithmetic(OpAdd, OpSubtract)
		if !ok {
			return left
		}
		left = &Call{Op: op, Args: []Expr{left, p.multiplicative()}}
	}
}

func (p *parser) multiplicative() Expr {
	left := p.unary()
	for {
		op, ok := p.arithmetic(OpMultiply, OpDivide)
		if !ok {
			return left
		}
		left = &Call{Op: op, Args: []Expr{left, p.unary()}}
	}
}

// arithmetic accepts one of some operators.
func (p *parser) arithmetic(ops ...Op) (Op, bool) {
	for _, op := range ops {
		if p.accept(op.String()) {
			p.countOperator()
			return op, true
		}
	}
	return 0, false
}

func (p *parser) unary() Expr {
	if _, ok := p.arithmetic(OpNot); ok {
		p.enter()
		defer p.leave()
		return &Call{Op: OpNot, Args: []Expr{p.condition(p.unary())}}
	}
	if op, ok := p.arithmetic(OpPlus, OpNegate); ok {
		return &Call{Op: op, Args: []Expr{p.primary()}}
	}
	return p.primary()
}

func (p *parser) primary() Expr {
	switch {
	case p.kind == tokenVar:
		return p.usedVariable()
	case p.is("("):
		return p.bracketed()
	case p.is("<<("):
		return p.tripleExpression(true)
	case p.is("<<"):
		p.failAt(p.start, "an expression writes a triple term as <<( s p o )>>")
	case p.kind == tokenWord && !p.atConstant():
		return p.builtInCall()
	}
	offset, isIRI := p.start, p.atIRI()
	value := p.constant("an expression")
	if isIRI && p.is("(") {
		return p.functionCall(offset, value.Value())
	}
	return &Constant{value}
}

func (p *parser) usedVariable() Var {
	u := p.target()
	if p.uses != nil {
		*p.uses = append(*p.uses, u)
	}
	return u.v
}

func (p *parser) bracketed() Expr {
	p.expect("(")
	e := p.expression()
	p.expect(")")
	return e
}

// builtIn looks the token up among the built-in functions.
func (p *parser) builtIn() (Op, bool) {
	switch {
	case p.kind != tokenWord:
		return 0, false
	case p.is("URI"):
		return OpIRI, true
	case p.is("ISURI"):
		return OpIsIRI, true
	}
	for op := OpBound; int(op) < len(signatures); op++ {
		if p.is(op.String()) {
			return op, true
		}
	}
	return 0, false
}

// atCall reports whether a built-in function, an aggregate or EXISTS starts here.
func (p *parser) atCall() bool {
	_, ok := p.builtIn()
	return ok || p.is("EXISTS") || p.is("NOT") || slices.ContainsFunc(setFunctionNames[:], p.is)
}

func (p *parser) atConstraint() bool { return p.is("(") || p.atIRI() || p.atCall() }

func (p *parser) constraint() Expr {
	switch offset := p.start; {
	case p.kind == tokenWord:
		return p.builtInCall()
	case p.atIRI():
		return p.functionCall(offset, p.iri())
	}
	return p.bracketed()
}

// arguments appends a bracketed list of expressions.
func (p *parser) arguments(args []Expr) []Expr {
	p.expect("(")
	return p.restOfArguments(args)
}

func (p *parser) restOfArguments(args []Expr) []Expr {
	for more := !p.is(")"); more; more = p.accept(",") {
		args = append(args, p.expression())
	}
	if !p.accept(")") {
		p.unexpected(`"," or ")"`)
	}
	return args
}

func (p *parser) functionCall(offset int, iri string) Expr {
	p.refuseForeign(offset, iri)
	p.expect("(")
	if p.accept("DISTINCT") {
		p.refuse(offset, "custom aggregates are not supported")
	}
	return p.namedCall(offset, iri, p.restOfArguments(nil))
}

func (p *parser) builtInCall() Expr {
	if not := p.accept("NOT"); not || p.is("EXISTS") {
		p.expect("EXISTS")
		p.countOperator()
		return &Exists{Not: not, Pattern: p.group()}
	}
	if i := slices.IndexFunc(setFunctionNames[:], p.is); i >= 0 {
		return p.aggregateCall(SetFunction(i))
	}
	offset := p.start
	op, ok := p.builtIn()
	if !ok {
		if byteAt(p.source, p.end()) == '(' {
			p.failAt(offset, "SPARQL has no function %s", shorten(p.text))
		}
		p.unexpected("an expression")
	}
	p.next()
	if op == OpBound {
		p.expect("(")
		v := p.usedVariable()
		p.expect(")")
		return &Call{Op: op, Args: []Expr{v}}
	}
	args := p.arguments(nil)
	if s := signatures[op]; len(args) < s.least || s.most != anyNumber && len(args) > s.most {
		wanted := strconv.Itoa(s.least)
		if s.most != s.least {
			wanted += " or " + strconv.Itoa(s.most)
		}
		if wanted += " argument"; s.most != 1 {
			wanted += "s"
		}
		p.failAt(offset, "%s takes %s, not %d", op, wanted, len(args))
	}
	if op == OpIf {
		args[0] = p.condition(args[0])
	}
	return &Call{Op: op, Args: args}
}

// aggregateCall returns the hidden variable that stands for the aggregate.
func (p *parser) aggregateCall(function SetFunction) Var {
	aggregates, uses := p.aggregates, p.uses
	if aggregates == nil {
		p.failAt(p.start, "%s can only be used in SELECT, HAVING and ORDER BY, and not inside another aggregate", function)
	}
	p.aggregates, p.uses = nil, nil
	p.next()
	p.expect("(")
	a := Aggregate{Function: function, Distinct: p.accept("DISTINCT")}
	if function != Count || !p.accept("*") {
		a.Expr = p.expression()
	}
	if function == GroupConcat {
		if a.Separator = " "; p.accept(";") {
			p.expect("SEPARATOR")
			p.expect("=")
			a.Separator = p.quoted()
		}
	}
	p.expect(")")
	p.aggregates, p.uses = aggregates, uses
	// HAVING and ORDER BY often repeat an aggregate of SELECT. Only * and plain
	// variables compare equal here, so nothing that calls RAND is shared.
	for _, earlier := range *aggregates {
		if a.Var = earlier.Var; a == earlier {
			return a.Var
		}
	}
	a.Var = p.hiddenVar("aggregate")
	*aggregates = append(*aggregates, a)
	return a.Var
}
