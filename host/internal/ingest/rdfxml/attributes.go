package rdfxml

import (
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// role is the part that a name has in the grammar.
type role uint8

const (
	unsettled role = iota
	// These belong to the syntax, and so can be no class or property.
	isID
	isAbout
	isNodeID
	isResource
	isDatatype
	isParseType
	isReserved
	// These are special only in some places.
	isMember
	isDescription
	isAnnotation
	isAnnotationNodeID
	isVersion
	isBase
	isLanguage
	isDirection
	isIgnored
	isUnqualified
	isOrdinary
)

// meaning is what the grammar makes of a name. key is that of its IRI, once that has been found good.
type meaning struct {
	role role
	key  string
}

func rdfRole(local string) role {
	switch local {
	case "ID":
		return isID
	case "about":
		return isAbout
	case "nodeID":
		return isNodeID
	case "resource":
		return isResource
	case "datatype":
		return isDatatype
	case "parseType":
		return isParseType
	case "RDF", "aboutEach", "aboutEachPrefix", "bagID":
		return isReserved
	case "li":
		return isMember
	case "Description":
		return isDescription
	case "annotation":
		return isAnnotation
	case "annotationNodeID":
		return isAnnotationNodeID
	case "version":
		return isVersion
	}
	return isOrdinary
}

func (n *xmlName) elementRole() role {
	if n.role == unsettled {
		if n.role = isOrdinary; n.space == term.RDF {
			n.role = rdfRole(n.local)
		}
	}
	return n.role
}

func (n *xmlName) settleAttribute() {
	switch {
	case n.text == "xml:base":
		n.role = isBase
	case n.text == "xml:lang":
		n.role = isLanguage
	case n.space == itsNamespace && n.local == "dir":
		n.role = isDirection
	case n.space == itsNamespace && n.local == "version", len(n.text) >= 3 && strings.EqualFold(n.text[:3], "xml"):
		n.role = isIgnored
	case n.prefix != "":
		n.elementRole()
	case n.local == "ID", n.local == "about", n.local == "resource", n.local == "parseType", n.local == "type":
		n.meaning = meaning{rdfRole(n.local), syntax.RDFKey + n.local}
	default:
		n.role = isUnqualified
	}
}

// xmlScope is what an element inherits.
type xmlScope struct {
	base, language, direction string
	// versioned says that rdf:version is set, without which directions and triple terms are not read.
	versioned bool
}

// rdfAttributes are an element's attributes, sorted by their part in the grammar.
type rdfAttributes struct {
	xmlScope
	id, about, nodeID, resource, datatype, parseType *xmlAttribute
	annotation, annotationNodeID                     *xmlAttribute
	// firstProperty is the first that makes a statement.
	firstProperty *xmlAttribute
}

// sort fills in all, which has the scope around the element, with pointers that are valid until the next tag is read.
func (p *parser) sort(all *rdfAttributes) {
	for i := range p.x.attributes {
		a := &p.x.attributes[i]
		if a.role == unsettled {
			a.settleAttribute()
		}
		switch a.role {
		case isID:
			all.id = a
		case isAbout:
			all.about = a
		case isNodeID:
			all.nodeID = a
		case isResource:
			all.resource = a
		case isDatatype:
			all.datatype = a
		case isParseType:
			all.parseType = a
		case isAnnotation:
			all.annotation = a
		case isAnnotationNodeID:
			all.annotationNodeID = a
		case isVersion:
			all.versioned = string(a.value) != "1.1"
		case isBase:
			all.base = iri.Resolve(all.base, string(a.value))
		case isLanguage:
			all.language = p.Hold(a.value)
		case isDirection:
			all.direction = p.Hold(a.value)
		case isOrdinary:
			if all.firstProperty == nil {
				all.firstProperty = a
			}
		case isIgnored:
		case isUnqualified:
			p.failAt(a, "the attribute "+syntax.Brief(a.local)+" has no namespace")
		default:
			p.failAt(a, "rdf:"+a.local+" is not allowed as an attribute")
		}
	}
}

func (p *parser) forbid(where string, attributes ...*xmlAttribute) {
	for _, a := range attributes {
		if a != nil {
			p.failAt(a, syntax.Brief(a.text)+" is not allowed "+where)
		}
	}
}
