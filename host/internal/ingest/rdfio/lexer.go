package rdfio

import (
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
	byteOrderMark = "\uFEFF"
	notUTF8       = "the text is not UTF-8: convert the file, for example with iconv -f latin1 -t utf-8"
)

// fault is an error at a position in a chunk.
type fault struct {
	at    int
	cause string
	// short says that the text ran out, so more of it might have mended the fault.
	short bool
	// fatal says that the fault cannot be skipped.
	fatal bool
}

// lexer reads the terms that N-Triples and Turtle share. Its text is whole lines,
// which it never changes. The first fault sticks and moves pos to the end, so
// callers need to check for one only before they act on what they read.
type lexer struct {
	output
	doc     *document
	text    []byte
	pos     int
	failed  bool
	fault   fault
	lexical []byte // the last string that had escapes
}

func (l *lexer) start(doc *document, text []byte, pos int) {
	l.doc, l.text, l.pos, l.failed = doc, text, pos, false
	l.reset()
}

func (l *lexer) peek() byte { return byteAt(l.text, l.pos) }

func (l *lexer) at(s string) bool {
	return len(l.text)-l.pos >= len(s) && string(l.text[l.pos:l.pos+len(s)]) == s
}

func (l *lexer) stop(f fault) {
	if !l.failed {
		l.failed, l.fault = true, f
	}
	l.pos = len(l.text)
}

func (l *lexer) fail(at int, cause string) { l.stop(fault{at: at, cause: cause}) }

// expected fails at pos, saying what stands there instead.
func (l *lexer) expected(what string) {
	if l.failed {
		return
	}
	at := l.pos
	switch r, size := utf8.DecodeRune(l.text[at:]); {
	case size == 0:
		for at > 0 && isSpace(l.text[at-1]) {
			at--
		}
		l.stop(fault{at: at, cause: "expected " + what + ", but the input ends", short: true})
	case r == utf8.RuneError && size == 1:
		l.fail(at, notUTF8)
	case r == '\n' || r == '\r':
		l.fail(at, "expected "+what+", but the line ends")
	default:
		l.fail(at, "expected "+what+", found "+strconv.QuoteRune(r))
	}
}

// nonASCII returns the end of the run of bytes above ASCII at i, having checked it.
func (l *lexer) nonASCII(i int) int {
	end := i + asciiBytes.Index(l.text[i:])
	if !utf8.Valid(l.text[i:end]) {
		l.fail(i+validPrefix(l.text[i:end]), notUTF8)
	}
	return end
}

// validPrefix returns the length of the UTF-8 at the start of b.
func validPrefix(b []byte) int {
	i := 0
	for {
		r, size := utf8.DecodeRune(b[i:])
		if r == utf8.RuneError && size <= 1 {
			return i
		}
		i += size
	}
}

// iriRef reads an IRI in angle brackets and returns its key, not yet resolved.
func (l *lexer) iriRef() []byte {
	text, start := l.text, l.pos
	end := start + 1 + iriStops.Index(text[start+1:])
	if end < len(text) && text[end] == '>' {
		l.pos = end + 1
		return text[start:end]
	}
	return l.unusualIRI(end)
}

func (l *lexer) unusualIRI(i int) []byte {
	text, start, copied, mark := l.text, l.pos, l.pos, len(l.arena)
	for !l.failed {
		i += iriStops.Index(text[i:])
		switch c := byteAt(text, i); {
		case c == '>':
			l.pos = i + 1
			if copied == start {
				return text[start:i]
			}
			l.arena = append(l.arena, text[copied:i]...)
			return l.arena[mark:]
		case c >= utf8.RuneSelf:
			i = l.nonASCII(i)
		case c == '\\':
			r, end := l.codePoint(i)
			if !iri.Allowed(r) {
				l.fail(i, fmt.Sprintf("%q inside an IRI, even when escaped", r))
			}
			l.arena = utf8.AppendRune(append(l.arena, text[copied:i]...), r)
			i, copied = end, end
		case i == len(text) || lineEnds.Has(c):
			l.fail(i, "IRI has no closing '>'")
		case c == '<' && i == start+1:
			l.fail(start, "'<<' starts an RDF 1.2 triple term, and only RDF 1.1 is read")
		default:
			l.fail(i, badIRIChar(rune(c)))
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

// isAbsolute reports whether the key of an IRI needs no base.
func isAbsolute(key []byte) bool { return isWeb(key) || iri.IsAbsolute(key[1:]) }

// isWeb reports whether the key of an IRI has the scheme http or https, and more after it.
func isWeb(key []byte) bool {
	const http, https = 0x3a707474683c, 0x3a73707474683c
	if len(key) < 8 {
		return false
	}
	head := binary.LittleEndian.Uint64(key)
	return head<<16 == http<<16 || head<<8 == https<<8
}

func (l *lexer) resolve(base string, key []byte) []byte {
	return l.keep(iri.AppendResolved(append(l.arena, byte(term.IRI)), base, key[1:]))
}

// hexEscape reads \uXXXX or \UXXXXXXXX at i.
func hexEscape(text []byte, i int) (r uint32, end int, ok bool) {
	end = i + 6
	if byteAt(text, i+1) == 'U' {
		end += 4
	}
	if end > len(text) || text[i] != '\\' || text[i+1]|0x20 != 'u' {
		return 0, i, false
	}
	for _, c := range text[i+2 : end] {
		if !isHex(c) {
			return 0, i, false
		}
		r = r<<4 | uint32(c&15+c>>6*9)
	}
	return r, end, true
}

// codePoint returns the character that the escape at i stands for.
func (l *lexer) codePoint(i int) (r rune, end int) {
	n, end, ok := hexEscape(l.text, i)
	switch r = rune(n); {
	case !ok && byteAt(l.text, i+1)|0x20 == 'u':
		l.fail(i, `\u needs 4 hex digits and \U needs 8`)
	case !ok:
		l.fail(i, `unknown escape: write \\ for a backslash`)
	case n > utf8.MaxRune:
		l.fail(i, "escape is beyond the last Unicode character")
	case utf16.IsSurrogate(r):
		low, lowEnd, _ := hexEscape(l.text, end)
		if r, end = utf16.DecodeRune(r, rune(low)), lowEnd; r == utf8.RuneError {
			l.fail(i, "escape is half of a surrogate pair, not a character")
		} else if l.doc.strict {
			l.fail(i, fmt.Sprintf(`surrogate pair in place of \U%08X`, r))
		}
	}
	return r, end
}

// blankLabel reads _:label and returns its key.
func (l *lexer) blankLabel() []byte {
	if l.pos++; l.peek() != ':' {
		l.expected("':' after '_'")
		return nil
	}
	colon := l.pos
	l.pos++
	if r, _ := runeAt(l.text, l.pos); !isNameStart(r) {
		l.expected("a blank node label")
		return nil
	}
	l.pos = nameEnd(l.text, l.pos)
	if label := l.text[colon+1 : l.pos]; !l.doc.keepsLabel(label) {
		return l.keep(l.doc.appendLabelled(l.arena, label))
	}
	return l.text[colon:l.pos]
}

// quoted reads a string that opens at pos with 1 or 3 quotes. The result is valid until the next call.
func (l *lexer) quoted(quotes int) []byte {
	text, open := l.text, l.pos
	quote, start := text[open], open+quotes
	copied := start
	for i := start; !l.failed; {
		i += stringStops.Index(text[i:])
		switch c := byteAt(text, i); {
		case c == quote && (quotes == 1 || byteAt(text, i+1) == c && byteAt(text, i+2) == c):
			l.pos = i + quotes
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
		case quotes == 1 && (i == len(text) || lineEnds.Has(c)):
			l.fail(open, "string has no closing quote on its line")
		case i == len(text):
			l.stop(fault{at: open, cause: "long string is never closed", short: true, fatal: true})
		default:
			i++
		}
	}
	return nil
}

// escape adds the character escaped at i to l.lexical, and returns the end of the escape.
func (l *lexer) escape(i int) int {
	if n := strings.IndexByte(`tbnrf"'\`, byteAt(l.text, i+1)); n >= 0 {
		l.lexical = append(l.lexical, "\t\b\n\r\f\"'\\"[n])
		return i + 2
	}
	r, end := l.codePoint(i)
	l.lexical = utf8.AppendRune(l.lexical, r)
	return end
}

// tagged reads @tag and returns the key of the literal.
func (l *lexer) tagged(lexical []byte) []byte {
	start := l.pos + 1
	if l.pos = tagEnd(l.text, start); l.pos == start {
		l.expected("a language tag")
		return nil
	}
	if c := l.peek(); c == '-' || c == '_' && byteAt(l.text, l.pos+1) != ':' {
		l.fail(l.pos, "a language tag is letters, then parts joined by '-', like en-GB")
		return nil
	}
	return l.keep(term.AppendLang(l.arena, lexical, l.text[start:l.pos]))
}

// typed returns the key of a literal, given the key of its datatype, which is nil after a fault.
func (l *lexer) typed(lexical, datatype []byte) []byte {
	if l.failed {
		return nil
	}
	return l.keep(term.AppendTyped(l.arena, lexical, datatype[1:]))
}

// skipMark passes a byte order mark at the start of a line, where joining files leaves one.
func (l *lexer) skipMark() bool {
	if l.doc.strict || !l.at(byteOrderMark) || l.pos > 0 && !lineEnds.Has(l.text[l.pos-1]) {
		return false
	}
	l.pos += len(byteOrderMark)
	return true
}
