package rdfio

import (
	"encoding/binary"
	"strings"
	"unicode/utf8"
)

func (p *turtleParser) newBlank() []byte {
	p.anonymous++
	if p.guessing {
		return p.keep(binary.LittleEndian.AppendUint32(append(p.arena, placeholder), uint32(p.anonymous)))
	}
	return p.keep(p.doc.appendAnonymous(p.arena, p.anonymous))
}

// keyword returns the end of word if it stands at pos and is not the start of a name, or else 0.
func (p *turtleParser) keyword(word string) int {
	end := p.pos + len(word)
	if !p.at(word) {
		return 0
	}
	if !isSpace(byteAt(p.text, end)) {
		name := nameEnd(p.text, p.pos)
		if byteAt(p.text, name) == ':' || name > end && p.text[end] != '.' {
			return 0
		}
	}
	return end
}

// verb is a predicate that was read before, as written and with the byte after it.
type verb struct{ text, key []byte }

// verb reads a predicate. A document has few, so most are found by comparison with
// an earlier one and need no checking or expanding.
func (p *turtleParser) verb() []byte {
	rest := p.text[p.pos:]
	n := wordEnds.Index(rest)
	if n == len(rest) || n == 0 {
		return p.newVerb()
	}
	known := &p.verbs[(n*5+int(rest[n-1])+int(rest[max(n-3, 0)])*7)%len(p.verbs)]
	if string(known.text) == string(rest[:n+1]) {
		p.pos += n
		return known.key
	}
	end := p.pos + n
	key := p.newVerb()
	if p.pos == end {
		*known = verb{rest[:n+1], key}
	}
	return key
}

func (p *turtleParser) newVerb() []byte {
	if end := p.keyword("a"); end > 0 {
		p.pos = end
		return p.constant(typeKey)
	}
	return p.iri(p.peek(), "a predicate")
}

func (p *turtleParser) node(c byte, what string) []byte {
	if c == '_' {
		return p.blankLabel()
	}
	return p.iri(c, what)
}

func (p *turtleParser) resolvedIRI() []byte {
	key := p.iriRef()
	if key == nil || isAbsolute(key) {
		return key
	}
	return p.resolve(p.names.base, key)
}

// iri reads an IRI in brackets or a prefixed name, which starts with c.
func (p *turtleParser) iri(c byte, what string) []byte {
	if c == '<' {
		return p.resolvedIRI()
	}
	text, start := p.text, p.pos
	colon := start
	for isLetter(byteAt(text, colon)) {
		colon++
	}
	if byteAt(text, colon) != ':' {
		if r, _ := runeAt(text, start); !isNameBase(r) {
			p.expected(what)
			return nil
		}
		if colon = nameEnd(text, start); byteAt(text, colon) != ':' {
			p.notAName(colon, what)
			return nil
		}
	}
	name := text[start:colon]
	known := &p.recent[(int(c)+len(name))%len(p.recent)]
	if known.name != string(name) || known.namespace == "" {
		return p.newPrefix(known, colon)
	}
	return p.localName(known.namespace, colon+1)
}

func (p *turtleParser) notAName(end int, what string) {
	if r, size := runeAt(p.text, end); r == 0 && size == 1 && p.text[end] >= utf8.RuneSelf {
		p.fail(end, notUTF8)
		return
	}
	p.fail(p.pos, "expected "+what+", found "+brief(p.text[p.pos:end]))
}

// newPrefix reads a prefixed name whose prefix is not among the recent ones. It
// takes a free slot, and leaves a used one alone so that it never allocates twice.
func (p *turtleParser) newPrefix(slot *prefix, colon int) []byte {
	name := p.text[p.pos:colon]
	namespace, ok := p.names.prefixes[string(name)]
	if !ok {
		p.fail(p.pos, "the prefix "+brief(p.text[p.pos:colon+1])+" is not declared")
		return nil
	}
	if slot.namespace == "" {
		*slot = prefix{string(name), namespace}
	}
	return p.localName(namespace, colon+1)
}

func (p *turtleParser) localName(namespace string, start int) []byte {
	text := p.text
	end := start + nameStops.Index(text[start:])
	if c := byteAt(text, end); !isSpace(c) && c != ',' && c != ';' || byteAt(text, start) == '-' {
		return p.unusualLocalName(namespace, start)
	}
	p.pos = end
	return p.keep(append(append(p.arena, namespace...), text[start:end]...))
}

func (p *turtleParser) unusualLocalName(namespace string, start int) []byte {
	text, key := p.text, append(p.arena, namespace...)
	i, dots := start, 0 // a name cannot end with a dot
	for {
		r, size := runeAt(text, i)
		switch {
		case r == '%':
			if !isHex(byteAt(text, i+1)) || !isHex(byteAt(text, i+2)) {
				p.fail(i, "'%' in a prefixed name needs two hex digits")
				return nil
			}
		case r == '\\':
			if i++; strings.IndexByte("_~.-!$&'()*+,;=/?#@%", byteAt(text, i)) < 0 {
				p.fail(i-1, "this character cannot be escaped in a prefixed name")
				return nil
			}
		case r == ':' || isNameStart(r) || i > start && (r == '.' || isNameChar(r)):
			size += nameStops.Index(text[i+size:])
		default:
			p.pos = i - dots
			return p.keep(key[:len(key)-dots])
		}
		if dots++; r != '.' || size > 1 {
			dots = 0
		}
		key = append(key, text[i:i+size]...)
		i += size
	}
}

func (p *turtleParser) literal(quote byte) []byte {
	lexical := p.quoted(openingQuotes(p.text, p.pos, quote))
	switch c := p.space(); {
	case c == '@':
		return p.tagged(lexical)
	case c == '^' && p.at("^^"):
		p.pos += 2
		return p.typed(lexical, p.iri(p.space(), "a datatype"))
	}
	return p.plain(lexical)
}

func openingQuotes(text []byte, i int, quote byte) int {
	if byteAt(text, i+1) == quote && byteAt(text, i+2) == quote {
		return 3
	}
	return 1
}

// space passes white space and comments, and returns the next byte.
func (l *lexer) space() byte {
	text := l.text
	for i := l.pos; uint(i) < uint(len(text)); i++ {
		if c := text[i]; c != ' ' && c != '\n' {
			if l.pos = i; c > '#' || c == '"' {
				return c
			}
			return l.unusualSpace()
		}
	}
	l.pos = len(text)
	return 0
}

func (l *lexer) unusualSpace() byte {
	for ; l.pos < len(l.text); l.pos++ {
		if c := l.text[l.pos]; c == '#' {
			l.pos = lineEnd(l.text, l.pos) - 1
		} else if !isSpace(c) {
			return c
		}
	}
	return 0
}
