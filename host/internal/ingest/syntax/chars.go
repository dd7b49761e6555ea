package syntax

import (
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// The bytes at which a run of plain text stops. Sets that hold the bytes above ASCII
// do so to have them checked as UTF-8.
var (
	LineEnds    = scan.NewSet(func(c byte) bool { return c == '\n' || c == '\r' })
	asciiBytes  = scan.NewSet(func(c byte) bool { return c < utf8.RuneSelf })
	IRIEscapes  = scan.NewSet(func(c byte) bool { return !iri.Allowed(rune(c)) })
	IRIStops    = scan.NewSet(func(c byte) bool { return c >= utf8.RuneSelf || IRIEscapes.Has(c) })
	NameStops   = scan.NewSet(func(c byte) bool { return c >= utf8.RuneSelf || !IsNameChar(rune(c)) })
	stringStops = scan.NewSet(func(c byte) bool {
		return c >= utf8.RuneSelf || c == '"' || c == '\'' || c == '\\' || LineEnds.Has(c)
	})
)

func IsLetter(c byte) bool { return c|0x20-'a' < 26 }
func isDigit(c byte) bool  { return c-'0' <= 9 }
func IsSpace(c byte) bool  { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }
func IsHex(c byte) bool    { return isDigit(c) || c|0x20-'a' < 6 }

// IsNameBase is Turtle's PN_CHARS_BASE.
func IsNameBase(r rune) bool {
	if r < utf8.RuneSelf {
		return IsLetter(byte(r))
	}
	return 0xC0 <= r && r <= 0x2FF && r != 0xD7 && r != 0xF7 ||
		0x370 <= r && r <= 0x1FFF && r != 0x37E || r == 0x200C || r == 0x200D ||
		0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF || 0x3001 <= r && r <= 0xD7FF ||
		0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFFD || 0x10000 <= r && r <= 0xEFFFF
}

// IsNameStart reports whether r can start a blank node label or a local name.
func IsNameStart(r rune) bool { return IsNameBase(r) || r == '_' || '0' <= r && r <= '9' }

// IsNameChar is Turtle's PN_CHARS.
func IsNameChar(r rune) bool {
	return IsNameStart(r) || r == '-' || r == 0xB7 || 0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// RuneAt returns the character at b[i], or 0 at the end and for bytes that are not UTF-8.
func RuneAt(b []byte, i int) (r rune, size int) {
	if r, size = utf8.DecodeRune(b[i:]); r == utf8.RuneError && size <= 1 {
		return 0, size
	}
	return r, size
}

// ByteAt returns b[i], or 0 past the end.
func ByteAt(b []byte, i int) byte {
	if uint(i) < uint(len(b)) {
		return b[i]
	}
	return 0
}

// NameEnd returns the end of the name characters from b[i] on, with any dots between them.
func NameEnd(b []byte, i int) int {
	for {
		i += NameStops.Index(b[i:])
		next := i
		for ByteAt(b, next) == '.' {
			next++
		}
		if next == i && ByteAt(b, i) < utf8.RuneSelf {
			return i
		}
		r, size := RuneAt(b, next)
		if !IsNameChar(r) {
			return i
		}
		i = next + size
	}
}

// IsName reports whether all of b is a name whose first character passes first.
func IsName(b []byte, first func(rune) bool) bool {
	r, _ := RuneAt(b, 0)
	return first(r) && NameEnd(b, 0) == len(b)
}

// TagEnd returns the end of the language tag that starts at b[i], or i if there is none.
func TagEnd(b []byte, i int) int {
	start := i
	for IsLetter(ByteAt(b, i)) {
		i++
	}
	alphanumeric := func(i int) bool { return IsLetter(ByteAt(b, i)) || isDigit(ByteAt(b, i)) }
	for i > start && ByteAt(b, i) == '-' && alphanumeric(i+1) {
		for i++; alphanumeric(i); {
			i++
		}
	}
	return i
}

// NumeralEnd returns the end and XSD type of the Turtle number at b[i]. The end is i if there is none.
func NumeralEnd(b []byte, i int) (end int, datatype string) {
	digits := func(i int) int {
		for isDigit(ByteAt(b, i)) {
			i++
		}
		return i
	}
	unsigned := func(i int) int {
		if c := ByteAt(b, i); c == '+' || c == '-' {
			return i + 1
		}
		return i
	}
	start := unsigned(i)
	end, datatype = digits(start), XSDInteger
	mantissa := end
	if ByteAt(b, end) == '.' {
		if mantissa = digits(end + 1); mantissa > end+1 {
			end, datatype = mantissa, XSDDecimal
		}
	}
	if end == start {
		return i, ""
	}
	if ByteAt(b, mantissa)|0x20 == 'e' {
		if exponent := unsigned(mantissa + 1); digits(exponent) > exponent {
			return digits(exponent), XSDDouble
		}
	}
	return end, datatype
}
