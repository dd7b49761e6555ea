package sparql

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// templateTerm is a hidden variable that stands for a triple term.
type templateTerm struct {
	v Var
	Triple
}

func (t *Triple) nodes() [3]*Node { return [3]*Node{&t.Subject, &t.Predicate, &t.Object} }

func (p *parser) openTripleTerm() {
	if p.tripleNesting++; p.tripleNesting > term.MaxNesting {
		p.failAt(p.start, term.TooNested)
	}
	p.expect("<<(")
}

func (p *parser) closeTripleTerm() {
	p.expect(")>>")
	p.tripleNesting--
}

// tripleTerm reads <<( s p o )>> in a pattern or a template.
func (p *parser) tripleTerm(b *block) Node {
	p.openTripleTerm()
	t := p.innerTriple(b, false)
	p.closeTripleTerm()
	return p.termFor(b, t)
}

// reifiedTriple reads << s p o ~ r >> and returns the reifier.
func (p *parser) reifiedTriple(b *block) Node {
	p.enter()
	p.next()
	reifier := p.reify(b, p.termFor(b, p.innerTriple(b, true)))
	p.expect(">>")
	p.leave()
	return reifier
}

// innerTriple reads a triple between angle brackets. Only a reified one may hold others that are.
func (p *parser) innerTriple(b *block, reified bool) (t Triple) {
	end := func(wanted string) Node {
		if p.is("(") || p.is("<<") && !reified {
			p.unexpected(wanted)
		}
		return p.simpleNode(b, wanted)
	}
	t.Subject = end("a subject")
	if p.kind == tokenVar {
		t.Predicate.Var = p.variable()
	} else {
		t.Predicate.Term = rdf.IRI(p.predicateIRI())
	}
	t.Object = end("an object")
	return t
}

// simpleNode is graphNode, where a blank node in brackets can have no properties.
func (p *parser) simpleNode(b *block, wanted string) Node {
	if !p.accept("[") {
		return p.graphNode(b, wanted)
	}
	p.expect("]")
	return p.freshBlank(b)
}

// termFor returns the node of the triple term of t.
func (p *parser) termFor(b *block, t Triple) Node {
	if b.data != nil {
		p.checkSubject(t.Subject.Term)
		return Node{Term: rdf.TripleTerm(t.Subject.Term, t.Predicate.Term, t.Object.Term)}
	}
	nodes := t.nodes()
	if !slices.ContainsFunc(nodes[:], func(n *Node) bool { return n.IsVar() || n.Term.Kind() == rdf.KindBlank }) &&
		(!b.template || t.Subject.Term.Kind() == rdf.KindIRI) {
		return Node{Term: rdf.TripleTerm(t.Subject.Term, t.Predicate.Term, t.Object.Term)}
	}
	whole := Node{Var: p.hiddenVar("triple")}
	if b.template {
		p.countOperator()
		b.terms = append(b.terms, templateTerm{whole.Var, t})
		return whole
	}
	for i, part := range nodes {
		p.addTriple(b, whole, Node{Term: rdf.IRI(term.PartPredicates[i])}, *part)
	}
	return whole
}

// reify reads the reifier, if one stands here, and adds the triple that says what it reifies.
func (p *parser) reify(b *block, tripleTerm Node) (reifier Node) {
	if p.accept("~") && (p.kind == tokenVar || p.kind == tokenBlank || p.atIRI() || p.is("[")) {
		reifier = p.simpleNode(b, "a reifier")
	} else {
		reifier = p.freshBlank(b)
	}
	p.addTriple(b, reifier, Node{Term: rdf.IRI(term.RDF + "reifies")}, tripleTerm)
	return reifier
}

// annotations reads the reifiers and {| blocks |} after a triple. A block
// describes the reifier just before it, or else a new one.
func (p *parser) annotations(b *block, t Triple) {
	for tripleTerm := p.termFor(b, t); p.is("~") || p.is("{|"); {
		if reifier := p.reify(b, tripleTerm); p.accept("{|") {
			p.enter()
			p.propertyList(b, reifier)
			p.expect("|}")
			p.leave()
		}
	}
}

// bindTripleTerms extends the solutions of a CONSTRUCT with its template's triple terms. A
// blank node inside one becomes a variable, wherever it stands, with a new node in each solution.
func (p *parser) bindTripleTerms(pattern Pattern, template *block) Pattern {
	blanks := map[rdf.Term]Var{}
	for _, t := range template.terms {
		call := &Call{Op: OpTriple}
		for _, n := range t.nodes() {
			switch {
			case n.IsVar():
				call.Args = append(call.Args, n.Var)
			case n.Term.Kind() != rdf.KindBlank:
				call.Args = append(call.Args, &Constant{n.Term})
			default:
				if _, ok := blanks[n.Term]; !ok {
					blanks[n.Term] = p.hiddenVar("blank")
					pattern = &Extend{Input: pattern, Var: blanks[n.Term], Expr: &Call{Op: OpBNode}}
				}
				call.Args = append(call.Args, blanks[n.Term])
			}
		}
		pattern = &Extend{Input: pattern, Var: t.v, Expr: call}
	}
	for i := range template.triples {
		for _, n := range template.triples[i].nodes() {
			if v, ok := blanks[n.Term]; ok {
				*n = Node{Var: v}
			}
		}
	}
	return pattern
}

// tripleExpression reads <<( s p o )>> in an expression, or without variables in VALUES.
func (p *parser) tripleExpression(variables bool) Expr {
	p.openTripleTerm()
	args, terms := make([]Expr, 3), make([]rdf.Term, 0, 3)
	for i := range args {
		switch {
		case p.kind == tokenVar && variables:
			args[i] = p.usedVariable()
		case i == 0:
			args[i] = &Constant{rdf.IRI(p.iri())}
		case i == 1:
			args[i] = &Constant{rdf.IRI(p.predicateIRI())}
		case p.is("<<("):
			args[i] = p.tripleExpression(variables)
		default:
			args[i] = &Constant{p.constant("an object")}
		}
		if c, ok := args[i].(*Constant); ok {
			terms = append(terms, c.Term)
		}
	}
	if p.closeTripleTerm(); len(terms) == len(args) {
		return &Constant{rdf.TripleTerm(terms[0], terms[1], terms[2])}
	}
	return &Call{Op: OpTriple, Args: args}
}
