package jsonld

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

type kind uint8

const (
	isNull kind = iota
	isBoolean
	isNumber
	isString
	isArray
	isObject
)

// place is a line and a column, in characters, which count from 1.
type place struct{ line, column int64 }

// value is a JSON value.
type value struct {
	kind kind
	place
	// key is its name in the object around it. text is a string's characters, or another scalar as it was written.
	key, text string
	// items are an array's elements, or an object's members in the order of their keys.
	items []*value
	// rest is the elements of a long array that come after items.
	rest *spooled
}

// get returns an object's member, or nil.
func (v *value) get(key string) *value {
	if v.kind == isObject {
		if i, ok := slices.BinarySearchFunc(v.items, key, func(m *value, key string) int { return cmp.Compare(m.key, key) }); ok {
			return v.items[i]
		}
	}
	return nil
}

// scanner reads JSON through a window on the text. Its first error sticks, and ends the text.
type scanner struct {
	// fill appends to the window until it has n bytes, or the text has ended.
	fill func(window []byte, n int) ([]byte, error)
	buf  []byte
	pos  int
	// offset is where buf starts in the text. origin is where the line does, less the bytes on it that continue a character.
	offset, origin, line int64
	err                  error

	limit int
	// spool takes the ends of long arrays. In a scanner that reads from it, offsets are its own.
	spool    *spool
	spooling bool
	// held is the size of the text that is in values, since it was last set to 0.
	held int64
	// repeated is the first member whose key came again in its object.
	repeated *value
}

func (s *scanner) here() place { return place{s.line, s.offset + int64(s.pos) - s.origin + 1} }

func (s *scanner) abort(err error) {
	if s.err == nil {
		s.err = err
	}
	s.buf, s.pos = nil, 0
}

func (s *scanner) fail(cause string) {
	e := syntax.ErrorAt(s.buf, 1, s.pos, cause)
	e.Line, e.Column = s.here().line, s.here().column
	s.abort(e)
}

func (s *scanner) expected(what string) {
	if s.pos == len(s.buf) {
		s.fail("the JSON is cut short")
	} else if r, _ := syntax.RuneAt(s.buf, s.pos); r == 0 && s.buf[s.pos] != 0 {
		s.fail(syntax.NotUTF8)
	} else {
		s.fail("not JSON: expected " + what + ", not " + syntax.Brief(string(r)))
	}
}

// window is how much text is read at a time.
const window = 64 << 10

// more reads on, and keeps what is from pos on, with a little before it for messages. It reports whether there was more.
func (s *scanner) more() bool {
	if s.err != nil {
		return false
	}
	if len(s.buf)-s.pos > s.limit {
		s.fail(syntax.TooLong("a JSON string", s.limit))
		return false
	}
	drop := syntax.RuneStart(s.buf, max(0, s.pos-2*syntax.ShownBefore))
	kept := copy(s.buf, s.buf[drop:])
	s.pos, s.offset = s.pos-drop, s.offset+int64(drop)
	var err error
	if s.buf, err = s.fill(s.buf[:kept], kept+max(kept, window)); err != nil {
		s.abort(err)
	}
	return len(s.buf) > kept
}

// need makes sure that n bytes from pos on are in the window, if the text has them.
func (s *scanner) need(n int) {
	for len(s.buf)-s.pos < n && s.more() { //nolint:revive // the condition does the work
	}
}

// lineEnd counts the line that ends with the CR or LF at pos.
func (s *scanner) lineEnd() {
	if s.buf[s.pos] == '\r' || s.pos == 0 || s.buf[s.pos-1] != '\r' {
		s.line++
	}
	s.origin = s.offset + int64(s.pos) + 1
}

// next passes white space, and returns the byte after it, or 0 at the end.
func (s *scanner) next() byte {
	for ; s.pos < len(s.buf) || s.more(); s.pos++ {
		if c := s.buf[s.pos]; c == '\n' || c == '\r' {
			s.lineEnd()
		} else if c != ' ' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *scanner) accept(c byte) bool {
	if s.next() != c {
		return false
	}
	s.pos++
	return true
}

// valueBytes stands for the memory of a value, beside its text.
const valueBytes = 16

func (s *scanner) value(depth int) *value {
	c := s.next()
	v := &value{place: s.here()}
	switch {
	case c == '"':
		v.kind, v.text = isString, s.string()
	case (c == '{' || c == '[') && depth >= syntax.MaxDepth:
		s.fail(syntax.TooDeep())
	case c == '{':
		s.object(v, depth+1)
	case c == '[':
		s.array(v, depth+1)
	default:
		s.scalar(v)
	}
	if s.held += valueBytes + int64(len(v.text)); s.held > 2*int64(s.limit)+longArray {
		s.fail(syntax.TooLong("a JSON object, apart from its long arrays,", s.limit) + ": split it")
	}
	return v
}

func (s *scanner) object(v *value, depth int) {
	s.pos, v.kind = s.pos+1, isObject
	for more := !s.accept('}'); more; more = s.separator('}') {
		if s.next() != '"' {
			s.expected("a key in quotes")
			return
		}
		key := s.string()
		if !s.accept(':') {
			s.expected(`":"`)
		}
		m := s.value(depth)
		m.key, v.items, s.held = key, append(v.items, m), s.held+int64(len(key))
	}
	slices.SortStableFunc(v.items, func(a, b *value) int { return strings.Compare(a.key, b.key) })
	kept := v.items[:0]
	for i, m := range v.items {
		if i+1 == len(v.items) || v.items[i+1].key != m.key {
			kept = append(kept, m)
		} else if s.repeated == nil {
			s.repeated = m
		}
	}
	v.items = kept
}

// separator passes a comma or the closing bracket, and reports whether it was the comma.
func (s *scanner) separator(closing byte) bool {
	if s.accept(',') {
		return true
	}
	if !s.accept(closing) {
		s.expected(`"," or "` + string(closing) + `"`)
	}
	return false
}

// longArray is how much of an array is held in memory.
const longArray = 256 << 10

func (s *scanner) array(v *value, depth int) {
	s.pos, v.kind = s.pos+1, isArray
	before := s.held
	for more := !s.accept(']'); more; more = s.separator(']') {
		if s.held-before > longArray && s.spool != nil {
			v.rest = s.skipArray(depth)
			return
		}
		v.items = append(v.items, s.value(depth))
	}
}

// span returns the length of the token at pos, given how to find its end in the window, or -1 there.
func (s *scanner) span(end func(text []byte) int) int {
	for {
		if n := end(s.buf[s.pos:]); n >= 0 {
			return n
		} else if !s.more() {
			return len(s.buf) - s.pos
		}
	}
}

func (s *scanner) scalar(v *value) {
	n := s.span(func(text []byte) int { return bytes.IndexAny(text, ",]} \t\r\n") })
	switch text := s.buf[s.pos : s.pos+n]; {
	case string(text) == "null":
	case string(text) == "true" || string(text) == "false":
		v.kind = isBoolean
	case isNumeral(text):
		v.kind = isNumber
	default:
		s.expected("a value")
		return
	}
	v.text, s.pos = string(s.buf[s.pos:s.pos+n]), s.pos+n
}

func isNumeral(text []byte) bool {
	digits := func() bool {
		rest := bytes.TrimLeft(text, "0123456789")
		some := len(rest) < len(text)
		text = rest
		return some
	}
	skip := func(set string) bool {
		if len(text) == 0 || !strings.Contains(set, string(text[:1])) {
			return false
		}
		text = text[1:]
		return true
	}
	if skip("-"); !skip("0") && !digits() || skip(".") && !digits() {
		return false
	}
	if skip("eE") {
		if skip("+-"); !digits() {
			return false
		}
	}
	return len(text) == 0
}

// stringEnd returns the position of the quote that closes the string at the start of text, or of a control character, or -1.
func stringEnd(text []byte) int {
	for i := 1; i < len(text); i++ {
		if c := text[i]; c == '"' || c < ' ' {
			return i
		} else if c == '\\' {
			i++
		}
	}
	return -1
}

func (s *scanner) string() string {
	n := s.span(stringEnd)
	if s.err != nil {
		return ""
	}
	start, end := s.pos+1, s.pos+n
	raw := s.buf[start:end]
	// pass moves on to a place in the string.
	pass := func(to int) {
		s.origin, s.pos = s.origin+int64(to-start-utf8.RuneCount(s.buf[start:to])), to
	}
	switch {
	case n > s.limit:
		s.fail(syntax.TooLong("a JSON string", s.limit))
	case !utf8.Valid(raw):
		pass(start + syntax.ValidPrefix(raw))
		s.fail(syntax.NotUTF8)
	case syntax.ByteAt(s.buf, end) != '"':
		pass(end)
		s.expected("the closing quote")
	case bytes.IndexByte(raw, '\\') < 0:
		pass(end + 1)
		return string(raw)
	default:
		text, fault := unescape(raw)
		if fault.Cause == "" {
			pass(end + 1)
			return text
		}
		pass(start + fault.At)
		s.fail(fault.Cause)
	}
	return ""
}

func unescape(raw []byte) (string, syntax.Fault) {
	text, l := make([]byte, 0, len(raw)), syntax.Lexer{Doc: &syntax.Document{}, Text: raw}
	for i := 0; i < len(raw) && !l.Failed; i++ {
		if raw[i] != '\\' {
			text = append(text, raw[i])
		} else if n := strings.IndexByte(`"\/bfnrt`, raw[i+1]); n >= 0 {
			text, i = append(text, "\"\\/\b\f\n\r\t"[n]), i+1
		} else if raw[i+1] == 'u' {
			r, end := l.CodePoint(i)
			text, i = utf8.AppendRune(text, r), end-1
		} else {
			l.Fail(i, "not JSON: an unknown escape")
		}
	}
	return string(text), l.Fault
}
