package rules

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// atom is a place where a rule reads triples: a triple pattern, or a link of a path.
type atom struct {
	sparql.Triple
	// under names the operator, if any, for which these triples must be complete before the rule runs.
	under string
	// with, unless nil, returns a pattern that has every solution of the rule which uses one of some triples here, and
	// no false ones. It is given a table of those triples, in the variables that keeps selects of subject, predicate and object.
	with  func(triples sparql.Pattern) sparql.Pattern
	keeps [3]bool
	// whole says that with, given all the triples, is the whole rule. searches says that it is worth using only for a few.
	whole, searches bool
	// predicates, if not nil, gives every value that a variable predicate can have.
	predicates sparql.Pattern
}

// noVar stands in an atom for any term.
const noVar sparql.Var = -1

// place is what surrounds a part of a rule's pattern.
type place struct {
	// put returns the rule's pattern with another in place of this part, less the other branches of each UNION.
	put   func(sparql.Pattern) sparql.Pattern
	under string
	// tested is set inside an EXISTS. put then joins a pattern with the rows that are tested, which all bind these variables.
	tested  []sparql.Var
	inTest  bool
	inUnion bool
	// matched are the variables that triple patterns bind in every row that this part meets.
	matched []sparql.Var
}

// in returns the place of an operand, which build makes this part of.
func (at place) in(build func(sparql.Pattern) sparql.Pattern) place {
	if outer := at.put; !at.inTest {
		at.put = func(p sparql.Pattern) sparql.Pattern { return outer(build(p)) }
	}
	return at
}

func (at place) beside(p sparql.Pattern) place {
	at.matched = slices.Concat(at.matched, matchedIn(p))
	return at
}

func (at place) complete(operator string) place {
	if at.under == "" {
		at.under = operator
	}
	return at
}

// matchedIn returns variables that are a subject or an object of some triple in every solution.
func matchedIn(p sparql.Pattern) (vars []sparql.Var) {
	switch p := p.(type) {
	case *sparql.BGP:
		for _, t := range p.Triples {
			for _, n := range [...]sparql.Node{t.Subject, t.Object} {
				if n.IsVar() && !term.IsPartPredicate(t.Predicate.Term) {
					vars = append(vars, n.Var)
				}
			}
		}
	case *sparql.Join:
		return append(matchedIn(p.Left), matchedIn(p.Right)...)
	case *sparql.LeftJoin, *sparql.Minus, *sparql.Filter, *sparql.Extend:
		return matchedIn(sparql.Inputs(p)[0])
	}
	return vars
}

// finder lists the atoms of one rule.
type finder struct {
	*rule
	// uses counts the places that name each variable.
	uses map[sparql.Var]int
	// end is a variable that the rule does not use.
	end sparql.Var
	err error
}

func (r *rule) findAtoms() error {
	f := &finder{rule: r, uses: map[sparql.Var]int{}, end: addVar(r.query)}
	f.use(r.reads...)
	f.pattern(r.query.Pattern, place{put: func(p sparql.Pattern) sparql.Pattern { return p }})
	for _, a := range r.atoms {
		for i, n := range nodes(a.Triple) {
			a.keeps[i] = a.keeps[i] && (n.Var == f.end || f.uses[n.Var] > 1)
		}
	}
	return f.err
}

func addVar(q *sparql.Query) sparql.Var {
	q.Vars = append(q.Vars, sparql.Variable{Name: fmt.Sprint("rule.", len(q.Vars)), Hidden: true})
	return sparql.Var(len(q.Vars) - 1)
}

func (f *finder) use(vars ...sparql.Var) {
	for _, v := range vars {
		f.uses[v]++
	}
}

func (f *finder) refuse(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *finder) refuseChance(what, instead string) {
	f.refuse(fmt.Errorf("%s may differ from one run to the next, so a rule cannot use it%s", what, instead))
}

func (f *finder) pattern(pattern sparql.Pattern, at place) {
	switch p := pattern.(type) {
	case *sparql.BGP:
		f.use(inScopeRepeated(p)...)
		for i := range p.Triples {
			f.triple(p, i, at)
		}
	case *sparql.PathPattern:
		f.use(inScopeRepeated(p)...)
		f.path(p, at)
	case *sparql.Values:
		f.computes = true
		f.use(p.Vars...)
	case *sparql.Join:
		f.pattern(p.Left, at.beside(p.Right).in(func(l sparql.Pattern) sparql.Pattern { return &sparql.Join{Left: l, Right: p.Right} }))
		f.pattern(p.Right, at.beside(p.Left).in(func(r sparql.Pattern) sparql.Pattern { return &sparql.Join{Left: p.Left, Right: r} }))
	case *sparql.LeftJoin:
		f.pattern(p.Left, at.in(func(l sparql.Pattern) sparql.Pattern { return &sparql.LeftJoin{Left: l, Right: p.Right, Expr: p.Expr} }))
		at = at.beside(p.Left).complete("OPTIONAL")
		f.pattern(p.Right, at)
		f.expression(p.Expr, at.beside(p.Right))
	case *sparql.Minus:
		f.pattern(p.Left, at.in(func(l sparql.Pattern) sparql.Pattern { return &sparql.Minus{Left: l, Right: p.Right} }))
		f.pattern(p.Right, at.beside(p.Left).complete("MINUS"))
	case *sparql.Union:
		at.inUnion = true
		for _, input := range p.Inputs {
			f.pattern(input, at)
		}
	case *sparql.Filter:
		f.filter(p, at)
	case *sparql.Extend:
		f.computes = true
		f.use(p.Var)
		f.pattern(p.Input, at.in(func(in sparql.Pattern) sparql.Pattern { return &sparql.Extend{Input: in, Var: p.Var, Expr: p.Expr} }))
		f.expression(p.Expr, at.beside(p.Input).complete("EXISTS in a BIND"))
	case *sparql.Graph:
		f.refuse(errors.New("GRAPH cannot be used: rules see the union of all graphs"))
	default:
		f.modifier(pattern, at)
	}
}

func inScopeRepeated(p sparql.Pattern) (vars []sparql.Var) {
	sparql.InScope(p, func(v sparql.Var) { vars = append(vars, v) })
	return vars
}

func (f *finder) filter(p *sparql.Filter, at place) {
	input := at.in(func(in sparql.Pattern) sparql.Pattern { return &sparql.Filter{Input: in, Expr: p.Expr} })
	f.pattern(p.Input, input)
	if !at.inTest {
		at = input.in(func(table sparql.Pattern) sparql.Pattern { return &sparql.Join{Left: table, Right: p.Input} })
		at.inTest, at.tested = true, matchedIn(p.Input)
	}
	f.expression(p.Expr, at.beside(p.Input))
}

func (f *finder) modifier(pattern sparql.Pattern, at place) {
	switch p := pattern.(type) {
	case *sparql.Group:
		f.computes, at = true, place{under: "an aggregate"}
		f.use(p.Keys...)
		var order []sparql.OrderCondition
		for _, a := range p.Aggregates {
			if f.expression(a.Expr, at.beside(p.Input)); a.Function == sparql.Sample {
				f.refuseChance("SAMPLE", "; use MIN")
			} else if a.Function == sparql.GroupConcat {
				order = append(order, sparql.OrderCondition{Expr: a.Expr})
			}
		}
		input := p.Input
		if _, sorted := unprojected(input).(*sparql.OrderBy); order != nil && !sorted {
			p.Input = &sparql.OrderBy{Input: input, Conditions: order} // or the text would follow the IDs, which updates change
		}
		f.pattern(input, at)
		return
	case *sparql.Slice:
		if _, sorted := unprojected(p.Input).(*sparql.OrderBy); !sorted {
			f.refuseChance("LIMIT or OFFSET without ORDER BY", "")
		}
		at = place{under: "LIMIT or OFFSET"}
	case *sparql.OrderBy:
		for _, c := range p.Conditions {
			f.expression(c.Expr, at.complete("ORDER BY"))
		}
	}
	// What is left only hides variables, which the parser has renamed, or orders or repeats rows.
	f.pattern(sparql.Inputs(pattern)[0], at)
}

func unprojected(p sparql.Pattern) sparql.Pattern {
	for {
		switch p.(type) {
		case *sparql.Project, *sparql.Distinct, *sparql.Reduced:
			p = sparql.Inputs(p)[0]
		default:
			return p
		}
	}
}

func (f *finder) expression(e sparql.Expr, at place) {
	switch e := e.(type) {
	case sparql.Var:
		f.use(e)
	case *sparql.Exists:
		if e.Not {
			at = at.complete("NOT EXISTS")
		}
		f.pattern(e.Pattern, at)
	case *sparql.Call:
		switch e.Op {
		case sparql.OpAnd, sparql.OpOr:
		case sparql.OpRand, sparql.OpNow, sparql.OpUUID, sparql.OpStrUUID:
			f.refuseChance(e.Op.String(), "")
		case sparql.OpBNode:
			f.refuseChance("BNODE, or a blank node in a triple term,", "; write [] in the template")
		case sparql.OpFunction:
			f.refuse(expr.CheckFunction(e))
			fallthrough
		default:
			at = at.complete("EXISTS in an expression")
		}
		for _, arg := range e.Args {
			f.expression(arg, at)
		}
	}
}

func (f *finder) triple(bgp *sparql.BGP, i int, at place) {
	a := &atom{Triple: bgp.Triples[i], under: at.under}
	if sparql.IsTextTriple(a.Triple) {
		f.refuse(errors.New("a ranked search cannot be used; use CONTAINS or REGEX"))
	}
	if term.IsPartPredicate(a.Predicate.Term) { // a term has its parts before any triple has the term
		f.takesApart = true
		return
	}
	if f.atoms = append(f.atoms, a); at.under != "" {
		return
	}
	for i, n := range nodes(a.Triple) {
		a.keeps[i] = n.IsVar() && (!at.inTest || slices.Contains(at.tested, n.Var))
	}
	if at.inTest {
		a.with = at.put
		return
	}
	rest := slices.Delete(slices.Clone(bgp.Triples), i, i+1)
	a.whole = !at.inUnion
	a.with = func(table sparql.Pattern) sparql.Pattern {
		return at.put(&sparql.Join{Left: table, Right: &sparql.BGP{Triples: rest}})
	}
	if at := slices.IndexFunc(rest, func(t sparql.Triple) bool {
		return !t.Predicate.IsVar() && (t.Subject == a.Predicate || t.Object == a.Predicate)
	}); at >= 0 && a.Predicate.IsVar() {
		a.predicates = &sparql.BGP{Triples: rest[at : at+1]}
	}
}

// path adds an atom for each link. A walk that takes a new edge starts at a node from which any links lead to that edge.
func (f *finder) path(p *sparql.PathPattern, at place) {
	anyTerm := sparql.Node{Var: noVar}
	if isNullable(p.Path) {
		f.computes = true // a constant end matches itself
		free := func(n sparql.Node) bool { return n.IsVar() && !slices.Contains(at.matched, n.Var) }
		if free(p.Subject) && free(p.Object) { // so does every node of the graph
			f.atoms = append(f.atoms, &atom{Triple: sparql.Triple{Subject: anyTerm, Predicate: anyTerm, Object: anyTerm}, under: at.under})
		}
	}
	start, backwards := p.Subject, false
	if !start.IsVar() {
		start, backwards = p.Object, true
	}
	links := &sparql.Path{Op: sparql.PathAlternative}
	eachLink(p.Path, backwards, func(link *sparql.Path, inverse bool) {
		a := &atom{Triple: sparql.Triple{Subject: sparql.Node{Var: f.end}, Predicate: anyTerm, Object: anyTerm}, under: at.under, searches: true}
		if link.Op == sparql.PathLink {
			a.Predicate = sparql.Node{Term: rdf.IRI(link.IRIs[0])}
		}
		if a.keeps[0] = true; inverse {
			a.Subject, a.Object, a.keeps = a.Object, a.Subject, [3]bool{2: true}
			link = &sparql.Path{Op: sparql.PathInverse, Args: []*sparql.Path{link}}
		}
		if f.atoms, links.Args = append(f.atoms, a), append(links.Args, link); at.under != "" || at.inTest || !start.IsVar() {
			return
		}
		a.with = func(table sparql.Pattern) sparql.Pattern {
			toEdge := &sparql.PathPattern{Subject: start, Path: &sparql.Path{Op: sparql.PathZeroOrMore, Args: []*sparql.Path{links}}, Object: sparql.Node{Var: f.end}}
			starts := &sparql.Project{Input: &sparql.Join{Left: table, Right: toEdge}, Vars: []sparql.Var{start.Var}}
			return at.put(&sparql.Join{Left: &sparql.Distinct{Input: starts}, Right: p})
		}
	})
	if len(links.Args) == 1 {
		links = links.Args[0]
	}
}

func eachLink(p *sparql.Path, inverse bool, visit func(link *sparql.Path, inverse bool)) {
	if len(p.Args) == 0 {
		visit(p, inverse)
	}
	for _, arg := range p.Args {
		eachLink(arg, inverse != (p.Op == sparql.PathInverse), visit)
	}
}

func isNullable(p *sparql.Path) bool {
	if p.Op == sparql.PathSequence {
		return !slices.ContainsFunc(p.Args, func(arg *sparql.Path) bool { return !isNullable(arg) })
	}
	return p.Op == sparql.PathZeroOrMore || p.Op == sparql.PathZeroOrOne || slices.ContainsFunc(p.Args, isNullable)
}
