package rdfio

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Error is a fault in an input's text.
type Error struct {
	File string
	// Line and Column count from 1, in characters. They are 0 where the place is unknown.
	Line, Column int64
	Cause        string
	// Excerpt is the line and, below it, a caret; or "". It is safe to print.
	Excerpt string
	// Skippable says that Options.SkipBad would have gone on.
	Skippable bool
}

// Summary returns the place and the cause on one line.
func (e *Error) Summary() string {
	place := e.File
	if e.Line > 0 {
		place += fmt.Sprintf(":%d:%d", e.Line, e.Column)
	}
	return printable(place + ": " + e.Cause)
}

// Error returns the summary, with the excerpt below it.
func (e *Error) Error() string {
	if e.Excerpt == "" {
		return e.Summary()
	}
	return e.Summary() + "\n" + e.Excerpt
}

// How many bytes of a long line are shown on each side of the caret.
const (
	shownBefore = 100
	shownAfter  = 60
)

// errorAt describes a fault at text[at], where text starts at the start of line number line.
func errorAt(text []byte, line int64, at int, cause string) *Error {
	start := lineStart(text, at)
	before, after := text[start:at], text[at:min(len(text), at+shownAfter+1)]
	e := &Error{Line: line + countLines(text[:start]), Column: int64(utf8.RuneCount(before)) + 1, Cause: cause}
	var lead, trail string
	if len(before) > shownBefore {
		before, lead = before[runeStart(before, len(before)-shownBefore):], "..."
	}
	if after = after[:lineEnd(after, 0)]; len(after) > shownAfter {
		after, trail = after[:runeStart(after, shownAfter)], "..."
	}
	lead += printable(string(before))
	e.Excerpt = "  " + lead + printable(string(after)) + trail + "\n  " + strings.Repeat(" ", columns(lead)) + "^"
	return e
}

// runeStart moves i back to the start of a character.
func runeStart(b []byte, i int) int {
	for n := 1; n < utf8.UTFMax && i > 0 && !utf8.RuneStart(b[i]); n++ {
		i--
	}
	return i
}

// printable escapes whatever a terminal would act on or hide.
func printable(s string) string {
	var b strings.Builder
	for len(s) > 0 {
		r, n := utf8.DecodeRuneInString(s)
		switch {
		case r == '\t':
			b.WriteByte(' ')
		case unicode.IsGraphic(r) && (r != utf8.RuneError || n > 1):
			b.WriteRune(r)
		default:
			b.WriteString(strings.Trim(strconv.Quote(s[:n]), `"`))
		}
		s = s[n:]
	}
	return b.String()
}

// columns returns the width of s on a terminal.
func columns(s string) int {
	n := 0
	for _, r := range s {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n += 2
		} else if !unicode.Is(unicode.Mn, r) {
			n++
		}
	}
	return n
}

// brief quotes a piece of the input for a message.
func brief[T string | []byte](s T) string {
	const most = 80
	if len(s) > most {
		return strconv.Quote(string(s[:runeStart([]byte(s[:most+1]), most)]) + "...")
	}
	return strconv.Quote(string(s))
}

// A line ends with LF, CR LF or a lone CR.

func lineStart(b []byte, at int) int {
	lf := bytes.LastIndexByte(b[:at], '\n') + 1
	return lf + bytes.LastIndexByte(b[lf:at], '\r') + 1
}

// lineEnd returns the position of the first CR or LF from i on, or len(b).
func lineEnd(b []byte, i int) int { return i + lineEnds.Index(b[i:]) }

func countLines(b []byte) int64 {
	n := bytes.Count(b, []byte{'\n'})
	if bytes.IndexByte(b, '\r') >= 0 {
		n += bytes.Count(b, []byte{'\r'}) - bytes.Count(b, []byte("\r\n"))
	}
	return int64(n)
}
