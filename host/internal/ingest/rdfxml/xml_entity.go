package rdfxml

import (
	"bytes"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// freeExpansion is what entities may add to any document, however short.
const freeExpansion = 4 << 20

type xmlEntity struct {
	text            []byte
	external, inUse bool
}

type xmlFrame struct {
	entity *xmlEntity
	rest   []byte
}

type xmlEntities struct {
	entities map[string]*xmlEntity
	frames   []xmlFrame // the entities being read, outermost first
	expanded int64
}

// doctype reads the declarations of a DOCTYPE. Its external subset is never read.
func (x *xmlReader) doctype(token []byte) {
	if x.rooted || len(token) < 10 || !bytes.EqualFold(token[:9], []byte("<!DOCTYPE")) {
		x.fail(0, "unexpected declaration")
	}
	if token[len(token)-1] != '[' {
		return
	}
	var between []byte // text outside the declarations; only "]>" is expected
	for x.err == nil {
		token = x.token()
		has := func(start string) bool { return bytes.HasPrefix(token, []byte(start)) }
		switch {
		case token == nil:
			x.fail(0, "the DOCTYPE is never closed")
		case has("<!ENTITY"):
			x.declareEntity(token)
		case has("<!ATTLIST") && bytes.ContainsAny(token, `"'`):
			x.fail(0, "attribute defaults in a DOCTYPE are not supported")
		case has("<!"), has("<?"):
		default:
			between = append(between, bytes.Join(bytes.Fields(token), nil)...)
			switch {
			case string(between) == "]>":
				return
			case syntax.ByteAt(between, 0) == '%':
				x.fail(SkipSpaces(token, 0), "parameter entities are never read: declare the entities in the DOCTYPE itself")
			case len(between) > 0 && string(between) != "]":
				x.fail(SkipSpaces(token, 0), "expected a declaration or ]>")
			}
		}
	}
}

func (x *xmlReader) declareEntity(token []byte) {
	start := SkipSpaces(token, len("<!ENTITY"))
	if token[start] == '%' {
		return
	}
	end := xmlNameEnd(token, start)
	open := SkipSpaces(token, end)
	if end == start || open == end {
		x.fail(start, "expected the name of an entity, and its value")
		return
	}
	quote := token[open]
	e := &xmlEntity{external: quote != '"' && quote != '\''}
	// Character references are replaced now, and entities where this one is used.
	value, _, _ := bytes.Cut(token[open+1:], []byte{quote})
	for !e.external && len(value) > 0 && x.err == nil {
		n := 1
		if bytes.HasPrefix(value, []byte("&#")) {
			n = bytes.IndexByte(value, ';') + 1
			r, _ := x.lookUp(value[:n], open, 0)
			e.text = utf8.AppendRune(e.text, r)
		} else {
			e.text = append(e.text, value[0])
		}
		value = value[n:]
	}
	if name := string(token[start:end]); x.entities[name] == nil {
		x.entities[name] = e
	}
}

// lookUp returns the character or the entity that a reference stands for, and marks the entity as in use.
func (x *xmlReader) lookUp(reference []byte, at, depth int) (rune, *xmlEntity) {
	if len(reference) < 3 || reference[len(reference)-1] != ';' {
		x.fail(at, "'&' must be written &amp;")
		return 0, nil
	}
	name := reference[1 : len(reference)-1]
	switch string(name) {
	case "lt":
		return '<', nil
	case "gt":
		return '>', nil
	case "amp":
		return '&', nil
	case "quot":
		return '"', nil
	case "apos":
		return '\'', nil
	}
	if name[0] == '#' {
		digits, radix := name[1:], 10
		if syntax.ByteAt(digits, 0) == 'x' {
			digits, radix = digits[1:], 16
		}
		n, err := strconv.ParseUint(string(digits), radix, 31)
		if err != nil || !isXMLChar(rune(n)) {
			x.fail(at, syntax.Brief(reference)+" is not a character that XML allows")
		}
		return rune(n), nil
	}
	switch e := x.entities[string(name)]; {
	case e == nil:
		x.fail(at, "the entity "+syntax.Brief(reference)+" is not declared")
	case e.external:
		x.fail(at, "the entity "+syntax.Brief(reference)+" is external, and those are never read")
	case e.inUse:
		x.fail(at, "the entity "+syntax.Brief(reference)+" is defined through itself")
	case depth+len(x.frames) >= syntax.MaxDepth:
		x.fail(at, syntax.TooDeep())
	case x.expanded+int64(len(e.text)) > freeExpansion+syntax.MaxExpansion*(x.offset+int64(x.pos)):
		x.fail(at, fmt.Sprintf("entities expand past the limit of %d times the document's size", syntax.MaxExpansion))
	default:
		x.expanded += int64(len(e.text))
		e.inUse = true
		return 0, e
	}
	return 0, nil
}

// reference reads a reference in content. An entity's text becomes the next to be read.
func (x *xmlReader) reference(token []byte) xmlKind {
	r, e := x.lookUp(token, 0, 0)
	if e != nil {
		x.frames = append(x.frames, xmlFrame{e, e.text})
		return xmlDone
	}
	x.scratch = utf8.AppendRune(x.scratch[:0], r)
	x.chars = x.scratch
	return xmlChars
}

func (x *xmlReader) leaveEntity() {
	top := len(x.frames) - 1
	x.frames[top].entity.inUse = false
	x.frames = x.frames[:top]
}

// appendValue appends an attribute's value, with references expanded and white space made spaces.
func (x *xmlReader) appendValue(dst, value []byte, at, depth int) []byte {
	for x.err == nil {
		n := xmlValueStops.Index(value)
		dst, value = append(dst, value[:n]...), value[n:]
		switch {
		case len(dst) > x.maxTerm:
			x.fail(at, syntax.TooLong("the attribute", x.maxTerm))
		case len(value) == 0:
			return dst
		case value[0] == '<':
			x.fail(at, "'<' in an attribute must be written &lt;")
		case value[0] != '&':
			dst, value = append(dst, ' '), value[1:]
		default:
			n = xmlTokenEnd(value)
			if r, e := x.lookUp(value[:n], at, depth); e != nil {
				dst = x.appendValue(dst, e.text, at, depth+1)
				e.inUse = false
			} else {
				dst = utf8.AppendRune(dst, r)
			}
			value = value[n:]
		}
	}
	return dst
}
