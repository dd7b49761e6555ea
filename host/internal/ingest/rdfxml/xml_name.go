package rdfxml

import (
	"strings"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

// xmlName is a qualified name. A dump repeats a few, so each is checked, split and bound once, and shared by the tags that have it.
type xmlName struct {
	text, prefix, local string
	// space is the namespace as of some version of the bindings, and so holds only for the current tag.
	space   string
	version int
	// follower is the attribute that came next the last time.
	follower *xmlName
	// meaning is zero until the grammar has looked at the name in this namespace.
	meaning
}

// xmlNames is the names seen lately, and the namespaces in force.
type xmlNames struct {
	// These are apart because the default namespace applies only to elements.
	elementNames, attributeNames map[string]*xmlName
	spaces                       map[string]string
	shadowed                     []syntax.Prefix
	version                      int
	declare                      func(prefix, namespace string) // told of each prefix once
}

func newXMLNames(declare func(prefix, namespace string)) xmlNames {
	return xmlNames{
		elementNames: map[string]*xmlName{}, attributeNames: map[string]*xmlName{},
		spaces: map[string]string{"xml": xmlNamespace}, version: 1, declare: declare,
	}
}

// keptNames bounds the names that are remembered, since rdf:_1, rdf:_2 and so on have no end.
const keptNames = 4096

var xmlNameStops = scan.NewSet(func(c byte) bool { return c <= ' ' || c == '=' || c == '/' || c == '>' })

func isXMLNameStart(r rune) bool { return syntax.IsNameBase(r) || r == '_' }

// xmlNameEnd returns the end of the name without a colon at b[i], or i if there is none.
func xmlNameEnd(b []byte, i int) int {
	if r, _ := syntax.RuneAt(b, i); !isXMLNameStart(r) {
		return i
	}
	for i = syntax.NameEnd(b, i); syntax.ByteAt(b, i) == '.'; {
		i++
	}
	return i
}

// qualifiedName reads the name at token[i].
func (x *xmlReader) qualifiedName(known map[string]*xmlName, token []byte, i int) *xmlName {
	if name := known[string(token[i:i+min(xmlNameStops.Index(token[i:cap(token)]), len(token)-i)])]; name != nil {
		return name
	}
	local, end := i, xmlNameEnd(token, i)
	if end > i && token[end] == ':' {
		local, end = end+1, xmlNameEnd(token, end+1)
	}
	if end == local {
		x.fail(local, "expected an XML name")
	}
	name := &xmlName{text: string(token[i:end])}
	name.prefix, name.local = strings.TrimSuffix(name.text[:local-i], ":"), name.text[local-i:]
	if len(known) == keptNames {
		for _, old := range known {
			old.follower = nil
		}
		clear(known)
	}
	known[name.text] = name
	return name
}

// attributeName reads the name at token[i], which comes after another in its tag.
func (x *xmlReader) attributeName(after *xmlName, token []byte, i int) *xmlName {
	name := after.follower
	if name == nil || syntax.ByteAt(token, i+len(name.text)) != '=' || string(token[i:i+len(name.text)]) != name.text {
		name = x.qualifiedName(x.attributeNames, token, i)
		after.follower = name
	}
	return name
}

func (x *xmlNames) shadow(prefix, namespace string) {
	old, known := x.spaces[prefix]
	if !known {
		x.declare(prefix, namespace)
	}
	x.shadowed = append(x.shadowed, syntax.Prefix{Name: prefix, Namespace: old})
	x.spaces[prefix] = namespace
	x.version++
}

// unshadow undoes all but the first n declarations.
func (x *xmlNames) unshadow(n int) {
	for _, p := range x.shadowed[n:] {
		x.spaces[p.Name] = p.Namespace
	}
	x.shadowed = x.shadowed[:n]
	x.version++
}

func (x *xmlReader) bind(name *xmlName, at int) {
	if space := x.spaces[name.prefix]; space != name.space {
		name.space, name.meaning = space, meaning{}
	}
	if name.version = x.version; name.space == "" && name.prefix != "" {
		x.fail(at, "the prefix "+syntax.Brief(name.prefix+":")+" is not declared")
	}
}

// checkDistinct refuses a tag that has one name twice.
func (x *xmlReader) checkDistinct(declared []syntax.Prefix) {
	if a := x.attributes; len(declared) < 2 && (len(a) < 2 || len(a) == 2 && a[0].local != a[1].local) {
		return
	}
	seen := map[[2]string]bool{}
	for _, p := range declared {
		key := [2]string{p.Name, ""} // no attribute has an empty local name
		if seen[key] {
			x.fail(0, "the prefix "+syntax.Brief(p.Name+":")+" is declared twice")
		}
		seen[key] = true
	}
	for _, a := range x.attributes {
		key := [2]string{a.space, a.local}
		if seen[key] {
			x.fail(a.at, "the attribute is given twice")
		}
		seen[key] = true
	}
}
