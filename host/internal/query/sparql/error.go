package sparql

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
)

// Error says where and why a query was refused.
type Error struct {
	// Line and Column count from 1. Column counts characters.
	Line, Column int
	Message      string
	// Excerpt is two lines, safe to print: the place, and a caret under it.
	Excerpt string
	// Unsupported marks SPARQL that the engine does not run, such as a custom aggregate.
	// The syntax was found valid, unless it is that of an update given as a query.
	Unsupported bool
}

func (e *Error) Error() string {
	return fmt.Sprintf("query:%d:%d: %s\n%s", e.Line, e.Column, e.Message, e.Excerpt)
}

// excerptReach is how many characters an excerpt shows on each side of the caret.
const excerptReach = 60

func newError(text string, offset int, message string) *Error {
	before, after := text[:offset], text[offset:]
	line := 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
	before = before[strings.LastIndexAny(before, "\r\n")+1:]
	if end := strings.IndexAny(after, "\r\n"); end >= 0 {
		after = after[:end]
	}
	column := utf8.RuneCountInString(before) + 1
	if column > excerptReach {
		cut := len(before)
		for range excerptReach - 1 {
			_, size := utf8.DecodeLastRuneInString(before[:cut])
			cut -= size
		}
		before = "..." + before[cut:]
	}
	before = printable(before)
	return &Error{
		Line: line, Column: column, Message: printable(message),
		Excerpt: "  " + before + printable(shorten(after)) + "\n  " + strings.Repeat(" ", runewidth.StringWidth(before)) + "^",
	}
}

func shorten(s string) string {
	count := 0
	for i := range s {
		if count++; count > excerptReach {
			return s[:i] + "..."
		}
	}
	return s
}

// printable replaces what a terminal would act on or hide.
func printable(s string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case r == '\t':
			return ' '
		case !unicode.IsGraphic(r):
			return utf8.RuneError
		}
		return r
	}, s)
}
