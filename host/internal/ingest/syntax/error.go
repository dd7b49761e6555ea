package syntax

import (
	"fmt"
	"io/fs"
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
	return Printable(place + ": " + e.Cause)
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
	ShownBefore = 100
	shownAfter  = 60
)

// ErrorAt describes a fault at text[at], where text starts at the start of line number line.
func ErrorAt(text []byte, line int64, at int, cause string) *Error {
	start := LineStart(text, at)
	before, after := text[start:at], text[at:min(len(text), at+shownAfter+1)]
	e := &Error{Line: line + CountLines(text[:start]), Column: int64(utf8.RuneCount(before)) + 1, Cause: cause}
	var lead, trail string
	if len(before) > ShownBefore {
		before, lead = before[RuneStart(before, len(before)-ShownBefore):], "..."
	}
	if after = after[:LineEnd(after, 0)]; len(after) > shownAfter {
		after, trail = after[:RuneStart(after, shownAfter)], "..."
	}
	lead += Printable(string(before))
	e.Excerpt = "  " + lead + Printable(string(after)) + trail + "\n  " + strings.Repeat(" ", columns(lead)) + "^"
	return e
}

// RuneStart moves i back to the start of a character.
func RuneStart(b []byte, i int) int {
	for n := 1; n < utf8.UTFMax && i > 0 && !utf8.RuneStart(b[i]); n++ {
		i--
	}
	return i
}

// Printable escapes whatever a terminal would act on or hide.
func Printable(s string) string {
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

// Brief quotes a piece of the input for a message.
func Brief[T string | []byte](s T) string {
	const most = 80
	if len(s) > most {
		return strconv.Quote(string(s[:RuneStart([]byte(s[:most+1]), most)]) + "...")
	}
	return strconv.Quote(string(s))
}

// Shift moves an error that has a place down by some lines.
func (e *Error) Shift(lines int64) {
	if e.Column > 0 {
		e.Line += lines
	}
}

// TooLong is the cause of an error for text past a limit in bytes.
func TooLong(what string, limit int) string {
	return fmt.Sprintf("%s is longer than the limit of %d MiB", what, limit>>20)
}

// TooDeep is the cause of an error for nesting past MaxDepth.
func TooDeep() string { return fmt.Sprintf("nesting is deeper than the limit of %d", MaxDepth) }

// PathError puts a path that is safe to print before a cause.
func PathError(path string, err error) error {
	return fmt.Errorf("%s: %w", Printable(path), WithoutPath(err))
}

// WithoutPath drops the system call and path that package os puts before a cause.
func WithoutPath(err error) error {
	if e, ok := err.(*fs.PathError); ok { //nolint:errorlint // a wrapped one is about another file
		return e.Err
	}
	return err
}
