package turtle

import (
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

func (p *parser) newBlank() []byte {
	p.anonymous++
	if p.guessing {
		return p.Keep(binary.LittleEndian.AppendUint32(append(p.Arena, placeholder), uint32(p.anonymous)))
	}
	return p.Keep(p.Doc.AppendAnonymous(p.Arena, p.anonymous))
}

// keyword returns the end of word if it stands at pos and is not the start of a name, or else 0.
func (p *parser) keyword(word string) int {
	end := p.Pos + len(word)
	if !p.At(word) {
		return 0
	}
	if !syntax.IsSpace(syntax.ByteAt(p.Text, end)) {
		name := syntax.NameEnd(p.Text, p.Pos)
		if syntax.ByteAt(p.Text, name) == ':' || name > end && p.Text[end] != '.' {
			return 0
		}
	}
	return end
}

var wordEnds = scan.NewSet(func(c byte) bool { return c <= ' ' || c == ',' || c == ';' || c == '[' })

// verb is a predicate that was read before, as written and with the byte after it.
type verb struct{ text, key []byte }

// verb reads a predicate. A document has few, so most are found by comparison with
// an earlier one and need no checking or expanding.
func (p *parser) verb() []byte {
	rest := p.Text[p.Pos:]
	n := wordEnds.Index(rest)
	if n == len(rest) || n == 0 {
		return p.newVerb()
	}
	known := &p.verbs[(n*5+int(rest[n-1])+int(rest[max(n-3, 0)])*7)%len(p.verbs)]
	if string(known.text) == string(rest[:n+1]) {
		p.Pos += n
		return known.key
	}
	end := p.Pos + n
	key := p.newVerb()
	if p.Pos == end {
		*known = verb{rest[:n+1], key}
	}
	return key
}

func (p *parser) newVerb() []byte {
	if p.Doc.N3 && p.At("=") && !p.At("=>") {
		p.Pos++
		return p.Constant(string(term.IRI) + term.OWL + "sameAs")
	}
	if end := p.keyword("a"); end > 0 {
		p.Pos = end
		return p.Constant(syntax.TypeKey)
	}
	return p.iri(p.Peek(), "a predicate")
}

func (p *parser) node(c byte, what string) []byte {
	if c == '_' {
		return p.BlankLabel()
	}
	return p.iri(c, what)
}

func (p *parser) resolvedIRI() []byte {
	key := p.IRIRef()
	if key == nil || syntax.IsAbsolute(key) {
		return key
	}
	return p.Resolve(p.names.base, key)
}

// iri reads an IRI in brackets or a prefixed name, which starts with c.
func (p *parser) iri(c byte, what string) []byte {
	if c == '<' {
		return p.resolvedIRI()
	}
	text, start := p.Text, p.Pos
	colon := start
	for syntax.IsLetter(syntax.ByteAt(text, colon)) {
		colon++
	}
	if syntax.ByteAt(text, colon) != ':' {
		if r, _ := syntax.RuneAt(text, start); !syntax.IsNameBase(r) {
			p.Expected(what)
			return nil
		}
		if colon = syntax.NameEnd(text, start); syntax.ByteAt(text, colon) != ':' {
			p.notAName(colon, what)
			return nil
		}
	}
	name := text[start:colon]
	known := &p.recent[(int(c)+len(name))%len(p.recent)]
	if known.Name != string(name) || known.Namespace == "" {
		return p.newPrefix(known, colon)
	}
	return p.localName(known.Namespace, colon+1)
}

func (p *parser) notAName(end int, what string) {
	if r, size := syntax.RuneAt(p.Text, end); r == 0 && size == 1 && p.Text[end] >= utf8.RuneSelf {
		p.Fail(end, syntax.NotUTF8)
		return
	}
	p.Fail(p.Pos, "expected "+what+", found "+syntax.Brief(p.Text[p.Pos:end]))
}

// newPrefix reads a prefixed name whose prefix is not among the recent ones. It
// takes a free slot, and leaves a used one alone so that it never allocates twice.
func (p *parser) newPrefix(slot *syntax.Prefix, colon int) []byte {
	name := p.Text[p.Pos:colon]
	namespace, ok := p.names.prefixes[string(name)]
	if !ok {
		p.Fail(p.Pos, "the prefix "+syntax.Brief(p.Text[p.Pos:colon+1])+" is not declared")
		return nil
	}
	if slot.Namespace == "" {
		*slot = syntax.Prefix{Name: string(name), Namespace: namespace}
	}
	return p.localName(namespace, colon+1)
}

func (p *parser) localName(namespace string, start int) []byte {
	text := p.Text
	end := start + syntax.NameStops.Index(text[start:])
	if c := syntax.ByteAt(text, end); !syntax.IsSpace(c) && c != ',' && c != ';' || syntax.ByteAt(text, start) == '-' {
		return p.unusualLocalName(namespace, start)
	}
	p.Pos = end
	return p.Keep(append(append(p.Arena, namespace...), text[start:end]...))
}

func (p *parser) unusualLocalName(namespace string, start int) []byte {
	text, key := p.Text, append(p.Arena, namespace...)
	i, dots := start, 0 // a name cannot end with a dot
	for {
		r, size := syntax.RuneAt(text, i)
		switch {
		case r == '%':
			if !syntax.IsHex(syntax.ByteAt(text, i+1)) || !syntax.IsHex(syntax.ByteAt(text, i+2)) {
				p.Fail(i, "'%' in a prefixed name needs two hex digits")
				return nil
			}
		case r == '\\':
			if i++; strings.IndexByte("_~.-!$&'()*+,;=/?#@%", syntax.ByteAt(text, i)) < 0 {
				p.Fail(i-1, "this character cannot be escaped in a prefixed name")
				return nil
			}
		case r == ':' || syntax.IsNameStart(r) || i > start && (r == '.' || syntax.IsNameChar(r)):
			size += syntax.NameStops.Index(text[i+size:])
		default:
			p.Pos = i - dots
			return p.Keep(key[:len(key)-dots])
		}
		if dots++; r != '.' || size > 1 {
			dots = 0
		}
		key = append(key, text[i:i+size]...)
		i += size
	}
}

func (p *parser) literal(quote byte) []byte {
	lexical := p.Quoted(openingQuotes(p.Text, p.Pos, quote))
	switch c := p.Space(); {
	case c == '@':
		return p.Tagged(lexical)
	case c == '^' && p.At("^^"):
		p.Pos += 2
		return p.Typed(lexical, p.iri(p.Space(), "a datatype"))
	}
	return p.Plain(lexical)
}

func openingQuotes(text []byte, i int, quote byte) int {
	if syntax.ByteAt(text, i+1) == quote && syntax.ByteAt(text, i+2) == quote {
		return 3
	}
	return 1
}
