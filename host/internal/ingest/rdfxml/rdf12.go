package rdfxml

import "github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"

// What RDF 1.2 adds: base directions, annotations and triple terms.

const (
	itsNamespace = "http://www.w3.org/2005/11/its"
	notOneTriple = `an element with rdf:parseType="Triple" must hold exactly one triple`
)

func (p *parser) literal(text []byte, scope *xmlScope) syntax.Node {
	if !scope.versioned {
		return p.Text(text, scope.language, "")
	}
	return p.Text(text, scope.language, scope.direction)
}

// reifier returns the node that a property element names as the reifier of its triple.
func (p *parser) reifier(a *rdfAttributes) (node syntax.Node, ok bool) {
	switch {
	case a.annotation != nil:
		p.forbid("with rdf:annotation", a.annotationNodeID)
		return p.reference(a.annotation, a.base), true
	case a.annotationNodeID != nil:
		p.checkName(a.annotationNodeID)
		return p.Labelled(a.annotationNodeID.value), true
	}
	return node, false
}

// tripleTerm reads the content of a property element with rdf:parseType="Triple".
func (p *parser) tripleTerm(scope *xmlScope) syntax.Node {
	var triples [][3]syntax.Node
	outer := p.quoted
	p.quoted = &triples
	for p.nextElement() {
		p.nodeElement(scope)
	}
	if p.quoted = outer; len(triples) != 1 {
		p.fail(notOneTriple)
		return syntax.Node{}
	}
	return p.Triple(triples[0][0], triples[0][1], triples[0][2])
}

// skipTriple passes over a triple term in a document that announces no version, as the specification asks.
func (p *parser) skipTriple() {
	if p.Out.Warning == nil {
		p.Out.Warning = p.Place(`left out rdf:parseType="Triple", which needs rdf:version="1.2" on the root element`)
	}
	p.x.canonical()
	p.Abort(p.x.err)
}
