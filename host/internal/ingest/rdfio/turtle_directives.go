package rdfio

import (
	"bytes"
	"maps"
	"slices"
)

// keywordStatement reads PREFIX, BASE or GRAPH, if one stands at pos.
func (p *turtleParser) keywordStatement(c byte) bool {
	if c |= 0x20; c != 'p' && c != 'b' && c != 'g' {
		return false
	}
	end := nameEnd(p.text, p.pos)
	is := func(word string) bool { return bytes.EqualFold(p.text[p.pos:end], []byte(word)) }
	switch {
	case byteAt(p.text, end) == ':':
		return false
	case is("prefix") && p.isIn(topLevel):
		p.pos = end
		p.prefixDirective(false)
	case is("base") && p.isIn(topLevel):
		p.pos = end
		p.baseDirective(false)
	case is("graph") && p.canOpenGraph():
		p.pos = end
		var name []byte
		if c := p.space(); c == '[' {
			p.pos++
			p.expect(']', "']'")
			name = p.newBlank()
		} else {
			name = p.node(c, "the name of a graph")
		}
		p.openGraph(name)
	default:
		return false
	}
	return true
}

func (p *turtleParser) atDirective() {
	start := p.pos
	p.pos = tagEnd(p.text, start+1)
	switch string(p.text[start:p.pos]) {
	case "@prefix":
		p.prefixDirective(true)
	case "@base":
		p.baseDirective(true)
	default:
		p.fail(start, "expected @prefix or @base")
	}
}

// directiveIRI reads the rest of a directive.
func (p *turtleParser) directiveIRI(dot bool) (key []byte) {
	if p.space() == '<' {
		key = p.resolvedIRI()
	} else {
		p.expected("an IRI in angle brackets")
	}
	if dot {
		p.expect('.', "'.'")
	}
	return key
}

func (p *turtleParser) prefixDirective(dot bool) {
	p.space()
	start := p.pos
	if r, _ := runeAt(p.text, start); isNameBase(r) {
		p.pos = nameEnd(p.text, start)
	}
	name := string(p.text[start:p.pos])
	if p.peek() != ':' {
		p.expected("a prefix that ends in ':'")
		return
	}
	p.pos++
	key := p.directiveIRI(dot)
	old, known := p.names.prefixes[name]
	if p.failed || old == string(key) {
		return
	}
	namespace := string(key)
	p.editNames().prefixes[name] = namespace
	clear(p.recent[:])
	if !known {
		p.out.prefixes = append(p.out.prefixes, prefix{name, namespace[1:]})
	}
}

func (p *turtleParser) baseDirective(dot bool) {
	if key := p.directiveIRI(dot); !p.failed && p.names.base != string(key[1:]) {
		p.editNames().base = string(key[1:])
	}
}

func (p *turtleParser) editNames() *namespaces {
	clear(p.verbs[:])
	if !p.ownsNames {
		p.names, p.ownsNames = &namespaces{base: p.names.base, prefixes: maps.Clone(p.names.prefixes)}, true
	}
	return p.names
}

func (p *turtleParser) canOpenGraph() bool { return p.doc.format == TriG && p.isIn(topLevel) }

func (p *turtleParser) openGraph(name []byte) {
	p.expect('{', "'{'")
	if len(name) > 0 && name[0] == placeholder {
		p.fail(p.pos, "the graph's label is not known yet") // only a guess ends here
	}
	if !p.failed {
		p.place, p.graph = inGraph, slices.Clone(name)
	}
}
