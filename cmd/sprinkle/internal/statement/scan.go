// Package statement knows enough of SPARQL to help someone who is typing it: where a statement ends,
// what to colour, and what may come next. It takes any text, however wrong or unfinished.
package statement

import (
	"iter"
	"strings"
	"unicode"
	"unicode/utf8"
)

type kind uint8

const (
	blank kind = iota
	comment
	quoted
	iri
	variable
	// A word is a keyword, a number or a prefixed name.
	word
	mark
)

type token struct {
	kind  kind
	start int
	text  string
}

func (t token) end() int { return t.start + len(t.text) }

func tokens(text string) iter.Seq[token] {
	return func(yield func(token) bool) {
		for at := 0; at < len(text); {
			kind, size := next(text[at:])
			if !yield(token{kind, at, text[at : at+size]}) {
				return
			}
			at += size
		}
	}
}

// span returns the length of the start of text whose characters are all in.
func span(text string, in func(rune) bool) int {
	return len(text) - len(strings.TrimLeftFunc(text, in))
}

func inIRI(r rune) bool { return r > ' ' && !strings.ContainsRune("<>\"{}|^`", r) }

func inName(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\uFEFF' }

func next(text string) (kind, int) {
	switch r, size := utf8.DecodeRuneInString(text); {
	case isBlank(r):
		return blank, span(text, isBlank)
	case r == '#':
		return comment, span(text, func(r rune) bool { return r != '\n' && r != '\r' })
	case r == '"' || r == '\'':
		return quoted, stringLength(text)
	case r == '?' || r == '$':
		return variable, 1 + span(text[1:], inName)
	case r == '<':
		if end := 1 + span(text[1:], inIRI); strings.HasPrefix(text[end:], ">") {
			return iri, end + 1
		}
		return mark, 1
	case r == ':' || inName(r):
		return word, wordLength(text)
	default:
		return mark, size
	}
}

// stringLength ends a short string that is left open at the end of its line, where the parser will say so.
func stringLength(text string) int {
	quote := text[:1]
	if long := strings.Repeat(quote, 3); strings.HasPrefix(text, long) {
		quote = long
	}
	for i := len(quote); i < len(text); i++ {
		switch {
		case text[i] == '\\':
			i++
		case strings.HasPrefix(text[i:], quote):
			return i + len(quote)
		case text[i] == '\n' && len(quote) == 1:
			return i
		}
	}
	return len(text)
}

func wordLength(text string) (n int) {
	for {
		n += span(text[n:], func(r rune) bool { return inName(r) || strings.ContainsRune(":.-%", r) })
		if n+1 >= len(text) || text[n] != '\\' {
			return n
		}
		n += 2
	}
}

// A Head is what comes before a statement's first keyword.
type Head struct {
	// Prefixes and Base have the declarations whose IRIs are written out in full.
	Prefixes map[string]string
	Base     string
	// Keyword is in capitals, and starts at the offset At. It is empty if there are only declarations.
	Keyword string
	At      int
}

// HeadOf returns the start of a statement.
func HeadOf(text string) Head {
	head := Head{Prefixes: map[string]string{}}
	var declaration []token
	for t := range tokens(text) {
		if t.kind <= comment {
			continue
		}
		var full string
		if declaration = append(declaration, t); t.kind == iri && strings.Contains(t.text, ":") && !strings.Contains(t.text, `\`) {
			full = t.text[1 : len(t.text)-1]
		}
		switch keyword := strings.ToUpper(declaration[0].text); {
		case keyword == "PREFIX" && len(declaration) == 3 && t.kind == iri && strings.HasSuffix(declaration[1].text, ":"):
			if full != "" {
				head.Prefixes[strings.TrimSuffix(declaration[1].text, ":")] = full
			}
			declaration = nil
		case keyword == "BASE" && len(declaration) == 2 && t.kind == iri:
			head.Base, declaration = full, nil
		case keyword == "VERSION" && len(declaration) == 2 && t.kind == quoted:
			declaration = nil
		case keyword != "PREFIX" && keyword != "BASE" && keyword != "VERSION" || len(declaration) == 3:
			head.Keyword, head.At = keyword, declaration[0].start
			return head
		}
	}
	if len(declaration) > 0 {
		head.Keyword, head.At = strings.ToUpper(declaration[0].text), declaration[0].start
	}
	return head
}

// IsUpdate reports whether the statement would change the data.
func (h Head) IsUpdate() bool {
	return h.Keyword != "" && strings.Contains(updateKeywords, " "+h.Keyword+" ")
}

// Colours returns the ANSI colour of each byte of text, or 0 for none.
func Colours(text string) []uint8 {
	const green, yellow, cyan, grey = 32, 33, 36, 90
	colours := make([]uint8, len(text))
	for t := range tokens(text) {
		colour := [mark + 1]uint8{comment: grey, quoted: yellow, variable: cyan}[t.kind]
		if t.kind == word && strings.Contains(keywords, " "+strings.ToUpper(t.text)+" ") {
			colour = green
		}
		for i := t.start; i < t.end(); i++ {
			colours[i] = colour
		}
	}
	return colours
}

const (
	updateKeywords = " INSERT DELETE WITH LOAD CLEAR DROP CREATE ADD MOVE COPY "
	keywords       = updateKeywords + "DATA USING INTO TO DEFAULT ALL SILENT EXPLAIN " +
		"SELECT DISTINCT REDUCED AS CONSTRUCT DESCRIBE ASK WHERE FROM NAMED PREFIX BASE VERSION OPTIONAL UNION MINUS GRAPH SERVICE " +
		"FILTER BIND VALUES UNDEF EXISTS NOT IN GROUP BY HAVING ORDER ASC DESC LIMIT OFFSET " +
		"COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT SEPARATOR IF COALESCE BOUND SAMETERM ISIRI ISBLANK ISLITERAL ISNUMERIC ISTRIPLE " +
		"STR LANG LANGDIR LANGMATCHES DATATYPE IRI BNODE STRLANG STRLANGDIR STRDT HASLANG HASLANGDIR TRIPLE SUBJECT PREDICATE OBJECT " +
		"CONCAT SUBSTR STRLEN REPLACE REGEX UCASE LCASE ENCODE_FOR_URI CONTAINS STRSTARTS STRENDS STRBEFORE STRAFTER " +
		"RAND ABS CEIL FLOOR ROUND YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ NOW UUID STRUUID MD5 SHA1 SHA256 SHA384 SHA512 "
)
