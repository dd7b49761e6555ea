package sparql

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/term"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenSymbol
	tokenWord
	tokenVar
	tokenIRI
	tokenPrefixed
	tokenBlank
	tokenString
	tokenLanguage
	tokenInteger
	tokenDecimal
	tokenDouble
)

// lexer holds one token of the source. A copy can read ahead, or be assigned back to rewind.
type lexer struct {
	source string
	strict bool
	usage  *usage

	kind  tokenKind
	start int
	text  string // as written
}

// failAt abandons the parse; Parse recovers the *Error.
func (l *lexer) failAt(offset int, format string, args ...any) {
	panic(newError(l.source, offset, fmt.Sprintf(format, args...)))
}

func (l *lexer) end() int { return l.start + len(l.text) }

// next moves to the next token.
func (l *lexer) next() {
	s := l.source[l.end():]
	for s != "" {
		if c := s[0]; c == ' ' || c == '\n' || c == '\t' || c == '\r' {
			s = s[1:]
		} else if c == '#' {
			s = s[commentLength(s):]
		} else {
			break
		}
	}
	l.start = len(l.source) - len(s)
	kind, n := l.scan(s)
	l.kind, l.text = kind, s[:n]
	l.countToken()
}

func (l *lexer) scan(s string) (tokenKind, int) {
	if s == "" {
		return tokenEnd, 0
	}
	if n := tripleSymbolLength(s); n > 0 {
		return tokenSymbol, n
	}
	switch c, second := s[0], byteAt(s, 1); c {
	case '?', '$':
		if n := varLength(s[1:]); n > 0 {
			return tokenVar, 1 + n
		}
		return tokenSymbol, 1
	case '<', '>', '!':
		if c == '<' {
			if n, closed := iriLength(s); closed {
				return tokenIRI, n
			}
		}
		if second == '=' {
			return tokenSymbol, 2
		}
		return tokenSymbol, 1
	case '&', '|', '^':
		if second == c {
			return tokenSymbol, 2
		}
		return tokenSymbol, 1
	case '{', '}', '(', ')', '[', ']', ',', ';', '*', '/', '=', '~':
		return tokenSymbol, 1
	case '"', '\'':
		n, closed := stringLength(s)
		if !closed {
			l.failAt(l.start, "this string is not closed")
		}
		return tokenString, n
	case '@':
		n := languageLength(s[1:])
		if n == 0 {
			l.failAt(l.start, "expected a language tag after @")
		}
		if strings.HasPrefix(s[1+n:], "--") && isASCIILetter(byteAt(s, n+3)) {
			direction := s[n+3:][:languageLength(s[n+3:])]
			if !term.IsDirection(direction) {
				l.failAt(l.start+n+3, "a base direction is ltr or rtl")
			}
			n += len("--") + len(direction)
		}
		return tokenLanguage, 1 + n
	case '+', '-', '.', '0', '1', '2', '3', '4', '5', '6', '7', '8', '9':
		return scanNumber(s)
	case '_':
		if first, _ := utf8.DecodeRuneInString(s[min(2, len(s)):]); second == ':' && len(s) > 2 && isVarStart(first) {
			return tokenBlank, 2 + nameLength(s[2:])
		}
		l.failAt(l.start, "expected a blank node label, such as _:b")
	}
	return l.scanName(s)
}

// tripleSymbolLength measures a bracket of a triple term, a reified triple or an annotation.
func tripleSymbolLength(s string) int {
	if second := byteAt(s, 1); second == '<' || second == '>' || second == '|' || second == '}' {
		for _, symbol := range [...]string{"<<(", ")>>", "<<", ">>", "{|", "|}"} {
			if strings.HasPrefix(s, symbol) {
				return len(symbol)
			}
		}
	}
	return 0
}

func (l *lexer) scanName(s string) (tokenKind, int) {
	first, _ := utf8.DecodeRuneInString(s)
	if first != ':' && !isLetter(first) {
		l.failAt(l.start, "unexpected character %q (%U)", first, first)
	}
	n := nameLength(s[:min(len(s), maxPrefixBytes)])
	if byteAt(s, n) == ':' {
		return tokenPrefixed, n + 1 + localLength(s[n+1:])
	}
	return tokenWord, varLength(s)
}

// scanNumber takes a sign or a point that starts no number as a symbol.
func scanNumber(s string) (tokenKind, int) {
	sign := 0
	if s[0] == '+' || s[0] == '-' {
		sign = 1
	}
	kind, n := tokenInteger, skipDigits(s, sign)
	if byteAt(s, n) == '.' {
		if end := skipDigits(s, n+1); end > n+1 || n > sign && exponentLength(s[end:]) > 0 {
			kind, n = tokenDecimal, end
		}
	}
	if n == sign {
		return tokenSymbol, 1
	}
	if exponent := exponentLength(s[n:]); exponent > 0 {
		return tokenDouble, n + exponent
	}
	return kind, n
}

func exponentLength(s string) int {
	if byteAt(s, 0)|0x20 != 'e' {
		return 0
	}
	digits := 1
	if c := byteAt(s, 1); c == '+' || c == '-' {
		digits++
	}
	if end := skipDigits(s, digits); end > digits {
		return end
	}
	return 0
}

func skipDigits(s string, i int) int {
	for isDigit(byteAt(s, i)) {
		i++
	}
	return i
}

func commentLength(s string) int {
	if n := strings.IndexAny(s, "\r\n"); n >= 0 {
		return n
	}
	return len(s)
}

// iriLength measures from "<" through ">", or else up to the byte that no IRI may hold.
func iriLength(s string) (n int, closed bool) {
	for n = 1; n < len(s); n++ {
		switch c := s[n]; {
		case c == '>':
			return n + 1, true
		case c == '\\':
			if _, size := codePoint(s[n:]); size == 0 {
				return n, false
			}
		case barredFromIRI(rune(c)):
			return n, false
		}
	}
	return n, false
}

func barredFromIRI(r rune) bool {
	switch r {
	case '<', '>', '"', '{', '}', '|', '^', '`', '\\':
		return true
	}
	return r <= ' '
}

// quoteLength is 3 for a long string and 1 for a short one.
func quoteLength(s string) int {
	if len(s) >= 3 && s[1] == s[0] && s[2] == s[0] {
		return 3
	}
	return 1
}

func stringLength(s string) (n int, closed bool) {
	quote := s[:quoteLength(s)]
	for n = len(quote); n < len(s); n++ {
		switch c := s[n]; {
		case c == '\\':
			n++
		case c == s[0] && strings.HasPrefix(s[n:], quote):
			return n + len(quote), true
		case len(quote) == 1 && (c == '\n' || c == '\r'):
			return n, false
		}
	}
	return len(s), false
}

func languageLength(s string) int {
	n := 0
	for isASCIILetter(byteAt(s, n)) {
		n++
	}
	alphanumeric := func(i int) bool { return isASCIILetter(byteAt(s, i)) || isDigit(byteAt(s, i)) }
	for n > 0 && byteAt(s, n) == '-' && alphanumeric(n+1) {
		for n++; alphanumeric(n); {
			n++
		}
	}
	return n
}

// varLength measures a VARNAME.
func varLength(s string) int {
	for i, r := range s {
		if !isVarStart(r) && (i == 0 || !isCombining(r)) {
			return i
		}
	}
	return len(s)
}

// nameLength measures a run of PN_CHARS and points that does not end in a point.
func nameLength(s string) int {
	for i, r := range s {
		if r != '.' && !isNameChar(r) {
			s = s[:i]
			break
		}
	}
	return len(strings.TrimRight(s, "."))
}

// localLength measures a PN_LOCAL.
func localLength(s string) int {
	n := 0
	for i := 0; i < len(s); {
		r, size := utf8.DecodeRuneInString(s[i:])
		switch {
		case isVarStart(r), r == ':', i > 0 && (r == '.' || isNameChar(r)):
		case r == '%' && isHex(byteAt(s, i+1)) && isHex(byteAt(s, i+2)):
			size = 3
		case r == '\\' && strings.IndexByte(`_~.-!$&'()*+,;=/?#@%`, byteAt(s, i+1)) >= 0:
			size = 2
		default:
			return n
		}
		if i += size; r != '.' {
			n = i
		}
	}
	return n
}

// byteAt returns 0 past the end.
func byteAt(s string, i int) byte {
	if i < len(s) {
		return s[i]
	}
	return 0
}

func isDigit(c byte) bool       { return c-'0' <= 9 }
func isASCIILetter(c byte) bool { return (c|0x20)-'a' < 26 }
func isHex(c byte) bool         { return isDigit(c) || (c|0x20)-'a' < 6 }
func isVarStart(r rune) bool    { return isLetter(r) || r == '_' || '0' <= r && r <= '9' }
func isNameChar(r rune) bool    { return isVarStart(r) || r == '-' || isCombining(r) }

func isCombining(r rune) bool {
	return r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// isLetter is PN_CHARS_BASE.
func isLetter(r rune) bool {
	if r < utf8.RuneSelf {
		return isASCIILetter(byte(r))
	}
	for _, span := range [...][2]rune{
		{0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D}, {0x37F, 0x1FFF}, {0x200C, 0x200D},
		{0x2070, 0x218F}, {0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
	} {
		if span[0] <= r && r <= span[1] {
			return true
		}
	}
	return false
}

// is reports whether the token is a symbol, or a keyword in any case. No other
// kind of token can be spelled like either.
func (l *lexer) is(text string) bool {
	return len(l.text) == len(text) && strings.EqualFold(l.text, text)
}

// accept moves past the token if it is the given symbol or keyword.
func (l *lexer) accept(text string) bool {
	ok := l.is(text)
	if ok {
		l.next()
	}
	return ok
}

func (l *lexer) expect(text string) {
	if !l.accept(text) {
		l.unexpected(`"` + text + `"`)
	}
}

// unexpected fails at the token, saying what should have stood there.
func (l *lexer) unexpected(wanted string) {
	switch {
	case l.kind == tokenEnd:
		l.failAt(len(strings.TrimRight(l.source, " \t\r\n")), "expected %s, but the query ends here", wanted)
	case l.is("<") && isASCIILetter(byteAt(l.source, l.end())):
		n, _ := iriLength(l.source[l.start:])
		switch c := byteAt(l.source, l.start+n); c {
		case 0, '\r', '\n':
			l.failAt(l.start+n, `expected ">" to close the IRI`)
		case ' ':
			l.failAt(l.start+n, `space inside an IRI; write %%20, or close the IRI with ">"`)
		default:
			l.failAt(l.start+n, "%q is not allowed inside an IRI", c)
		}
	case l.kind == tokenWord && foreignKeyword(l.text) != "":
		l.failAt(l.start, "%s", foreignKeyword(l.text))
	case l.kind == tokenSymbol || l.kind == tokenWord:
		l.failAt(l.start, `expected %s, found "%s"`, wanted, shorten(l.text))
	}
	l.failAt(l.start, "expected %s, found %s", wanted, shorten(l.text))
}
