package sparql

import (
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// block gathers the triples and paths of one basic graph pattern, or of a template.
type block struct {
	id      int
	triples []Triple
	paths   []Pattern

	allowPaths bool
	// A template keeps blank nodes as terms, labelled by number.
	template bool
	labels   map[string]Node
	blanks   int
	// terms are a template's triple terms that hold variables or blank nodes, inner ones first.
	terms []templateTerm
	// deletes is set in a template of triples to delete, which can have no blank nodes.
	deletes bool
	// data, if set, takes the triples of a template that can have no variables.
	data *dataWriter
	// made counts the triples.
	made int
}

func (p *parser) newBlock() *block {
	p.blocks++
	return &block{id: p.blocks}
}

// triplesTemplate reads triples, and nothing else, between braces.
func (p *parser) triplesTemplate(b *block) []Triple {
	p.expect("{")
	for !p.is("}") {
		p.triplesSameSubject(b)
		if !p.accept(".") {
			break
		}
	}
	p.expect("}")
	return b.triples
}

func (p *parser) triplesSameSubject(b *block) {
	before, isTerm := b.made+len(b.paths), p.is("<<(")
	subject := p.graphNode(b, "a subject")
	// A collection, a bracketed list or a reified triple has made triples, and may stand alone.
	if p.atVerb() || isTerm || b.made+len(b.paths) == before {
		p.propertyList(b, subject)
	}
}

func (p *parser) atVerb() bool {
	return p.kind == tokenVar || p.atIRI() || p.text == "a" || p.is("^") || p.is("!") || p.is("(")
}

func (p *parser) propertyList(b *block, subject Node) {
	for {
		var verb Node
		var path *Path
		switch {
		case !p.atVerb():
			p.unexpected("a predicate")
		case p.kind == tokenVar:
			verb.Var = p.variable()
		case b.allowPaths:
			path = p.path()
		default:
			verb.Term = rdf.IRI(p.predicateIRI())
		}
		for more := true; more; more = p.accept(",") {
			object := p.graphNode(b, "an object")
			if path != nil {
				p.addPath(b, subject, path, object)
			} else {
				p.addTriple(b, subject, verb, object)
			}
			if !p.is("~") && !p.is("{|") {
				continue
			}
			if path != nil {
				if path.Op != PathLink {
					p.failAt(p.start, "only a triple can be annotated, and not a path")
				}
				verb.Term = rdf.IRI(path.IRIs[0])
			}
			p.annotations(b, Triple{subject, verb, object})
		}
		if !p.is(";") {
			return
		}
		for p.is(";") {
			p.next()
		}
		if !p.atVerb() {
			return
		}
	}
}

func (p *parser) predicateIRI() string {
	if p.text == "a" {
		p.next()
		return term.RDF + "type"
	}
	return p.ownIRI()
}

func (p *parser) addTriple(b *block, subject, predicate, object Node) {
	if b.made++; b.data != nil {
		p.addData(b.data, subject.Term, predicate.Term, object.Term)
		return
	}
	p.countOperator()
	b.triples = append(b.triples, Triple{subject, predicate, object})
}

func (p *parser) graphNode(b *block, wanted string) Node {
	switch {
	case p.kind == tokenVar:
		return Node{Var: p.variable()}
	case p.kind == tokenBlank:
		return p.labelledBlank(b)
	case p.is("["):
		p.enter()
		p.next()
		node := p.freshBlank(b)
		if !p.is("]") {
			p.propertyList(b, node)
		}
		p.expect("]")
		p.leave()
		return node
	case p.is("("):
		return p.collection(b)
	case p.is("<<("):
		return p.tripleTerm(b)
	case p.is("<<"):
		return p.reifiedTriple(b)
	}
	return Node{Term: p.constant(wanted)}
}

func (p *parser) collection(b *block) Node {
	p.enter()
	defer p.leave()
	p.next()
	cell := func() Node {
		if p.is(")") {
			return Node{Term: rdf.IRI(term.RDF + "nil")}
		}
		return p.freshBlank(b)
	}
	head := cell()
	for node := head; !p.accept(")"); {
		p.addTriple(b, node, Node{Term: rdf.IRI(term.RDF + "first")}, p.graphNode(b, `a member of the list or ")"`))
		rest := cell()
		p.addTriple(b, node, Node{Term: rdf.IRI(term.RDF + "rest")}, rest)
		node = rest
	}
	return head
}

func (p *parser) freshBlank(b *block) Node {
	if !b.template {
		return Node{Var: p.hiddenVar("blank")}
	}
	if b.deletes {
		p.failAt(p.start, "DELETE cannot have a blank node, which would be a new one; match it with a variable, in DELETE WHERE")
	}
	b.blanks++
	return Node{Term: rdf.Blank("b" + strconv.Itoa(b.blanks))}
}

func (p *parser) labelledBlank(b *block) Node {
	label, offset := p.text, p.start
	if b.deletes {
		return p.freshBlank(b)
	}
	if p.next(); b.data != nil {
		return p.dataBlank(b, label, offset)
	}
	if b.template {
		if b.labels == nil {
			b.labels = map[string]Node{}
		}
		if _, ok := b.labels[label]; !ok {
			b.labels[label] = p.freshBlank(b)
		}
		return b.labels[label]
	}
	first, ok := p.blanks[label]
	if !ok {
		if p.blanks == nil {
			p.blanks = map[string]blankUse{}
		}
		first = blankUse{p.hiddenVar("blank"), b.id}
		p.blanks[label] = first
	}
	if first.block != b.id {
		p.failAt(offset, "the blank node %s is already used in another basic graph pattern; use a variable to join them", shorten(label))
	}
	return Node{Var: first.v}
}
