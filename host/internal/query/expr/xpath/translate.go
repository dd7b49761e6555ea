package xpath

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Limits on a pattern. Go's matcher sets those on repeats and nesting.
const (
	maxRepeat = 1000
	maxDepth  = 500
	maxSource = 8 << 20
)

// translation is a pattern in Go's syntax, in which each back-reference is an empty group.
type translation struct {
	source string
	// groups gives Go's number for each of XPath's groups, from 0.
	groups []int
	// references gives, for each of Go's groups, the one that it repeats, or 0.
	references []int

	ignoreCase, quoted                            bool
	hasReferences, hasStartAnchor, hasLineAnchors bool
}

const end rune = -1

type translator struct {
	translation
	rest []rune
	out  strings.Builder
	// closed tells, for each of XPath's groups, whether it has ended.
	closed                      []bool
	dotAll, multiline, extended bool
	// classes counts the open brackets, inside which the x flag keeps white space.
	classes int
	err     error
}

func translate(pattern, flags string) (translation, error) {
	if unknown := strings.Trim(flags, "smixq"); unknown != "" {
		return translation{}, fmt.Errorf("unknown flag %q; the flags are s, m, i, x and q", []rune(unknown)[0])
	}
	has := func(flag string) bool { return strings.Contains(flags, flag) }
	t := translator{rest: []rune(pattern), closed: []bool{false}, dotAll: has("s"), multiline: has("m"), extended: has("x")}
	t.groups, t.references, t.ignoreCase, t.quoted = []int{0}, []int{0}, has("i"), has("q")
	if t.ignoreCase {
		t.out.WriteString("(?i)")
	}
	if t.quoted {
		t.out.WriteString(regexp.QuoteMeta(pattern))
	} else if t.branches(0); t.peek() != end {
		t.fail("a ) has no (")
	}
	t.source = t.out.String()
	return t.translation, t.err
}

// fail keeps the first error, and ends the input so that every loop stops.
func (t *translator) fail(format string, args ...any) {
	if t.err == nil {
		t.err = fmt.Errorf(format, args...)
	}
	t.rest = nil
}

func (t *translator) peek() rune {
	for t.extended && t.classes == 0 && len(t.rest) > 0 && strings.ContainsRune(" \t\r\n", t.rest[0]) {
		t.rest = t.rest[1:]
	}
	if len(t.rest) == 0 {
		return end
	}
	return t.rest[0]
}

func (t *translator) next() rune {
	r := t.peek()
	if r != end {
		t.rest = t.rest[1:]
	}
	return r
}

func (t *translator) accept(r rune) bool {
	return t.peek() == r && t.next() == r
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func (t *translator) branches(depth int) {
	for t.peek() != end && t.peek() != ')' {
		switch {
		case depth > maxDepth || t.out.Len() > maxSource:
			t.fail("%w: too large, or nested more than %d deep", ErrLimit, maxDepth)
		case t.accept('|'):
			t.out.WriteByte('|')
		default:
			t.atom(depth)
			t.quantifier()
		}
	}
}

func (t *translator) atom(depth int) {
	switch r := t.next(); r {
	case '(':
		t.group(depth)
	case '[':
		t.writeSet(t.class())
	case '.':
		if t.dotAll {
			t.out.WriteString(`(?s:.)`)
		} else {
			t.out.WriteString(`[^\n\r]`)
		}
	case '^', '$':
		t.hasStartAnchor = t.hasStartAnchor || r == '^'
		if t.hasLineAnchors = t.multiline; t.multiline {
			t.out.WriteString("(?m:" + string(r) + ")")
		} else {
			t.out.WriteString("(?:" + string(r) + ")")
		}
	case '\\':
		if isDigit(t.peek()) {
			t.reference()
		} else if r, set := t.escape(); r == end {
			t.writeSet(set)
		} else {
			t.out.WriteString(regexp.QuoteMeta(string(r)))
		}
	case '?', '*', '+', '{':
		t.fail("%c has nothing to repeat", r)
	default:
		t.out.WriteString(regexp.QuoteMeta(string(r)))
	}
}

func (t *translator) group(depth int) {
	number := 0
	if t.accept('?') {
		if !t.accept(':') {
			t.fail("XPath has no (? other than (?:, so no look-around, and flags go in the last argument")
		}
		t.out.WriteString("(?:")
	} else {
		number = len(t.groups)
		t.groups, t.closed = append(t.groups, len(t.references)), append(t.closed, false)
		t.references = append(t.references, 0)
		t.out.WriteByte('(')
	}
	if t.branches(depth + 1); !t.accept(')') {
		t.fail("a ( is not closed")
	}
	t.closed[number] = number > 0
	t.out.WriteByte(')')
}

func (t *translator) reference() {
	number := int(t.next() - '0')
	for number > 0 && isDigit(t.peek()) && number*10+int(t.peek()-'0') < len(t.groups) {
		number = number*10 + int(t.next()-'0')
	}
	if number >= len(t.groups) || !t.closed[number] {
		t.fail(`\%d does not come after a group with that number`, number)
		return
	}
	t.references, t.hasReferences = append(t.references, t.groups[number]), true
	t.out.WriteString("()")
}

func (t *translator) quantifier() {
	switch t.peek() {
	case '?', '*', '+':
		t.out.WriteRune(t.next())
	case '{':
		t.next()
		least := t.count()
		fmt.Fprintf(&t.out, "{%d", least)
		if t.accept(',') {
			t.out.WriteByte(',')
			if t.peek() != '}' {
				most := t.count()
				if most < least {
					t.fail("{%d,%d} has its bounds in the wrong order", least, most)
				}
				t.out.WriteString(strconv.Itoa(most))
			}
		}
		if !t.accept('}') {
			t.fail("a { is not closed")
		}
		t.out.WriteByte('}')
	default:
		return
	}
	if t.accept('?') {
		t.out.WriteByte('?')
	}
}

func (t *translator) count() int {
	if !isDigit(t.peek()) {
		t.fail("a { needs a number")
	}
	n := 0
	for isDigit(t.peek()) {
		if n = n*10 + int(t.next()-'0'); n > maxRepeat {
			t.fail("%w: more than %d repeats", ErrLimit, maxRepeat)
		}
	}
	return n
}
