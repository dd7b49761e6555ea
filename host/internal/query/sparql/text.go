package sparql

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// decodeText returns a query as valid UTF-8 with no byte order mark.
func decodeText(text string) (string, *Error) {
	// A query starts with an ASCII character, so a NUL beside it shows UTF-16 with no mark.
	switch {
	case strings.HasPrefix(text, "\xff\xfe"), len(text) > 1 && text[0] != 0 && text[1] == 0:
		return decodeUTF16(text, 1)
	case strings.HasPrefix(text, "\xfe\xff"), len(text) > 1 && text[0] == 0 && text[1] != 0:
		return decodeUTF16(text, 0)
	}
	text = strings.TrimPrefix(text, "\ufeff")
	if !utf8.ValidString(text) {
		for i, r := range text {
			if r == utf8.RuneError && !strings.HasPrefix(text[i:], "\ufffd") {
				return "", newError(text, i, "the query is not UTF-8; save it as UTF-8")
			}
		}
	}
	return text, nil
}

// decodeUTF16 takes the position of the high byte in each pair.
func decodeUTF16(text string, high int) (string, *Error) {
	unit := func(i int) rune {
		if i+1 >= len(text) {
			return 0xDC00 // half a unit is as wrong as half a surrogate pair
		}
		return rune(text[i+high])<<8 | rune(text[i+1-high])
	}
	var out []byte
	for i := 0; i < len(text); i += 2 {
		r := unit(i)
		if utf16.IsSurrogate(r) {
			i += 2
			if r = utf16.DecodeRune(r, unit(i)); r == utf8.RuneError || i+1 >= len(text) {
				return "", newError(string(out), len(out), "the query starts as UTF-16 but is not valid UTF-16; save it as UTF-8")
			}
		}
		if r != '\ufeff' || i > 0 {
			out = utf8.AppendRune(out, r)
		}
	}
	return string(out), nil
}

// codePoint reads the \uXXXX or \UXXXXXXXX at the start of s. The size is 0 if there is none.
func codePoint(s string) (r rune, size int) {
	switch {
	case strings.HasPrefix(s, `\u`) && len(s) >= 6:
		size = 6
	case strings.HasPrefix(s, `\U`) && len(s) >= 10:
		size = 10
	default:
		return 0, 0
	}
	n, err := strconv.ParseUint(s[2:size], 16, 31)
	if err != nil {
		return 0, 0
	}
	return rune(n), size
}

// expandEscapes replaces the code point escapes that stand outside strings and
// IRIs. The lexer reads those inside, so that "\u0022" and "\\u0041" mean what
// they do in Turtle.
func expandEscapes(text string) string {
	if !strings.Contains(text, `\u`) && !strings.Contains(text, `\U`) {
		return text
	}
	out := make([]byte, 0, len(text))
	for rest := text; rest != ""; {
		n := 1
		switch rest[0] {
		case '#':
			n = commentLength(rest)
		case '"', '\'':
			n, _ = stringLength(rest)
		case '<':
			if length, closed := iriLength(rest); closed {
				n = length
			}
		case '\\':
			if r, size := codePoint(rest); size > 0 && utf8.ValidRune(r) {
				out, rest = utf8.AppendRune(out, r), rest[size:]
				continue
			}
			n = min(2, len(rest))
		}
		out, rest = append(out, rest[:n]...), rest[n:]
	}
	return string(out)
}

// unescape returns the text of a string or an IRI that lies between two offsets.
func (l *lexer) unescape(from, to int) string {
	s := l.source[from:to]
	if !strings.Contains(s, `\`) {
		return s
	}
	out := make([]byte, 0, len(s))
	for s != "" {
		if s[0] != '\\' {
			out, s = append(out, s[0]), s[1:]
			continue
		}
		if i := strings.IndexByte(`tbnrf"'\`, byteAt(s, 1)); i >= 0 {
			out, s = append(out, "\t\b\n\r\f\"'\\"[i]), s[2:]
			continue
		}
		r, size := codePoint(s)
		if size == 0 {
			l.failAt(to-len(s), `unknown escape; write \\ for a backslash`)
		}
		if utf16.IsSurrogate(r) && !l.strict {
			low, more := codePoint(s[size:])
			if pair := utf16.DecodeRune(r, low); pair != utf8.RuneError {
				r, size = pair, size+more
			}
		}
		if !utf8.ValidRune(r) {
			l.failAt(to-len(s), "%s is not a Unicode character", s[:size])
		}
		out, s = utf8.AppendRune(out, r), s[size:]
	}
	return string(out)
}
