// Package xpath is an engine part: XPath's regular expressions, as REGEX and
// REPLACE use them. A pattern is translated for Go's linear-time matcher. Plain
// text is searched for directly, and back-references go to a bounded backtracker.
package xpath

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"regexp"
	"regexp/syntax"
	"slices"
	"sync/atomic"
	"unicode/utf8"
)

// ErrLimit is in the errors for patterns that are valid, but too large or too slow.
var ErrLimit = errors.New("over the limit for a regular expression")

// longText is the length past which a match looks for cancellation as it goes.
const longText = 1 << 16

// Regexp is a compiled pattern. Goroutines may share it.
type Regexp struct {
	translation
	linear *regexp.Regexp
	// program is set if some match may need the backtracker.
	program      *syntax.Prog
	matchesEmpty bool
	bytes        int64

	// needle is text that every match holds, in lower case if folded is set.
	needle []byte
	folded bool
	// atStart and atEnd tie the needle to the ends of the text.
	atStart, atEnd bool
	// plain says that finding the needle is all that the pattern asks.
	plain bool

	// table is built by the match that takes uses to usesPerTable.
	table atomic.Pointer[table]
	uses  atomic.Int32
}

// Compile compiles a pattern with flags from "smixq".
func Compile(pattern, flags string) (*Regexp, error) {
	t, err := translate(pattern, flags)
	if err != nil {
		return nil, err
	}
	re := &Regexp{translation: t}
	tree, err := syntax.Parse(t.source, syntax.Perl)
	if err == nil {
		re.linear, err = regexp.Compile(t.source)
	}
	if err == nil && (t.hasReferences || t.hasLineAnchors) {
		re.program, err = syntax.Compile(tree.Simplify())
	}
	if err != nil { // the translation is well formed, so only its size can be at fault
		return nil, fmt.Errorf("%w: too large, or more than %d repeats", ErrLimit, maxRepeat)
	}
	re.findNeedle(tree)
	re.bytes = 1024 + 8*int64(len(t.source)) + instructionBytes*instructions(tree)
	re.matchesEmpty = re.linear.Match(nil) // in empty text, a back-reference is empty too
	return re, nil
}

// instructionBytes is what Go's matcher holds for an instruction, while it runs too.
const instructionBytes = 128

// instructions estimates the length of a pattern's program.
func instructions(tree *syntax.Regexp) int64 {
	n := int64(1)
	if tree.Op == syntax.OpLiteral {
		n = int64(len(tree.Rune))
	}
	for _, sub := range tree.Sub {
		n += instructions(sub) * int64(max(1, tree.Min, tree.Max))
	}
	return n
}

// Bytes estimates the memory that the pattern holds.
func (re *Regexp) Bytes() int64 { return re.bytes }

// Parse returns a pattern's tree, in which each back-reference is an empty group.
func Parse(pattern, flags string) (*syntax.Regexp, error) {
	t, err := translate(pattern, flags)
	if err != nil {
		return nil, err
	}
	return syntax.Parse(t.source, syntax.Perl)
}

func (re *Regexp) findNeedle(tree *syntax.Regexp) {
	parts := []*syntax.Regexp{tree}
	if tree.Op == syntax.OpConcat {
		parts = tree.Sub
	}
	for i, part := range parts {
		if part.Op != syntax.OpLiteral {
			continue
		}
		needle, folded := []byte(string(part.Rune)), part.Flags&syntax.FoldCase != 0
		if re.atStart || len(needle) <= len(re.needle) || folded && !isASCII(needle) {
			continue
		}
		if folded {
			needle = bytes.ToLower(needle)
		}
		re.needle, re.folded = needle, folded
		re.atStart = i == 1 && parts[0].Op == syntax.OpBeginText
		re.atEnd = i == len(parts)-2 && parts[i+1].Op == syntax.OpEndText
		re.plain = (i == 0 || re.atStart) && (i == len(parts)-1 || re.atEnd)
	}
}

func isASCII(text []byte) bool {
	return !slices.ContainsFunc(text, func(c byte) bool { return c >= utf8.RuneSelf })
}

// Prefix returns text that every matching string starts with, and whether all that do, match.
func (re *Regexp) Prefix() (prefix []byte, enough bool) {
	if !re.atStart || re.folded {
		return nil, false
	}
	return re.needle, re.plain && !re.atEnd
}

// Match reports whether the pattern matches some part of text.
func (re *Regexp) Match(ctx context.Context, text []byte) (bool, error) {
	if len(re.needle) > 0 && !re.folded {
		if found := re.holdsNeedle(text); !found || re.plain {
			return found, nil
		}
	}
	if t := re.tableIfEarned(); t != nil && len(text) <= longText {
		if matched, known := t.match(text); known {
			return matched, nil
		}
	}
	// Some letters outside ASCII fold into it, such as the Kelvin sign.
	if re.folded && len(text) <= longText && isASCII(text) {
		if found := re.holdsNeedle(text); !found || re.plain {
			return found, nil
		}
	}
	switch {
	case re.backtracks(text):
		match, err := re.newBacktracker(ctx, text).find(0)
		return match != nil, err
	case len(text) > longText:
		return re.linear.MatchReader(&cancellable{ctx: ctx, text: text}), ctx.Err()
	}
	return re.linear.Match(text), nil
}

// backtracks also covers the one place where XPath's lines differ from Go's: none starts after a final newline.
func (re *Regexp) backtracks(text []byte) bool {
	return re.hasReferences || re.hasLineAnchors && bytes.HasSuffix(text, []byte{'\n'})
}

func (re *Regexp) holdsNeedle(text []byte) bool {
	n := len(re.needle)
	switch {
	case len(text) < n, re.atStart && re.atEnd && len(text) != n:
		return false
	case re.atStart:
		text = text[:n]
	case re.atEnd:
		text = text[len(text)-n:]
	}
	if !re.folded {
		return bytes.Contains(text, re.needle)
	}
	first := re.needle[0] | 0x20
	for i, c := range text[:len(text)-n+1] {
		if c|0x20 == first && bytes.EqualFold(text[i:i+n], re.needle) {
			return true
		}
	}
	return false
}

// cancellable reads text, which ends early if ctx does.
type cancellable struct {
	ctx  context.Context
	text []byte
	read uint8
}

func (c *cancellable) ReadRune() (rune, int, error) {
	if c.read++; len(c.text) == 0 || c.read == 0 && c.ctx.Err() != nil {
		return 0, 0, io.EOF
	}
	r, size := utf8.DecodeRune(c.text)
	c.text = c.text[size:]
	return r, size, nil
}
