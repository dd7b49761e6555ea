package rdfxml

import (
	"bytes"
	"errors"
	"io"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

var xmlMarkup = scan.NewSet(func(c byte) bool { return c == '<' || c == '&' })

var xmlTagStops = scan.NewSet(func(c byte) bool { return c == '<' || c == '>' || c == '"' || c == '\'' || c == '[' })

var xmlValueStops = scan.NewSet(func(c byte) bool { return c < ' ' || xmlMarkup.Has(c) })

var xmlValueEnds = scan.NewSet(func(c byte) bool { return c == '"' || c == '\'' || xmlValueStops.Has(c) })

var xmlReferenceStops = scan.NewSet(func(c byte) bool { return c == ';' || c == '<' || c == ' ' || c == '\t' || c == '\n' })

type xmlKind uint8

const (
	xmlDone xmlKind = iota // the end of the document, or a failure
	xmlStart
	xmlEnd
	xmlChars
	xmlOther // a comment or processing instruction
)

type xmlAttribute struct {
	*xmlName
	value []byte
	at    int // in the tag
}

type xmlElement struct {
	name     *xmlName
	shadowed int // the length of xmlReader.shadowed outside the element
}

// xmlReader splits XML into tokens. It stands in for encoding/xml, which cannot expand
// declared entities within a bound, nor normalise attribute values.
type xmlReader struct {
	xmlText
	xmlEntities
	xmlNames
	maxTerm int
	err     error

	// The last token, valid until the next.
	start      int // in the window; that of the reference, inside an entity
	name       *xmlName
	attributes []xmlAttribute
	chars      []byte

	open    []xmlElement
	empty   bool // the open element was written <a/>
	rooted  bool
	scratch []byte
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
		if i := xmlReferenceStops.Index(b); i < len(b) {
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

// skipSpaces passes any white space that comes next in the window, which saves a token between two tags.
func (x *xmlReader) skipSpaces() {
	if !x.empty && len(x.frames) == 0 {
		x.pos = SkipSpaces(x.text, x.pos)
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
				x.fail(0, "the input ends inside "+syntax.Brief("<"+x.open[len(x.open)-1].name.text+">"))
			}
			return xmlDone
		case token[0] == '&':
			kind = x.reference(token)
		case token[0] != '<':
			x.chars, kind = token, xmlChars
		case second == '/':
			kind = x.endTag(token)
		case second != '?' && second != '!':
			kind = x.startTag(token)
		case second == '?', bytes.HasPrefix(token, []byte("<!--")):
			x.chars, kind = token, xmlOther
		case bytes.HasPrefix(token, []byte("<![CDATA[")):
			x.chars, kind = token[len("<![CDATA["):len(token)-len("]]>")], xmlChars
		default:
			x.doctype(token)
		}
		if kind != xmlDone && x.err == nil {
			return kind
		}
	}
}

func (x *xmlReader) endTag(token []byte) xmlKind {
	tag := token[2 : len(token)-1]
	for syntax.IsSpace(syntax.ByteAt(tag, len(tag)-1)) {
		tag = tag[:len(tag)-1]
	}
	switch n := len(x.open); {
	case n == 0:
		x.fail(0, "end tag with no start tag")
	case token[len(token)-1] != '>' || string(tag) != x.open[n-1].name.text:
		x.fail(0, "expected "+syntax.Brief("</"+x.open[n-1].name.text+">"))
	default:
		x.pop()
	}
	return xmlEnd
}

func (x *xmlReader) pop() {
	top := len(x.open) - 1
	if n := x.open[top].shadowed; n < len(x.shadowed) {
		x.unshadow(n)
	}
	x.open = x.open[:top]
}

func SkipSpaces(b []byte, i int) int {
	for i < len(b) && b[i] <= ' ' && syntax.IsSpace(b[i]) {
		i++
	}
	return i
}

func (x *xmlReader) startTag(token []byte) xmlKind {
	name, outside := x.qualifiedName(x.elementNames, token, 1), len(x.shadowed)
	x.name, x.open = name, append(x.open, xmlElement{name, outside})
	x.attributes, x.scratch, x.rooted = x.attributes[:0], x.scratch[:0], true
	for i, last := 1+len(name.text), name; x.err == nil; {
		at := SkipSpaces(token, i)
		if x.empty = string(token[at:]) == "/>"; x.empty || string(token[at:]) == ">" {
			break
		}
		if at == i {
			x.fail(at, "expected a space or '>'")
		}
		last = x.attributeName(last, token, at)
		i = x.attribute(last, token, at)
	}
	if len(x.open) > syntax.MaxDepth {
		x.fail(0, syntax.TooDeep())
	}
	if name.version != x.version {
		x.bind(name, 1)
	}
	for i := range x.attributes {
		if a := &x.attributes[i]; a.version != x.version && a.prefix != "" {
			x.bind(a.xmlName, a.at)
		}
	}
	x.checkDistinct(x.shadowed[outside:])
	return xmlStart
}

// attribute reads the ="value" of the name at token[at], and returns its end.
func (x *xmlReader) attribute(name *xmlName, token []byte, at int) int {
	equals := SkipSpaces(token, at+len(name.text))
	open := SkipSpaces(token, equals+1)
	quote := syntax.ByteAt(token, open)
	if token[equals] != '=' || quote != '"' && quote != '\'' {
		x.fail(equals, `expected ="value"`)
	}
	if x.err != nil {
		return at
	}
	// The search may run on past the token, which lets it use whole vectors.
	end := open + 1 + xmlValueEnds.Index(token[open+1:cap(token)])
	value := token[open+1 : end]
	if token[end] != quote {
		end += bytes.IndexByte(token[end:], quote)
		mark := len(x.scratch)
		x.scratch = x.appendValue(x.scratch, token[open+1:end], at, 0)
		value = x.scratch[mark:]
	}
	switch {
	case name.prefix == "xmlns":
		x.shadow(name.local, string(value))
	case name.text == "xmlns":
		x.shadow("", string(value))
	default:
		x.attributes = append(x.attributes, xmlAttribute{name, value, at})
	}
	return end + 1
}
