package rdfio

import (
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// rdfxmlParser follows the grammar in section 7 of RDF 1.1 XML Syntax.
type rdfxmlParser struct {
	builder
	x       xmlReader
	at      int             // the offset in the current tag of what is being read
	ids     map[string]bool // the rdf:IDs seen, kept only when strict
	content []byte
}

// xmlScope is what an element inherits.
type xmlScope struct{ base, language string }

// rdfAttributes are an element's attributes, sorted by their part in the grammar.
type rdfAttributes struct {
	xmlScope
	id, about, nodeID, resource, datatype, parseType *xmlAttribute
	properties                                       []xmlAttribute
}

func parseRDFXML(doc *document, in *stream, o *output) outcome {
	p := &rdfxmlParser{builder: builder{output: o, doc: doc}, ids: map[string]bool{}}
	p.place = func(cause string) *Error { return p.x.describe(p.at, cause) }
	p.x = xmlReader{maxTerm: doc.maxTerm, declare: p.declare, spaces: map[string]string{"xml": xmlNamespace}}
	p.x.entities = map[string]*xmlEntity{}
	o.reset()
	if err := p.x.begin(in); err != nil {
		return outcome{err: err}
	}
	if !p.nextElement() {
		p.fail("the document has no XML element")
	} else if p.root(); p.nextElement() {
		p.fail("an XML document has only one root element")
	}
	o.flush()
	return p.out
}

func (p *rdfxmlParser) fail(cause string) {
	if !p.stopped() {
		p.abort(p.place(cause))
	}
}

func (p *rdfxmlParser) failAt(a *xmlAttribute, cause string) {
	p.at = a.at
	p.fail(cause)
}

func (p *rdfxmlParser) next() xmlKind {
	if p.stopped() {
		return xmlDone
	}
	kind := p.x.next()
	p.at = 0
	p.abort(p.x.err)
	return kind
}

// nextElement moves to the next child, and reports false at the end of the parent.
func (p *rdfxmlParser) nextElement() bool {
	for {
		switch p.next() {
		case xmlStart:
			return true
		case xmlEnd, xmlDone:
			return false
		case xmlChars:
			if p.at = skipSpaces(p.x.chars, 0); p.at < len(p.x.chars) {
				p.fail("text where RDF/XML expects an element")
			}
		}
	}
}

func (p *rdfxmlParser) root() {
	scope := xmlScope{base: p.doc.base}
	switch name := p.x.name; {
	case name.space == term.RDF && name.local == "RDF":
		a := p.attributes(scope)
		p.forbid("on rdf:RDF", a.id, a.about, a.nodeID, a.resource, a.datatype, a.parseType, a.firstProperty())
		for p.nextElement() {
			p.nodeElement(a.xmlScope)
		}
	case strings.EqualFold(name.local, "html"):
		p.fail("this is an HTML page, not RDF")
	case name.space == term.OWL && slices.ContainsFunc(p.x.attributes, func(a xmlAttribute) bool { return a.local == "ontologyIRI" }):
		p.fail("this is OWL/XML, which is not an RDF syntax: save the ontology as RDF/XML or Turtle")
	default:
		p.nodeElement(scope)
	}
}

// reserved reports whether a name belongs to the syntax, and so can be no class or property.
func reserved(name xmlName, also ...string) bool {
	if name.space != term.RDF {
		return false
	}
	switch name.local {
	case "RDF", "ID", "about", "parseType", "resource", "nodeID", "datatype", "aboutEach", "aboutEachPrefix", "bagID":
		return true
	}
	return slices.Contains(also, name.local)
}

// attributes returns pointers into the current tag, valid until the next is read.
func (p *rdfxmlParser) attributes(scope xmlScope) rdfAttributes {
	all := rdfAttributes{xmlScope: scope}
	for i := range p.x.attributes {
		a := &p.x.attributes[i]
		lead := a.prefix
		if lead == "" {
			lead = a.local
		}
		switch {
		case a.prefix == "xml" && a.local == "base":
			all.base = iri.Resolve(all.base, a.value)
		case a.prefix == "xml" && a.local == "lang":
			all.language = a.value
		case len(lead) >= 3 && strings.EqualFold(lead[:3], "xml"):
		case a.prefix != "":
			p.classify(&all, a)
		case a.local == "ID", a.local == "about", a.local == "resource", a.local == "parseType", a.local == "type":
			a.space = term.RDF
			p.classify(&all, a)
		default:
			p.failAt(a, "the attribute "+brief(a.local)+" has no namespace")
		}
	}
	return all
}

func (p *rdfxmlParser) classify(all *rdfAttributes, a *xmlAttribute) {
	if !reserved(a.xmlName, "li", "Description") {
		all.properties = append(all.properties, *a)
		return
	}
	switch a.local {
	case "ID":
		all.id = a
	case "about":
		all.about = a
	case "nodeID":
		all.nodeID = a
	case "resource":
		all.resource = a
	case "datatype":
		all.datatype = a
	case "parseType":
		all.parseType = a
	default:
		p.failAt(a, "rdf:"+a.local+" is not allowed as an attribute")
	}
}

func (a *rdfAttributes) firstProperty() *xmlAttribute {
	if len(a.properties) == 0 {
		return nil
	}
	return &a.properties[0]
}

func (p *rdfxmlParser) forbid(where string, attributes ...*xmlAttribute) {
	for _, a := range attributes {
		if a != nil {
			p.failAt(a, brief(a.String())+" is not allowed "+where)
		}
	}
}

func (p *rdfxmlParser) named(name xmlName, at int) node {
	if p.at = at; name.space == "" {
		p.fail("the element " + brief(name.local) + " has no namespace")
	}
	return p.iri(name.space + name.local)
}

func (p *rdfxmlParser) reference(a *xmlAttribute, base string) node {
	p.at = a.at
	return p.iri(iri.Resolve(base, a.value))
}

// checkName is lenient by default, because exports often use a number or a UUID as an ID.
func (p *rdfxmlParser) checkName(a *xmlAttribute) {
	if a.value == "" || p.doc.strict && xmlNameEnd([]byte(a.value), 0) != len(a.value) {
		p.failAt(a, brief(a.value)+" is not an XML name")
	}
}

func (p *rdfxmlParser) identified(a *xmlAttribute, base string) node {
	p.checkName(a)
	p.at = a.at
	n := p.iri(iri.Resolve(base, "#"+a.value))
	if p.doc.strict && n.bad == nil {
		if p.ids[n.key] {
			p.failAt(a, "the rdf:ID "+brief(a.value)+" is used twice")
		}
		p.ids[n.key] = true
	}
	return n
}

// resource returns the node that an element stands for, given its rdf:about or rdf:resource.
func (p *rdfxmlParser) resource(a *rdfAttributes, reference *xmlAttribute) node {
	switch {
	case reference != nil:
		p.forbid("with an IRI for the same node", a.nodeID)
		return p.reference(reference, a.base)
	case a.nodeID != nil:
		p.checkName(a.nodeID)
		return p.labelled(a.nodeID.value)
	}
	return p.newBlank()
}

func (p *rdfxmlParser) triple(subject, predicate, object node) {
	p.emit(subject, predicate, object, node{})
}

func (p *rdfxmlParser) propertyAttributes(subject node, a *rdfAttributes) {
	for i := range a.properties {
		property := &a.properties[i]
		if predicate := p.named(property.xmlName, property.at); predicate.key == typeKey {
			p.triple(subject, predicate, p.reference(property, a.base))
		} else {
			p.triple(subject, predicate, p.text([]byte(property.value), a.language))
		}
	}
}

func (p *rdfxmlParser) nodeElement(scope xmlScope) node {
	name := p.x.name
	if reserved(name, "li") {
		p.fail("rdf:" + name.local + " is not allowed as a node element")
	}
	a := p.attributes(scope)
	p.forbid("on a node element", a.resource, a.datatype, a.parseType)
	var subject node
	if a.id != nil {
		p.forbid("with rdf:ID", a.about, a.nodeID)
		subject = p.identified(a.id, a.base)
	} else {
		subject = p.resource(&a, a.about)
	}
	if name.space != term.RDF || name.local != "Description" {
		p.triple(subject, node{key: typeKey}, p.named(name, 1))
	}
	p.propertyAttributes(subject, &a)
	p.propertyElements(subject, a.xmlScope)
	return subject
}

func (p *rdfxmlParser) propertyElements(subject node, scope xmlScope) {
	for members := 0; p.nextElement(); {
		name := p.x.name
		if reserved(name, "Description") {
			p.fail("rdf:" + name.local + " is not allowed as a property element")
		}
		if name.space == term.RDF && name.local == "li" {
			members++
			name.local = "_" + strconv.Itoa(members)
		}
		predicate := p.named(name, 1)
		a := p.attributes(scope)
		p.forbid("on a property element", a.about)
		var statement node
		if a.id != nil {
			statement = p.identified(a.id, a.base)
		}
		object := p.object(&a)
		p.triple(subject, predicate, object)
		if a.id != nil {
			p.triple(statement, node{key: typeKey}, node{key: rdfKey + "Statement"})
			p.triple(statement, node{key: rdfKey + "subject"}, subject)
			p.triple(statement, node{key: rdfKey + "predicate"}, predicate)
			p.triple(statement, node{key: rdfKey + "object"}, object)
		}
	}
}

// object reads the rest of a property element.
func (p *rdfxmlParser) object(a *rdfAttributes) node {
	if a.parseType != nil {
		p.forbid("with rdf:parseType", a.resource, a.nodeID, a.datatype, a.firstProperty())
		return p.parsed(a.parseType.value, a.xmlScope)
	}
	if a.resource == nil && a.nodeID == nil && len(a.properties) == 0 {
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

func (p *rdfxmlParser) parsed(parseType string, scope xmlScope) node {
	switch parseType {
	case "Resource":
		object := p.newBlank()
		p.propertyElements(object, scope)
		return object
	case "Collection":
		var members list
		for p.nextElement() {
			p.push(&members, p.nodeElement(scope))
		}
		return p.end(&members)
	}
	lexical := p.x.canonical()
	p.abort(p.x.err)
	return p.typed(lexical, node{key: rdfKey + "XMLLiteral"})
}

func (p *rdfxmlParser) textOrNode(a *rdfAttributes) node {
	var datatype node
	if a.datatype != nil {
		datatype = p.reference(a.datatype, a.base)
	}
	for p.content = p.content[:0]; ; {
		switch p.next() {
		case xmlChars:
			if p.content = append(p.content, p.x.chars...); len(p.content) > p.doc.maxTerm {
				p.fail(tooLong("the literal", p.doc.maxTerm))
			}
		case xmlStart:
			if a.datatype != nil || skipSpaces(p.content, 0) < len(p.content) {
				p.fail(`an element inside a literal needs rdf:parseType="Literal"`)
			}
			object := p.nodeElement(a.xmlScope)
			if p.nextElement() {
				p.fail("a property element holds only one node element")
			}
			return object
		case xmlEnd, xmlDone:
			if a.datatype != nil {
				return p.typed(p.content, datatype)
			}
			return p.text(p.content, a.language)
		}
	}
}
