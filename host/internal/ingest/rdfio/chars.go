package rdfio

import (
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// The bytes at which a run of plain text stops. Sets that hold the bytes above ASCII
// do so to have them checked as UTF-8.
var (
	wordEnds      = scan.NewSet(func(c byte) bool { return c <= ' ' || c == ',' || c == ';' || c == '[' })
	xmlChecked    = scan.NewSet(func(c byte) bool { return c >= utf8.RuneSelf || c < ' ' && c != '\n' && c != '\t' })
	xmlMarkup     = scan.NewSet(func(c byte) bool { return c == '<' || c == '&' })
	xmlTagStops   = scan.NewSet(func(c byte) bool { return c == '<' || c == '>' || c == '"' || c == '\'' || c == '[' })
	xmlValueStops = scan.NewSet(func(c byte) bool { return c < ' ' || xmlMarkup.Has(c) })
	lineEnds      = scan.NewSet(func(c byte) bool { return c == '\n' || c == '\r' })
	asciiBytes    = scan.NewSet(func(c byte) bool { return c < utf8.RuneSelf })
	iriEscapes    = scan.NewSet(func(c byte) bool { return !iri.Allowed(rune(c)) })
	stringEscapes = scan.NewSet(func(c byte) bool { return c < ' ' || c == '"' || c == '\\' || c == 0x7f })
	iriStops      = scan.NewSet(func(c byte) bool { return c >= utf8.RuneSelf || iriEscapes.Has(c) })
	nameStops     = scan.NewSet(func(c byte) bool { return c >= utf8.RuneSelf || !isNameChar(rune(c)) })
	stringStops   = scan.NewSet(func(c byte) bool {
		return c >= utf8.RuneSelf || c == '"' || c == '\'' || c == '\\' || lineEnds.Has(c)
	})
)

func isLetter(c byte) bool { return c|0x20-'a' < 26 }
func isDigit(c byte) bool  { return c-'0' <= 9 }
func isSpace(c byte) bool  { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
func isHex(c byte) bool    { return isDigit(c) || c|0x20-'a' < 6 }

// isNameBase is Turtle's PN_CHARS_BASE.
func isNameBase(r rune) bool {
	if r < utf8.RuneSelf {
		return isLetter(byte(r))
	}
	return 0xC0 <= r && r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		0x370 <= r && r <= 0x1FFF && r != 0x37E || r == 0x200C || r == 0x200D ||
		0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF || 0x3001 <= r && r <= 0xD7FF ||
		0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFFD || 0x10000 <= r && r <= 0xEFFFF
}

// isNameStart reports whether r can start a blank node label or a local name.
func isNameStart(r rune) bool { return isNameBase(r) || r == '_' || '0' <= r && r <= '9' }

// isNameChar is Turtle's PN_CHARS.
func isNameChar(r rune) bool {
	return isNameStart(r) || r == '-' || r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// runeAt returns the character at b[i], or 0 at the end and for bytes that are not UTF-8.
func runeAt(b []byte, i int) (r rune, size int) {
	if r, size = utf8.DecodeRune(b[i:]); r == utf8.RuneError && size <= 1 {
		return 0, size
	}
	return r, size
}

// byteAt returns b[i], or 0 past the end.
func byteAt(b []byte, i int) byte {
	if uint(i) < uint(len(b)) {
		return b[i]
	}
	return 0
}

// nameEnd returns the end of the name characters from b[i] on, with any dots between them.
func nameEnd(b []byte, i int) int {
	for {
		i += nameStops.Index(b[i:])
		next := i
		for byteAt(b, next) == '.' {
			next++
		}
		if next == i && byteAt(b, i) < utf8.RuneSelf {
			return i
		}
		r, size := runeAt(b, next)
		if !isNameChar(r) {
			return i
		}
		i = next + size
	}
}

// isName reports whether all of b is a name whose first character passes first.
func isName(b []byte, first func(rune) bool) bool {
	r, _ := runeAt(b, 0)
	return first(r) && nameEnd(b, 0) == len(b)
}

// tagEnd returns the end of the language tag that starts at b[i], or i if there is none.
func tagEnd(b []byte, i int) int {
	start := i
	for isLetter(byteAt(b, i)) {
		i++
	}
	alphanumeric := func(i int) bool { return isLetter(byteAt(b, i)) || isDigit(byteAt(b, i)) }
	for i > start && byteAt(b, i) == '-' && alphanumeric(i+1) {
		for i++; alphanumeric(i); {
			i++
		}
	}
	return i
}

// numeralEnd returns the end and XSD type of the Turtle number at b[i]. The end is i if there is none.
func numeralEnd(b []byte, i int) (end int, datatype string) {
	digits := func(i int) int {
		for isDigit(byteAt(b, i)) {
			i++
		}
		return i
	}
	unsigned := func(i int) int {
		if c := byteAt(b, i); c == '+' || c == '-' {
			return i + 1
		}
		return i
	}
	start := unsigned(i)
	end, datatype = digits(start), xsdInteger
	mantissa := end
	if byteAt(b, end) == '.' {
		if mantissa = digits(end + 1); mantissa > end+1 {
			end, datatype = mantissa, xsdDecimal
		}
	}
	if end == start {
		return i, ""
	}
	if byteAt(b, mantissa)|0x20 == 'e' {
		if exponent := unsigned(mantissa + 1); digits(exponent) > exponent {
			return digits(exponent), xsdDouble
		}
	}
	return end, datatype
}
