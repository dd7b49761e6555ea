package rdfxml

import (
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

const xmlNamespace = "http://www.w3.org/XML/1998/namespace"

var xmlMarkup = scan.NewSet(func(c byte) bool { return c == '<' || c == '&' })

var xmlTagStops = scan.NewSet(func(c byte) bool { return c == '<' || c == '>' || c == '"' || c == '\'' || c == '[' })

var xmlValueStops = scan.NewSet(func(c byte) bool { return c < ' ' || xmlMarkup.Has(c) })

type xmlKind uint8

const (
	xmlDone xmlKind = iota // the end of the document, or a failure
	xmlStart
	xmlEnd
	xmlChars
	xmlOther // a comment or processing instruction
)

type xmlName struct{ prefix, local, space string }

func (n xmlName) String() string {
	if n.prefix == "" {
		return n.local
	}
	return n.prefix + ":" + n.local
}

type xmlAttribute struct {
	xmlName
	value string
	at    int // in the tag
}

type xmlElement struct {
	tag      string
	shadowed int // the length of xmlReader.shadowed outside the element
}

// xmlReader splits XML into tokens. It stands in for encoding/xml, which cannot expand
// declared entities within a bound, nor normalise attribute values.
type xmlReader struct {
	xmlText
	xmlEntities
	maxTerm int
	err     error
	declare func(prefix, namespace string) // told of each prefix once

	// The last token, valid until the next.
	start      int // in the window; that of the reference, inside an entity
	name       xmlName
	attributes []xmlAttribute
	chars      []byte

	open     []xmlElement
	empty    bool // the open element was written <a/>
	rooted   bool
	spaces   map[string]string
	shadowed []syntax.Prefix
	scratch  []byte
}

// describe returns an error at an offset in the last token.
func (x *xmlReader) describe(offset int, cause string) *syntax.Error {
	if len(x.frames) > 0 {
		offset = 0
	}
	return x.errorAt(min(x.start+offset, len(x.text)), cause)
}

func (x *xmlReader) fail(offset int, cause string) {
	if x.err == nil {
		x.err = x.describe(offset, cause)
	}
}

// unread returns what is left of the innermost entity, or of the window.
func (x *xmlReader) unread() []byte {
	if n := len(x.frames); n > 0 {
		return x.frames[n-1].rest
	}
	return x.text[x.pos:]
}

func (x *xmlReader) consume(n int) {
	if top := len(x.frames) - 1; top >= 0 {
		x.frames[top].rest = x.frames[top].rest[n:]
	} else {
		x.pos += n
	}
}

// token returns the text of the next token, or nil at the end.
func (x *xmlReader) token() []byte {
	for x.err == nil {
		if len(x.frames) == 0 {
			x.start = x.pos
		}
		rest := x.unread()
		n := xmlTokenEnd(rest)
		switch {
		case n > x.maxTerm || n == 0 && len(rest) > x.maxTerm:
			x.fail(0, syntax.TooLong("the markup that starts here", x.maxTerm))
		case n > 0:
			x.consume(n)
			return rest[:n]
		case len(x.frames) > 0 && len(rest) == 0:
			x.leaveEntity()
		case len(x.frames) > 0:
			x.fail(0, "markup is cut off by the end of an entity")
		default:
			err := x.more()
			if x.start = x.pos; !errors.Is(err, io.EOF) {
				x.err = err
				continue
			}
			if len(rest) > 0 {
				x.fail(0, "the markup that starts here is never closed")
			}
			return nil
		}
	}
	return nil
}

// xmlTokenEnd returns the length of the token that b starts with, or 0 if b holds only part of it.
func xmlTokenEnd(b []byte) int {
	through := func(from int, closer string) int {
		if i := bytes.Index(b[from:], []byte(closer)); i >= 0 {
			return from + i + len(closer)
		}
		return 0
	}
	switch c := syntax.ByteAt(b, 0); {
	case c == '&':
		if i := bytes.IndexAny(b, "; \t\n<"); i > 0 {
			return i + 1
		}
		return 0
	case c != '<':
		return xmlMarkup.Index(b)
	case syntax.ByteAt(b, 1) == '?':
		return through(2, "?>")
	case syntax.ByteAt(b, 1) != '!':
	case bytes.HasPrefix(b, []byte("<!--")):
		return through(4, "-->")
	case bytes.HasPrefix(b, []byte("<![CDATA[")):
		return through(9, "]]>")
	case len(b) < len("<![CDATA["):
		return 0
	}
	// A DOCTYPE's token stops at its '[', and the declarations inside are tokens of their own.
	for i := 1; ; {
		i += xmlTagStops.Index(b[i:])
		c := syntax.ByteAt(b, i)
		if c == 0 {
			return 0
		}
		if c != '"' && c != '\'' {
			return i + 1
		}
		n := bytes.IndexByte(b[i+1:], c)
		if n < 0 {
			return 0
		}
		i += n + 2
	}
}

func (x *xmlReader) next() xmlKind {
	if x.empty && x.err == nil {
		x.empty = false
		x.pop()
		return xmlEnd
	}
	for {
		token := x.token()
		kind := xmlDone
		switch second := syntax.ByteAt(token, 1); {
		case token == nil:
			if len(x.open) > 0 {
				x.fail(0, "the input ends inside "+syntax.Brief("<"+x.open[len(x.open)-1].tag+">"))
			}
			return xmlDone
		case token[0] == '&':
			kind = x.reference(token)
		case token[0] != '<':
			x.chars, kind = token, xmlChars
		case second == '/':
			kind = x.endTag(token)
		case second == '?', bytes.HasPrefix(token, []byte("<!--")):
			x.chars, kind = token, xmlOther
		case bytes.HasPrefix(token, []byte("<![CDATA[")):
			x.chars, kind = token[len("<![CDATA["):len(token)-len("]]>")], xmlChars
		case second == '!':
			x.doctype(token)
		default:
			kind = x.startTag(token)
		}
		if kind != xmlDone && x.err == nil {
			return kind
		}
	}
}

func (x *xmlReader) endTag(token []byte) xmlKind {
	tag := bytes.TrimRight(token[2:len(token)-1], " \t\n")
	switch n := len(x.open); {
	case n == 0:
		x.fail(0, "end tag with no start tag")
	case token[len(token)-1] != '>' || string(tag) != x.open[n-1].tag:
		x.fail(0, "expected "+syntax.Brief("</"+x.open[n-1].tag+">"))
	default:
		x.pop()
	}
	return xmlEnd
}

func (x *xmlReader) pop() {
	top := x.open[len(x.open)-1]
	for _, p := range x.shadowed[top.shadowed:] {
		x.spaces[p.Name] = p.Namespace
	}
	x.open, x.shadowed = x.open[:len(x.open)-1], x.shadowed[:top.shadowed]
}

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

func SkipSpaces(b []byte, i int) int {
	for syntax.IsSpace(syntax.ByteAt(b, i)) {
		i++
	}
	return i
}

// qualifiedName reads the name at token[i]. tag is the token as a string.
func (x *xmlReader) qualifiedName(token []byte, tag string, i int) (name xmlName, end int) {
	if end = xmlNameEnd(token, i); end > i && token[end] == ':' {
		name.prefix, i = tag[i:end], end+1
		end = xmlNameEnd(token, i)
	}
	if name.local = tag[i:end]; end == i {
		x.fail(i, "expected an XML name")
	}
	return name, end
}

func (x *xmlReader) startTag(token []byte) xmlKind {
	tag := string(token)
	var i int
	x.name, i = x.qualifiedName(token, tag, 1)
	x.open = append(x.open, xmlElement{tag: tag[1:i], shadowed: len(x.shadowed)})
	x.attributes, x.rooted = x.attributes[:0], true
	for x.err == nil {
		at := SkipSpaces(token, i)
		if x.empty = tag[at:] == "/>"; x.empty || tag[at:] == ">" {
			break
		}
		if at == i {
			x.fail(at, "expected a space or '>'")
		}
		i = x.attribute(token, tag, at)
	}
	if len(x.open) > syntax.MaxDepth {
		x.fail(0, syntax.TooDeep())
	}
	x.bind(&x.name, 1)
	for i := range x.attributes {
		if a := &x.attributes[i]; a.prefix != "" {
			x.bind(&a.xmlName, a.at)
		}
	}
	x.checkDistinct()
	return xmlStart
}

// attribute reads name="value" at token[at] and returns its end.
func (x *xmlReader) attribute(token []byte, tag string, at int) int {
	name, i := x.qualifiedName(token, tag, at)
	equals := SkipSpaces(token, i)
	open := SkipSpaces(token, equals+1)
	quote := syntax.ByteAt(token, open)
	if token[equals] != '=' || quote != '"' && quote != '\'' {
		x.fail(equals, `expected ="value"`)
	}
	if x.err != nil {
		return at
	}
	end := open + 1 + strings.IndexByte(tag[open+1:], quote)
	value := tag[open+1 : end]
	if open+1+xmlValueStops.Index(token[open+1:]) < end {
		x.scratch = x.appendValue(x.scratch[:0], token[open+1:end], at, 0)
		value = string(x.scratch)
	}
	switch {
	case name.prefix == "xmlns":
		x.shadow(name.local, value)
	case name.prefix == "" && name.local == "xmlns":
		x.shadow("", value)
	default:
		x.attributes = append(x.attributes, xmlAttribute{name, value, at})
	}
	return end + 1
}

func (x *xmlReader) shadow(name, namespace string) {
	old, known := x.spaces[name]
	if !known {
		x.declare(name, namespace)
	}
	x.shadowed = append(x.shadowed, syntax.Prefix{Name: name, Namespace: old})
	x.spaces[name] = namespace
}

func (x *xmlReader) bind(name *xmlName, at int) {
	if name.space = x.spaces[name.prefix]; name.space == "" && name.prefix != "" {
		x.fail(at, "the prefix "+syntax.Brief(name.prefix+":")+" is not declared")
	}
}

func (x *xmlReader) checkDistinct() {
	declared := x.shadowed[x.open[len(x.open)-1].shadowed:]
	if len(x.attributes)+len(declared) < 2 {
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
