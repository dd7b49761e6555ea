// Package rdf holds the terms and quads of RDF 1.2.
package rdf

import "strings"

const (
	xsdString        = "http://www.w3.org/2001/XMLSchema#string"
	rdfLangString    = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"
	rdfDirLangString = "http://www.w3.org/1999/02/22-rdf-syntax-ns#dirLangString"
)

const directionLength = len("--ltr")

// Kind says what a Term is.
type Kind uint8

// The kinds of term. The zero Term has KindNone.
const (
	KindNone Kind = iota
	KindBlank
	KindIRI
	KindLiteral
	KindTriple
)

// Term is an IRI, a blank node, a literal or a triple term. The zero Term stands for
// no term: an unbound variable, or the default graph.
//
// Terms can be map keys. The == operator tells "x"@en-GB from "x"@en-gb, and
// Equal does not.
type Term struct {
	kind     Kind
	value    string // of a triple term, its parts as appendPacked writes them
	datatype string
	language string // with the base direction, if there is one
}

// IRI returns the term for an IRI, written without angle brackets.
func IRI(iri string) Term { return Term{kind: KindIRI, value: iri} }

// Blank returns the blank node with a label, written without "_:".
func Blank(label string) Term { return Term{kind: KindBlank, value: label} }

// Literal returns a literal of type xsd:string.
func Literal(text string) Term { return TypedLiteral(text, xsdString) }

// TypedLiteral returns a literal with a datatype IRI. The lexical form is kept
// as it is, valid for the datatype or not. An empty datatype means xsd:string.
func TypedLiteral(lexical, datatype string) Term {
	if datatype == "" {
		datatype = xsdString
	}
	return Term{kind: KindLiteral, value: lexical, datatype: datatype}
}

// LangLiteral returns a literal with a language tag, or an xsd:string if the tag is empty.
// The tag may end in a base direction, "--ltr" or "--rtl", as it does in Turtle.
func LangLiteral(text, tag string) Term {
	if tag == "" {
		return Literal(text)
	}
	datatype := rdfLangString
	if len(tag) > directionLength && (strings.HasSuffix(tag, "--ltr") || strings.HasSuffix(tag, "--rtl")) {
		datatype = rdfDirLangString
	}
	return Term{kind: KindLiteral, value: text, datatype: datatype, language: tag}
}

// Kind returns the kind of the term.
func (t Term) Kind() Kind { return t.kind }

// IsZero reports whether t is the zero Term.
func (t Term) IsZero() bool { return t.kind == KindNone }

// Value returns the IRI, the blank node's label or the literal's lexical form.
// For a triple term it is the same as String.
func (t Term) Value() string {
	if t.kind == KindTriple {
		return t.String()
	}
	return t.value
}

// Datatype returns a literal's datatype IRI, and "" for other terms.
func (t Term) Datatype() string { return t.datatype }

// Language returns a literal's language tag as it was written, without its base direction, or "".
func (t Term) Language() string {
	if t.Direction() != "" {
		return t.language[:len(t.language)-directionLength]
	}
	return t.language
}

// Direction returns a literal's base direction: "ltr", "rtl" or "".
func (t Term) Direction() string {
	if t.language == "" || t.datatype != rdfDirLangString {
		return ""
	}
	return t.language[len(t.language)-len("ltr"):]
}

// Equal reports whether t and u are the same term. Language tags match in any case.
func (t Term) Equal(u Term) bool {
	if t.kind == KindTriple && u.kind == KindTriple {
		ts, tp, to := t.Triple()
		us, up, uo := u.Triple()
		return ts.Equal(us) && tp.Equal(up) && to.Equal(uo)
	}
	return t.kind == u.kind && t.value == u.value && t.datatype == u.datatype &&
		strings.EqualFold(t.language, u.language)
}

// String returns the term as N-Triples writes it, and "" for the zero Term.
func (t Term) String() string {
	var b []byte
	switch t.kind {
	case KindNone:
	case KindBlank:
		return "_:" + t.value
	case KindTriple:
		s, p, o := t.Triple()
		return "<<( " + s.String() + " " + p.String() + " " + o.String() + " )>>"
	case KindIRI:
		b = appendIRI(b, t.value)
	case KindLiteral:
		b = appendQuoted(b, t.value)
		if t.language != "" {
			b = append(append(b, '@'), t.language...)
		} else if t.datatype != xsdString {
			b = appendIRI(append(b, "^^"...), t.datatype)
		}
	}
	return string(b)
}

func appendIRI(b []byte, iri string) []byte {
	b = append(b, '<')
	for _, c := range []byte(iri) {
		if c <= ' ' || strings.IndexByte("<>\"{}|^`\\", c) >= 0 {
			b = appendCodePoint(b, c)
		} else {
			b = append(b, c)
		}
	}
	return append(b, '>')
}

func appendQuoted(b []byte, text string) []byte {
	b = append(b, '"')
	for _, c := range []byte(text) {
		if i := strings.IndexByte("\"\\\n\r\t", c); i >= 0 {
			b = append(b, '\\', `"\nrt`[i])
		} else if c < ' ' || c == 0x7f {
			b = appendCodePoint(b, c)
		} else {
			b = append(b, c)
		}
	}
	return append(b, '"')
}

func appendCodePoint(b []byte, c byte) []byte {
	const hex = "0123456789ABCDEF"
	return append(b, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
}
