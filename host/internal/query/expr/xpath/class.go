package xpath

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// span is the characters from first to last, both included.
type span struct{ first, last rune }

// set is characters as spans, in any order. Go's syntax has no subtraction and
// other meanings for the escapes, so every class is worked out and written in full.
type set []span

func (s set) inverse() set {
	var out set
	next := rune(0)
	for _, in := range slices.SortedFunc(slices.Values(s), func(a, b span) int { return cmp.Compare(a.first, b.first) }) {
		if in.first > next {
			out = append(out, span{next, in.first - 1})
		}
		next = max(next, in.last+1)
	}
	if next <= unicode.MaxRune {
		out = append(out, span{next, unicode.MaxRune})
	}
	return out
}

// withCases adds the other cases of the letters in a span.
func (s set) withCases(in span) set {
	lastCased := rune(unicode.CaseRanges[len(unicode.CaseRanges)-1].Hi)
	for r := in.first; r <= min(in.last, lastCased); r++ {
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			if other < in.first || other > in.last {
				s = append(s, span{other, other})
			}
		}
	}
	return s
}

func fromTables(tables ...*unicode.RangeTable) set {
	var s set
	add := func(first, last, stride rune) {
		if stride == 1 {
			s = append(s, span{first, last})
			return
		}
		for r := first; r <= last; r += stride {
			s = append(s, span{r, r})
		}
	}
	for _, table := range tables {
		for _, r := range table.R16 {
			add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
		for _, r := range table.R32 {
			add(rune(r.Lo), rune(r.Hi), rune(r.Stride))
		}
	}
	return s
}

// writeSet turns the i flag off, since it must not change what \p{Lu} means.
func (t *translator) writeSet(s set) {
	outside := s.inverse()
	if len(outside) == 0 {
		t.out.WriteString(`(?s:.)`)
		return
	}
	t.out.WriteString("(?-i:[^")
	for _, in := range outside {
		fmt.Fprintf(&t.out, `\x{%x}-\x{%x}`, in.first, in.last)
	}
	t.out.WriteString("])")
}

// class reads a character class after its opening bracket.
func (t *translator) class() set {
	if t.classes++; t.classes > maxDepth {
		t.fail("%w: nested more than %d deep", ErrLimit, maxDepth)
	}
	negated := t.accept('^')
	var s, subtracted set
	for first := true; first || t.peek() != ']' && t.peek() != end; first = false {
		if !first && t.follows('-', '[') {
			t.rest = t.rest[2:]
			subtracted = t.class()
			break
		}
		if s = t.classItem(s); len(s) > 1<<16 {
			s = s.inverse().inverse()
		}
	}
	if !t.accept(']') {
		t.fail("a [ is not closed")
	}
	t.classes--
	if !negated {
		s = s.inverse()
	}
	return append(s, subtracted...).inverse()
}

func (t *translator) follows(a, b rune) bool {
	return len(t.rest) >= 2 && t.rest[0] == a && t.rest[1] == b
}

func (t *translator) classItem(s set) set {
	first, escaped := t.classCharacter()
	if first == end {
		return append(s, escaped...)
	}
	in := span{first, first}
	if !t.follows('-', ']') && !t.follows('-', '[') && t.accept('-') {
		if in.last, _ = t.classCharacter(); in.last < first {
			t.fail("the range from %q does not end at a later character", first)
		}
	}
	if t.ignoreCase {
		s = s.withCases(in)
	}
	return append(s, in)
}

func (t *translator) classCharacter() (rune, set) {
	r := t.next()
	if r == '\\' {
		return t.escape()
	}
	if r == '[' || r == ']' {
		t.fail(`a %c in a class must be written \%[1]c`, r)
	}
	return r, nil
}

// escape reads what follows a backslash: one character, or else end and a set.
func (t *translator) escape() (rune, set) {
	r := t.next()
	if i := strings.IndexRune("nrt", r); i >= 0 {
		return rune("\n\r\t"[i]), nil
	}
	if ' ' <= r && r <= '~' && !unicode.IsLetter(r) && !isDigit(r) {
		return r, nil
	}
	var s set
	switch r {
	case 's', 'S':
		s = set{{' ', ' '}, {'\t', '\n'}, {'\r', '\r'}}
	case 'd', 'D':
		s = fromTables(unicode.Nd)
	case 'w', 'W': // all but punctuation, separators and others
		s = fromTables(unicode.L, unicode.M, unicode.N, unicode.S)
	case 'i', 'I':
		s = nameStart()
	case 'c', 'C':
		s = append(nameStart(), set{{'-', '.'}, {'0', '9'}, {0xB7, 0xB7}, {0x300, 0x36F}, {0x203F, 0x2040}}...)
	case 'p', 'P':
		s = t.property()
	case end:
		t.fail(`it ends with \`)
	default:
		t.fail("XPath has no escape %q", `\`+string(r))
	}
	if unicode.IsUpper(r) {
		s = s.inverse()
	}
	return end, s
}

// nameStart is XML's NameStartChar.
func nameStart() set {
	return set{
		{':', ':'}, {'A', 'Z'}, {'_', '_'}, {'a', 'z'}, {0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D},
		{0x37F, 0x1FFF}, {0x200C, 0x200D}, {0x2070, 0x218F}, {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF},
		{0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
	}
}

func (t *translator) property() set {
	var letters []rune
	opened := t.accept('{')
	for opened && t.peek() != '}' && t.peek() != end {
		letters = append(letters, t.next())
	}
	if !opened || !t.accept('}') {
		t.fail(`\p needs a name in braces`)
	}
	name := string(letters)
	if table := unicode.Categories[name]; table != nil {
		return fromTables(table)
	}
	for block := range strings.FieldsSeq(blocks) {
		if blockName, bounds, _ := strings.Cut(block, ":"); name == "Is"+blockName {
			from, to, _ := strings.Cut(bounds, ":")
			first, _ := strconv.ParseInt(from, 16, 32)
			last, _ := strconv.ParseInt(to, 16, 32)
			return set{{rune(first), rune(last)}}
		}
	}
	t.fail("%.40q is not a Unicode category, or Is and the name of a block", name)
	return nil
}
