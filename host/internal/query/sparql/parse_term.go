package sparql

import (
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func (p *parser) atIRI() bool { return p.kind == tokenIRI || p.kind == tokenPrefixed }

// iriRef reads an IRI in angle brackets.
func (p *parser) iriRef() string {
	if p.kind != tokenIRI {
		p.unexpected("an IRI in angle brackets")
	}
	ref := p.unescape(p.start+1, p.end()-1)
	if len(ref) != len(p.text)-2 && strings.ContainsFunc(ref, barredFromIRI) {
		p.failAt(p.start, "an escape in this IRI stands for a character that no IRI may hold")
	}
	if p.query.Base != "" {
		ref = iri.Resolve(p.query.Base, ref)
	}
	p.countIRI(ref)
	p.next()
	return ref
}

func (p *parser) iri() string {
	start := p.start
	full := p.expandedIRI()
	if p.makesTriples && !iri.IsAbsolute(full) {
		p.failAt(start, "the IRI <%s> is relative, and a triple needs an absolute one; put BASE <...> before the query", shorten(full))
	}
	return full
}

func (p *parser) expandedIRI() string {
	if !p.atIRI() {
		p.unexpected("an IRI")
	}
	if p.kind == tokenIRI {
		return p.iriRef()
	}
	prefix, local, _ := strings.Cut(p.text, ":")
	namespace, ok := p.namespace(prefix)
	switch {
	case ok:
	case strings.HasPrefix(p.source[p.end():], "//"):
		p.failAt(p.start, "an IRI needs angle brackets: <%s://...>", prefix)
	case foreignPrefix(prefix, local) != "":
		p.failAt(p.start, "%s", foreignPrefix(prefix, local))
	default:
		p.failAt(p.start, "the prefix %s: is not declared; put PREFIX %[1]s: <...> before the query", shorten(prefix))
	}
	full := namespace + strings.ReplaceAll(local, `\`, "")
	p.countIRI(full)
	p.next()
	return full
}

func (p *parser) varOrIRI() Node {
	if p.kind == tokenVar {
		return Node{Var: p.variable()}
	}
	if !p.atIRI() {
		p.unexpected("a variable or an IRI")
	}
	return Node{Term: rdf.IRI(p.iri())}
}

func (p *parser) atConstant() bool {
	return p.atIRI() || p.atNumber() || p.kind == tokenString || p.is("true") || p.is("false")
}

func (p *parser) atNumber() bool {
	return p.kind == tokenInteger || p.kind == tokenDecimal || p.kind == tokenDouble
}

// constant reads an IRI or a literal, or fails saying what was wanted.
func (p *parser) constant(wanted string) rdf.Term {
	if !p.atConstant() {
		p.unexpected(wanted)
	}
	var datatype string
	lexical := p.text
	switch p.kind {
	case tokenIRI, tokenPrefixed:
		return rdf.IRI(p.iri())
	case tokenString:
		return p.quotedLiteral()
	case tokenInteger:
		datatype = term.XSD + "integer"
	case tokenDecimal:
		datatype = term.XSD + "decimal"
	case tokenDouble:
		datatype = term.XSD + "double"
	default:
		lexical, datatype = strings.ToLower(lexical), term.XSD+"boolean"
	}
	p.next()
	return rdf.TypedLiteral(lexical, datatype)
}

func (p *parser) quotedLiteral() rdf.Term {
	lexical := p.quoted()
	if p.kind == tokenLanguage {
		tag := p.text[1:]
		p.next()
		return rdf.LangLiteral(lexical, tag)
	}
	if p.accept("^^") {
		return rdf.TypedLiteral(lexical, p.iri())
	}
	return rdf.Literal(lexical)
}

func (p *parser) quoted() string {
	if p.kind != tokenString {
		p.unexpected("a string")
	}
	quote := quoteLength(p.text)
	text := p.unescape(p.start+quote, p.end()-quote)
	p.next()
	return text
}
