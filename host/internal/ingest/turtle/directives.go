package turtle

import (
	"bytes"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// keywordStatement reads PREFIX, BASE, VERSION or GRAPH, if one stands at pos.
func (p *parser) keywordStatement(c byte) bool {
	if c |= 0x20; c != 'p' && c != 'b' && c != 'g' && c != 'v' {
		return false
	}
	end := syntax.NameEnd(p.Text, p.Pos)
	is := func(word string) bool { return bytes.EqualFold(p.Text[p.Pos:end], []byte(word)) }
	switch {
	case syntax.ByteAt(p.Text, end) == ':':
		return false
	case is("prefix") && p.isIn(topLevel):
		p.Pos = end
		p.prefixDirective(false)
	case is("base") && p.isIn(topLevel):
		p.Pos = end
		p.baseDirective(false)
	case is("version") && p.isIn(topLevel):
		p.Pos = end
		p.versionDirective(false)
	case is("graph") && p.canOpenGraph():
		p.Pos = end
		p.openGraph(p.resource("the name of a graph"))
	default:
		return false
	}
	return true
}

func (p *parser) atDirective() {
	start := p.Pos
	p.Pos = syntax.TagEnd(p.Text, start+1)
	switch string(p.Text[start:p.Pos]) {
	case "@prefix":
		p.prefixDirective(true)
	case "@base":
		p.baseDirective(true)
	case "@version":
		p.versionDirective(true)
	default:
		p.Fail(start, "expected @prefix, @base or @version")
	}
}

// directiveIRI reads the rest of a directive.
func (p *parser) directiveIRI(dot bool) (key []byte) {
	if p.Space() == '<' {
		key = p.resolvedIRI()
	} else {
		p.Expected("an IRI in angle brackets")
	}
	if dot {
		p.expect('.', "'.'")
	}
	return key
}

func (p *parser) prefixDirective(dot bool) {
	p.Space()
	start := p.Pos
	if r, _ := syntax.RuneAt(p.Text, start); syntax.IsNameBase(r) {
		p.Pos = syntax.NameEnd(p.Text, start)
	}
	name := string(p.Text[start:p.Pos])
	if p.Peek() != ':' {
		p.Expected("a prefix that ends in ':'")
		return
	}
	p.Pos++
	key := p.directiveIRI(dot)
	old, known := p.names.prefixes[name]
	if p.Failed || old == string(key) {
		return
	}
	namespace := string(key)
	p.editNames().prefixes[name] = namespace
	clear(p.recent[:])
	if !known {
		p.out.Prefixes = append(p.out.Prefixes, syntax.Prefix{Name: name, Namespace: namespace[1:]})
	}
}

func (p *parser) baseDirective(dot bool) {
	if key := p.directiveIRI(dot); !p.Failed && p.names.base != string(key[1:]) {
		p.editNames().base = string(key[1:])
	}
}

// versionDirective has no effect: every version is read by the one grammar.
func (p *parser) versionDirective(dot bool) {
	if c := p.Space(); c != '"' && c != '\'' || openingQuotes(p.Text, p.Pos, c) != 1 {
		p.Expected(`a version, such as "1.2"`)
		return
	}
	if p.Quoted(1); dot {
		p.expect('.', "'.'")
	}
}

func (p *parser) editNames() *namespaces {
	clear(p.verbs[:])
	if !p.ownsNames {
		p.names, p.ownsNames = &namespaces{base: p.names.base, prefixes: maps.Clone(p.names.prefixes)}, true
	}
	return p.names
}

func (p *parser) canOpenGraph() bool { return p.Doc.Format == syntax.TriG && p.isIn(topLevel) }

func (p *parser) openGraph(name []byte) {
	p.expect('{', "'{'")
	if name = p.numbered(name); !p.Failed {
		p.place, p.graph = inGraph, slices.Clone(name)
	}
}
