package term

import (
	"bytes"
	"cmp"
	"math"
	"strconv"
)

// numericTypes lists XSD's numeric datatypes. A type's position is its code in
// stored keys, so the order is part of the store format.
var numericTypes = [...]struct{ name, least, most string }{
	{name: "integer"}, {name: "decimal"}, {name: "float"}, {name: "double"},
	{"long", "-9223372036854775808", "9223372036854775807"},
	{"int", "-2147483648", "2147483647"},
	{"short", "-32768", "32767"},
	{"byte", "-128", "127"},
	{"nonNegativeInteger", "0", ""},
	{"positiveInteger", "1", ""},
	{"nonPositiveInteger", "", "0"},
	{"negativeInteger", "", "-1"},
	{"unsignedLong", "0", "18446744073709551615"},
	{"unsignedInt", "0", "4294967295"},
	{"unsignedShort", "0", "65535"},
	{"unsignedByte", "0", "255"},
}

// NumberType is one of the four types that arithmetic knows, in order of promotion.
type NumberType uint8

// The values are the first positions in numericTypes. All later types derive from Integer.
const (
	Integer NumberType = iota
	Decimal
	Float
	Double
)

// Datatype returns the type's IRI.
func (t NumberType) Datatype() string {
	return [...]string{XSD + "integer", XSD + "decimal", XSD + "float", XSD + "double"}[t]
}

// AppendNumber is AppendTyped for a caller that knows the lexical form to be valid, and v to be its value.
func AppendNumber(dst, lexical []byte, t NumberType, v float64) []byte {
	if math.IsNaN(v) {
		return AppendTyped(dst, lexical, []byte(t.Datatype()))
	}
	return append(append(AppendValue(dst, Number, v), byte(t)), lexical...)
}

// TypeOfNumber returns the type that a Number key has in arithmetic.
func TypeOfNumber(key []byte) NumberType { return baseType(key[valueEnd]) }

func baseType(code byte) NumberType {
	if code > byte(Double) {
		return Integer
	}
	return NumberType(code)
}

// IsNumericDatatype reports whether an IRI names one of XSD's numeric types.
func IsNumericDatatype(iri []byte) bool {
	name, ok := bytes.CutPrefix(iri, []byte(XSD))
	if ok {
		_, ok = numericCode(name)
	}
	return ok
}

func numericCode(name []byte) (byte, bool) {
	for i := range numericTypes {
		if numericTypes[i].name == string(name) {
			return byte(i), true
		}
	}
	return 0, false
}

// number returns the code and value of a literal whose datatype has the given
// name in XSD, if that is a numeric type and the literal is valid and not NaN.
func number(s, name []byte) (code byte, v float64, ok bool) {
	if code, ok = numericCode(name); !ok {
		return 0, 0, false
	}
	t, base := &numericTypes[code], baseType(code)
	switch {
	case base >= Float && string(unsigned(s)) == "INF":
	case !isNumeral(s, base >= Decimal, base >= Float),
		t.least != "" && CompareNumerals(s, []byte(t.least)) < 0,
		t.most != "" && CompareNumerals(s, []byte(t.most)) > 0:
		return 0, 0, false
	}
	size := 64
	if base == Float {
		size = 32
	}
	v, _ = strconv.ParseFloat(string(s), size) // out of range gives an infinity, which sorts rightly
	return code, v, true
}

func isNumeral(s []byte, point, exponent bool) bool {
	s = unsigned(s)
	n := digits(s)
	s = s[n:]
	if point && len(s) > 0 && s[0] == '.' {
		fraction := digits(s[1:])
		n, s = n+fraction, s[1+fraction:]
	}
	if exponent && len(s) > 0 && s[0]|0x20 == 'e' {
		return n > 0 && isNumeral(s[1:], false, false)
	}
	return n > 0 && len(s) == 0
}

func unsigned(s []byte) []byte {
	if len(s) > 0 && (s[0] == '+' || s[0] == '-') {
		return s[1:]
	}
	return s
}

func digits(s []byte) int {
	n := 0
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return n
}

func trimZeros(s []byte) []byte {
	for len(s) > 0 && s[len(s)-1] == '0' {
		s = s[:len(s)-1]
	}
	return s
}

// SplitNumeral takes a valid xsd:decimal apart. The sign is -1, 0 or 1, whole
// has no leading zeros and fraction no trailing ones.
func SplitNumeral(s []byte) (sign int, whole, fraction []byte) {
	whole = unsigned(s)
	for len(whole) > 0 && whole[0] == '0' {
		whole = whole[1:]
	}
	if n := digits(whole); n < len(whole) {
		whole, fraction = whole[:n], trimZeros(whole[n+1:])
	}
	switch {
	case len(whole)+len(fraction) == 0:
		return 0, nil, nil
	case s[0] == '-':
		return -1, whole, fraction
	}
	return 1, whole, fraction
}

// CompareNumerals orders two valid xsd:decimal forms of any length by value.
func CompareNumerals(a, b []byte) int {
	signA, wholeA, fractionA := SplitNumeral(a)
	signB, wholeB, fractionB := SplitNumeral(b)
	if signA != signB {
		return cmp.Compare(signA, signB)
	}
	return signA * cmp.Or(cmp.Compare(len(wholeA), len(wholeB)),
		bytes.Compare(wholeA, wholeB), bytes.Compare(fractionA, fractionB))
}
