// Package rdfxml parses RDF/XML.
package rdfxml

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// parser follows the grammar in section 7 of RDF 1.2 XML Syntax.
type parser struct {
	syntax.Builder
	x       xmlReader
	at      int             // the offset in the current tag of what is being read
	ids     map[string]bool // the rdf:IDs seen, kept only when strict
	content []byte
	// quoted gathers the triples inside rdf:parseType="Triple", and is nil outside.
	quoted *[][3]syntax.Node
}

// Parse sends the statements of a whole document to o.
func Parse(doc *syntax.Document, in *container.Stream, o *syntax.Output) syntax.Result {
	p := &parser{Builder: syntax.Builder{Output: o, Doc: doc}, ids: map[string]bool{}}
	p.Place = func(cause string) *syntax.Error { return p.x.describe(p.at, cause) }
	p.x = xmlReader{maxTerm: doc.MaxTerm, xmlNames: newXMLNames(p.Declare)}
	p.x.entities = map[string]*xmlEntity{}
	o.Reset()
	if err := p.x.begin(in); err != nil {
		return syntax.Result{Err: err}
	}
	if !p.nextElement() {
		p.fail("the document has no XML element")
	} else if p.root(); p.nextElement() {
		p.fail("an XML document has only one root element")
	}
	o.Flush()
	return p.Out
}

func (p *parser) fail(cause string) {
	if !p.Stopped() {
		p.Abort(p.Place(cause))
	}
}

func (p *parser) failAt(a *xmlAttribute, cause string) {
	p.at = a.at
	p.fail(cause)
}

func (p *parser) next() xmlKind {
	if p.Stopped() {
		return xmlDone
	}
	kind := p.x.next()
	p.at = 0
	if kind == xmlDone {
		p.Abort(p.x.err)
	}
	return kind
}

// nextElement moves to the next child, and reports false at the end of the parent.
func (p *parser) nextElement() bool {
	for {
		switch p.x.skipSpaces(); p.next() {
		case xmlStart:
			return true
		case xmlEnd, xmlDone:
			return false
		case xmlChars:
			if p.at = SkipSpaces(p.x.chars, 0); p.at < len(p.x.chars) {
				p.fail("text where RDF/XML expects an element")
			}
		}
	}
}

func (p *parser) root() {
	scope := &xmlScope{base: p.Doc.Base}
	switch name := p.x.name; {
	case name.space == term.RDF && name.local == "RDF":
		a := rdfAttributes{xmlScope: *scope}
		p.sort(&a)
		p.forbid("on rdf:RDF", a.id, a.about, a.nodeID, a.resource, a.datatype, a.parseType, a.annotation, a.annotationNodeID, a.firstProperty)
		for p.nextElement() {
			p.nodeElement(&a.xmlScope)
		}
	case strings.EqualFold(name.local, "html"):
		p.fail("this is an HTML page, not RDF")
	case name.space == term.OWL && slices.ContainsFunc(p.x.attributes, func(a xmlAttribute) bool { return a.local == "ontologyIRI" }):
		p.fail("this is OWL/XML, which is not an RDF syntax: save the ontology as RDF/XML or Turtle")
	default:
		p.nodeElement(scope)
	}
}

func (p *parser) named(name *xmlName, at int) syntax.Node {
	if p.at = at; name.key != "" {
		return syntax.Node{Key: name.key}
	}
	if name.space == "" {
		p.fail("the element " + syntax.Brief(name.local) + " has no namespace")
	}
	n := p.IRI(name.space + name.local)
	name.key = strings.Clone(n.Key)
	return n
}

func (p *parser) reference(a *xmlAttribute, base string) syntax.Node {
	p.at = a.at
	return p.Resolved(base, a.value)
}

// checkName is lenient by default, because exports often use a number or a UUID as an ID.
func (p *parser) checkName(a *xmlAttribute) {
	if len(a.value) == 0 || p.Doc.Strict && xmlNameEnd(a.value, 0) != len(a.value) {
		p.failAt(a, syntax.Brief(a.value)+" is not an XML name")
	}
}

func (p *parser) identified(a *xmlAttribute, base string) syntax.Node {
	p.checkName(a)
	p.at, p.content = a.at, append(append(p.content[:0], '#'), a.value...)
	n := p.Resolved(base, p.content)
	if p.Doc.Strict && n.Bad == nil {
		if p.ids[n.Key] {
			p.failAt(a, "the rdf:ID "+syntax.Brief(a.value)+" is used twice")
		}
		p.ids[strings.Clone(n.Key)] = true
	}
	return n
}

// resource returns the node that an element stands for, given its rdf:about or rdf:resource.
func (p *parser) resource(a *rdfAttributes, reference *xmlAttribute) syntax.Node {
	switch {
	case reference != nil:
		p.forbid("with an IRI for the same node", a.nodeID)
		return p.reference(reference, a.base)
	case a.nodeID != nil:
		p.checkName(a.nodeID)
		return p.Labelled(a.nodeID.value)
	}
	return p.NewBlank()
}

func (p *parser) triple(subject, predicate, object syntax.Node) {
	if p.quoted != nil {
		*p.quoted = append(*p.quoted, [3]syntax.Node{subject, predicate, object})
		if len(*p.quoted) > 1 {
			p.fail(notOneTriple)
		}
		return
	}
	p.Emit(subject, predicate, object, syntax.Node{})
}

func (p *parser) propertyAttributes(subject syntax.Node, a *rdfAttributes) {
	for i := 0; i < len(p.x.attributes) && a.firstProperty != nil; i++ {
		property := &p.x.attributes[i]
		if property.role != isOrdinary {
			continue
		}
		if predicate := p.named(property.xmlName, property.at); predicate.Key == syntax.TypeKey {
			p.triple(subject, predicate, p.reference(property, a.base))
		} else {
			p.triple(subject, predicate, p.literal(property.value, &a.xmlScope))
		}
	}
}

func (p *parser) nodeElement(scope *xmlScope) syntax.Node {
	name := p.x.name
	if role := name.elementRole(); role <= isReserved || role == isMember {
		p.fail("rdf:" + name.local + " is not allowed as a node element")
	}
	a := rdfAttributes{xmlScope: *scope}
	p.sort(&a)
	p.forbid("on a node element", a.resource, a.datatype, a.parseType, a.annotation, a.annotationNodeID)
	var subject syntax.Node
	if a.id != nil {
		p.forbid("with rdf:ID", a.about, a.nodeID)
		subject = p.identified(a.id, a.base)
	} else {
		subject = p.resource(&a, a.about)
	}
	if name.role != isDescription {
		p.triple(subject, syntax.Node{Key: syntax.TypeKey}, p.named(name, 1))
	}
	p.propertyAttributes(subject, &a)
	p.propertyElements(subject, &a.xmlScope)
	return subject
}

func (p *parser) propertyElements(subject syntax.Node, scope *xmlScope) {
	for members := 0; p.nextElement(); {
		name := p.x.name
		var predicate syntax.Node
		switch role := name.elementRole(); {
		case role <= isReserved || role == isDescription:
			p.fail("rdf:" + name.local + " is not allowed as a property element")
		case role == isMember:
			members++
			p.content = strconv.AppendInt(append(p.content[:0], term.RDF+"_"...), int64(members), 10)
			predicate = p.Resolved("", p.content)
		default:
			predicate = p.named(name, 1)
		}
		a := rdfAttributes{xmlScope: *scope}
		p.sort(&a)
		p.forbid("on a property element", a.about)
		var statement syntax.Node
		if a.id != nil {
			statement = p.identified(a.id, a.base)
		}
		reifier, annotated := p.reifier(&a)
		if a.parseType != nil && string(a.parseType.value) == "Triple" && !a.versioned {
			p.skipTriple()
			continue
		}
		object := p.object(&a)
		p.triple(subject, predicate, object)
		if annotated {
			p.triple(reifier, syntax.Node{Key: syntax.ReifiesKey}, p.Triple(subject, predicate, object))
		}
		if a.id != nil {
			p.triple(statement, syntax.Node{Key: syntax.TypeKey}, syntax.Node{Key: syntax.RDFKey + "Statement"})
			p.triple(statement, syntax.Node{Key: syntax.RDFKey + "subject"}, subject)
			p.triple(statement, syntax.Node{Key: syntax.RDFKey + "predicate"}, predicate)
			p.triple(statement, syntax.Node{Key: syntax.RDFKey + "object"}, object)
		}
	}
}

// object reads the rest of a property element.
func (p *parser) object(a *rdfAttributes) syntax.Node {
	if a.parseType != nil {
		p.forbid("with rdf:parseType", a.resource, a.nodeID, a.datatype, a.firstProperty)
		return p.parsed(a.parseType.value, &a.xmlScope)
	}
	if a.resource == nil && a.nodeID == nil && a.firstProperty == nil {
		return p.textOrNode(a)
	}
	p.forbid("with a resource", a.datatype)
	object := p.resource(a, a.resource)
	p.propertyAttributes(object, a)
	if p.nextElement() {
		p.fail("a property element whose attributes give its object must be empty")
	}
	return object
}

func (p *parser) parsed(parseType []byte, scope *xmlScope) syntax.Node {
	switch string(parseType) {
	case "Resource":
		object := p.NewBlank()
		p.propertyElements(object, scope)
		return object
	case "Triple":
		return p.tripleTerm(scope)
	case "Collection":
		var members syntax.List
		for p.nextElement() {
			if p.quoted != nil {
				p.fail(notOneTriple)
			}
			p.Push(&members, p.nodeElement(scope))
		}
		return p.End(&members)
	}
	lexical := p.x.canonical()
	p.Abort(p.x.err)
	return p.Typed(lexical, syntax.Node{Key: syntax.RDFKey + "XMLLiteral"})
}

func (p *parser) textOrNode(a *rdfAttributes) syntax.Node {
	var datatype syntax.Node
	if a.datatype != nil {
		datatype = p.reference(a.datatype, a.base)
	}
	for p.content = p.content[:0]; ; {
		switch p.next() {
		case xmlChars:
			if p.content = append(p.content, p.x.chars...); len(p.content) > p.Doc.MaxTerm {
				p.fail(syntax.TooLong("the literal", p.Doc.MaxTerm))
			}
		case xmlStart:
			if a.datatype != nil || SkipSpaces(p.content, 0) < len(p.content) {
				p.fail(`an element inside a literal needs rdf:parseType="Literal"`)
			}
			object := p.nodeElement(&a.xmlScope)
			if p.nextElement() {
				p.fail("a property element holds only one node element")
			}
			return object
		case xmlEnd, xmlDone:
			if a.datatype != nil {
				return p.Typed(p.content, datatype)
			}
			return p.literal(p.content, &a.xmlScope)
		}
	}
}
