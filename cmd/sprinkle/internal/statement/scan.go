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

// A Splitter cuts text that comes a line at a time into statements. One ends at a semicolon outside all brackets.
type Splitter struct {
	text []byte
	// scanned is how much of text has been looked at, and open has the brackets that are open there.
	scanned int
	open    string
	begun   bool
}

// Add takes whole lines, and returns the statements that they end, without their semicolons.
// Put together with those, the statements are the text, so some may be blank.
func (s *Splitter) Add(lines string) (statements []string) {
	s.text = append(s.text, lines...)
	if s.scanned < len(s.text)-len(lines) && !strings.ContainsAny(lines, `"'`) {
		return nil // a long string goes on
	}
	from, start := s.scanned, 0
	for t := range tokens(string(s.text[from:])) {
		s.begun = s.begun || t.kind > comment
		if t.kind == quoted && from+t.end() == len(s.text) && strings.HasSuffix(t.text, "\n") {
			break
		}
		switch s.scanned = from + t.end(); t.text {
		case "{", "(", "[":
			s.open += t.text
		case "}", ")", "]":
			// Any that were left open inside go too, so that a slip gets an error and not a wait.
			if i := strings.LastIndexByte(s.open, "{(["[strings.Index("})]", t.text)]); i >= 0 {
				s.open = s.open[:i]
			}
		case ";":
			if s.open == "" {
				statements = append(statements, string(s.text[start:s.scanned-1]))
				start, s.begun = s.scanned, false
			}
		}
	}
	s.text, s.scanned = s.text[start:], s.scanned-start
	return statements
}

// Begun reports whether a statement has started and not ended.
func (s *Splitter) Begun() bool { return s.begun }

// Len returns the length of the text since the last statement.
func (s *Splitter) Len() int { return len(s.text) }

// Rest returns the text since the last statement, and starts afresh.
func (s *Splitter) Rest() string {
	defer func() { *s = Splitter{} }()
	return string(s.text)
}

// A Head is what comes before a statement's first keyword.
type Head struct {
	// Prefixes has the declarations whose IRIs are written out in full.
	Prefixes map[string]string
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
		declaration = append(declaration, t)
		switch keyword := strings.ToUpper(declaration[0].text); {
		case keyword == "PREFIX" && len(declaration) == 3 && t.kind == iri && strings.HasSuffix(declaration[1].text, ":"):
			if strings.Contains(t.text, ":") && !strings.Contains(t.text, `\`) {
				head.Prefixes[strings.TrimSuffix(declaration[1].text, ":")] = t.text[1 : len(t.text)-1]
			}
			declaration = nil
		case (keyword == "BASE" || keyword == "VERSION") && len(declaration) == 2:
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
