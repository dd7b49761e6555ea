package syntax

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

const (
	ByteOrderMark = "\uFEFF"
	NotUTF8       = "the text is not UTF-8: convert the file, for example with iconv -f windows-1252 -t utf-8"
)

// Fault is an error at a position in a chunk.
type Fault struct {
	At    int
	Cause string
	// Short says that the text ran out, so more of it might have mended the fault.
	Short bool
	// Fatal says that the fault cannot be skipped.
	Fatal bool
}

// Lexer reads the terms that N-Triples and Turtle share. Its text is whole lines,
// which it never changes. The first fault sticks and moves Pos to the end, so
// callers need to check for one only before they act on what they read.
type Lexer struct {
	Output
	Doc     *Document
	Text    []byte
	Pos     int
	Failed  bool
	Fault   Fault
	lexical []byte // the last string that had escapes
}

// Start begins on a chunk, with an empty batch.
func (l *Lexer) Start(doc *Document, text []byte, pos int) {
	l.Doc, l.Text, l.Pos, l.Failed = doc, text, pos, false
	l.Reset()
}

func (l *Lexer) Peek() byte { return ByteAt(l.Text, l.Pos) }

// At reports whether s stands at Pos.
func (l *Lexer) At(s string) bool {
	return len(l.Text)-l.Pos >= len(s) && string(l.Text[l.Pos:l.Pos+len(s)]) == s
}

// Stop records the first fault, and moves to the end of the text.
func (l *Lexer) Stop(f Fault) {
	if !l.Failed {
		l.Failed, l.Fault = true, f
	}
	l.Pos = len(l.Text)
}

// Fail stops at a fault that can be skipped.
func (l *Lexer) Fail(at int, cause string) { l.Stop(Fault{At: at, Cause: cause}) }

// Expected fails at Pos, saying what stands there instead.
func (l *Lexer) Expected(what string) {
	if l.Failed {
		return
	}
	at := l.Pos
	switch r, size := utf8.DecodeRune(l.Text[at:]); {
	case size == 0:
		for at > 0 && IsSpace(l.Text[at-1]) {
			at--
		}
		l.Stop(Fault{At: at, Cause: "expected " + what + ", but the input ends", Short: true})
	case r == utf8.RuneError && size == 1:
		l.Fail(at, NotUTF8)
	case r == '\n' || r == '\r':
		l.Fail(at, "expected "+what+", but the line ends")
	default:
		l.Fail(at, "expected "+what+", found "+strconv.QuoteRune(r))
	}
}

// nonASCII returns the end of the run of bytes above ASCII at i, having checked it.
func (l *Lexer) nonASCII(i int) int {
	end := i + asciiBytes.Index(l.Text[i:])
	if !utf8.Valid(l.Text[i:end]) {
		l.Fail(i+ValidPrefix(l.Text[i:end]), NotUTF8)
	}
	return end
}

// ValidPrefix returns the length of the UTF-8 at the start of b.
func ValidPrefix(b []byte) int {
	i := 0
	for {
		r, size := utf8.DecodeRune(b[i:])
		if r == utf8.RuneError && size <= 1 {
			return i
		}
		i += size
	}
}

// IRIRef reads an IRI in angle brackets and returns its key, not yet resolved.
func (l *Lexer) IRIRef() []byte {
	text, start := l.Text, l.Pos
	end := start + 1 + IRIStops.Index(text[start+1:])
	if end < len(text) && text[end] == '>' {
		l.Pos = end + 1
		return text[start:end]
	}
	return l.unusualIRI(end)
}

func (l *Lexer) unusualIRI(i int) []byte {
	text, start, copied, mark := l.Text, l.Pos, l.Pos, len(l.Arena)
	for !l.Failed {
		i += IRIStops.Index(text[i:])
		switch c := ByteAt(text, i); {
		case c == '>':
			l.Pos = i + 1
			if copied == start {
				return text[start:i]
			}
			l.Arena = append(l.Arena, text[copied:i]...)
			return l.Arena[mark:]
		case c >= utf8.RuneSelf:
			i = l.nonASCII(i)
		case c == '\\':
			r, end := l.CodePoint(i)
			if !iri.Allowed(r) {
				l.Fail(i, fmt.Sprintf("%q inside an IRI, even when escaped", r))
			}
			l.Arena = utf8.AppendRune(append(l.Arena, text[copied:i]...), r)
			i, copied = end, end
		case i == len(text) || LineEnds.Has(c):
			l.Fail(i, "IRI has no closing '>'")
		case c == '<' && i == start+1:
			l.Fail(start, "a triple term, written <<( s p o )>>, can only be an object; Turtle's << s p o >> can also be a subject")
		default:
			l.Fail(i, badIRIChar(rune(c)))
		}
	}
	return nil
}

func badIRIChar(r rune) string {
	if r == ' ' {
		return "space inside an IRI"
	}
	return fmt.Sprintf("%q inside an IRI", r)
}

// IsAbsolute reports whether the key of an IRI needs no base.
func IsAbsolute(key []byte) bool { return IsWeb(key) || iri.IsAbsolute(key[1:]) }

// IsWeb reports whether the key of an IRI has the scheme http or https, and more after it.
func IsWeb(key []byte) bool {
	const http, https = 0x3a707474683c, 0x3a73707474683c
	if len(key) < 8 {
		return false
	}
	head := binary.LittleEndian.Uint64(key)
	return head<<16 == http<<16 || head<<8 == https<<8
}

// Resolve returns the key of a relative IRI, made absolute.
func (l *Lexer) Resolve(base string, key []byte) []byte {
	return l.Keep(iri.AppendResolved(append(l.Arena, byte(term.IRI)), base, key[1:]))
}

// hexEscape reads \uXXXX or \UXXXXXXXX at i.
func hexEscape(text []byte, i int) (r uint32, end int, ok bool) {
	end = i + 6
	if ByteAt(text, i+1) == 'U' {
		end += 4
	}
	if end > len(text) || text[i] != '\\' || text[i+1]|0x20 != 'u' {
		return 0, i, false
	}
	for _, c := range text[i+2 : end] {
		if !IsHex(c) {
			return 0, i, false
		}
		r = r<<4 | uint32(c&15+c>>6*9)
	}
	return r, end, true
}

// CodePoint returns the character that the escape at i stands for.
func (l *Lexer) CodePoint(i int) (r rune, end int) {
	n, end, ok := hexEscape(l.Text, i)
	switch r = rune(n); {
	case !ok && ByteAt(l.Text, i+1)|0x20 == 'u':
		l.Fail(i, `\u needs 4 hex digits and \U needs 8`)
	case !ok:
		l.Fail(i, `unknown escape: write \\ for a backslash`)
	case n > utf8.MaxRune:
		l.Fail(i, "escape is beyond the last Unicode character")
	case utf16.IsSurrogate(r):
		low, lowEnd, _ := hexEscape(l.Text, end)
		if r, end = utf16.DecodeRune(r, rune(low)), lowEnd; r == utf8.RuneError {
			l.Fail(i, "escape is half of a surrogate pair, not a character")
		} else if l.Doc.Strict {
			l.Fail(i, fmt.Sprintf(`surrogate pair in place of \U%08X`, r))
		}
	}
	return r, end
}

// BlankLabel reads _:label and returns its key.
func (l *Lexer) BlankLabel() []byte {
	if l.Pos++; l.Peek() != ':' {
		l.Expected("':' after '_'")
		return nil
	}
	colon := l.Pos
	l.Pos++
	if r, _ := RuneAt(l.Text, l.Pos); !IsNameStart(r) {
		l.Expected("a blank node label")
		return nil
	}
	l.Pos = NameEnd(l.Text, l.Pos)
	if label := l.Text[colon+1 : l.Pos]; !l.Doc.keepsLabel(label) {
		return l.Keep(l.Doc.appendLabelled(l.Arena, label))
	}
	return l.Text[colon:l.Pos]
}

// Quoted reads a string that opens at Pos with 1 or 3 quotes. The result is valid until the next call.
func (l *Lexer) Quoted(quotes int) []byte {
	text, open := l.Text, l.Pos
	quote, start := text[open], open+quotes
	copied := start
	for i := start; !l.Failed; {
		i += stringStops.Index(text[i:])
		switch c := ByteAt(text, i); {
		case c == quote && (quotes == 1 || ByteAt(text, i+1) == c && ByteAt(text, i+2) == c):
			l.Pos = i + quotes
			if copied == start {
				return text[start:i]
			}
			l.lexical = append(l.lexical, text[copied:i]...)
			return l.lexical
		case c == '\\':
			if copied == start {
				l.lexical = l.lexical[:0]
			}
			l.lexical = append(l.lexical, text[copied:i]...)
			i = l.escape(i)
			copied = i
		case c >= utf8.RuneSelf:
			i = l.nonASCII(i)
		case quotes == 1 && (i == len(text) || LineEnds.Has(c)):
			l.Fail(open, "string has no closing quote on its line")
		case i == len(text):
			l.Stop(Fault{At: open, Cause: "long string is never closed", Short: true, Fatal: true})
		default:
			i++
		}
	}
	return nil
}

// escape adds the character escaped at i to l.lexical, and returns the end of the escape.
func (l *Lexer) escape(i int) int {
	if n := strings.IndexByte(`tbnrf"'\`, ByteAt(l.Text, i+1)); n >= 0 {
		l.lexical = append(l.lexical, "\t\b\n\r\f\"'\\"[n])
		return i + 2
	}
	r, end := l.CodePoint(i)
	l.lexical = utf8.AppendRune(l.lexical, r)
	return end
}

// Tagged reads @tag, with any base direction, and returns the key of the literal.
func (l *Lexer) Tagged(lexical []byte) []byte {
	start := l.Pos + 1
	if l.Pos = TagEnd(l.Text, start); l.Pos == start {
		l.Expected("a language tag")
		return nil
	}
	switch c := l.Peek(); {
	case l.Doc.Strict && hasLongSubtag(l.Text[start:l.Pos]):
		l.Fail(start, "each part of a language tag has at most 8 characters")
		return nil
	case c == '-' && l.At("--"):
		direction := l.Pos + len("--")
		if l.Pos = TagEnd(l.Text, direction); !term.IsDirection(l.Text[direction:l.Pos]) {
			l.Fail(direction, "a base direction is ltr or rtl")
			return nil
		}
	case c == '-' || c == '_' && ByteAt(l.Text, l.Pos+1) != ':':
		l.Fail(l.Pos, "a language tag is letters, then parts joined by '-', like en-GB")
		return nil
	}
	return l.Keep(term.AppendLang(l.Arena, lexical, l.Text[start:l.Pos]))
}

func hasLongSubtag(tag []byte) bool {
	for part := range bytes.SplitSeq(tag, []byte{'-'}) {
		if len(part) > 8 {
			return true
		}
	}
	return false
}

// Typed returns the key of a literal, given the key of its datatype, which is nil after a fault.
func (l *Lexer) Typed(lexical, datatype []byte) []byte {
	if l.Failed {
		return nil
	}
	if l.Doc.Strict && (string(datatype) == RDFKey+"langString" || string(datatype) == RDFKey+"dirLangString") {
		l.Fail(l.Pos, "a literal of this datatype is written with a language tag")
		return nil
	}
	return l.Keep(term.AppendTyped(l.Arena, lexical, datatype[1:]))
}

// AtTriple reports whether the '<' at Pos starts a triple term or a reified triple, and not an IRI.
func (l *Lexer) AtTriple() bool { return ByteAt(l.Text, l.Pos+1) == '<' }

// OpenTriple passes "<<(", and reports whether the term may be nested as deeply as it is.
func (l *Lexer) OpenTriple(depth int) bool {
	if depth > term.MaxNesting {
		l.Stop(Fault{At: l.Pos, Cause: term.TooNested, Fatal: true})
		return false
	}
	l.Pos += len("<<(")
	return true
}

// CloseTriple passes ")>>" and returns the key of a triple term, which is nil after a fault.
func (l *Lexer) CloseTriple(subject, predicate, object []byte) []byte {
	if !l.At(")>>") {
		l.Expected("')>>'")
		return nil
	}
	l.Pos += len(")>>")
	return l.Keep(term.AppendTriple(l.Arena, subject, predicate, object))
}

// SkipMark passes a byte order mark at the start of a line, where joining files leaves one.
func (l *Lexer) SkipMark() bool {
	if l.Doc.Strict || !l.At(ByteOrderMark) || l.Pos > 0 && !LineEnds.Has(l.Text[l.Pos-1]) {
		return false
	}
	l.Pos += len(ByteOrderMark)
	return true
}

// Space passes white space and comments, and returns the next byte.
func (l *Lexer) Space() byte {
	text := l.Text
	for i := l.Pos; uint(i) < uint(len(text)); i++ {
		if c := text[i]; c != ' ' && c != '\n' {
			if l.Pos = i; c > '#' || c == '"' {
				return c
			}
			return l.unusualSpace()
		}
	}
	l.Pos = len(text)
	return 0
}

func (l *Lexer) unusualSpace() byte {
	for ; l.Pos < len(l.Text); l.Pos++ {
		if c := l.Text[l.Pos]; c == '#' {
			l.Pos = LineEnd(l.Text, l.Pos) - 1
		} else if !IsSpace(c) {
			return c
		}
	}
	return 0
}
