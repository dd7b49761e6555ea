package term

import (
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

// number returns the code and value of a literal whose datatype has the given
// name in XSD, if that is a numeric type and the literal is valid and not NaN.
func number(lexical, name []byte) (code byte, v float64, ok bool) {
	for i := range numericTypes {
		t := &numericTypes[i]
		if t.name != string(name) {
			continue
		}
		s := string(lexical)
		floating := t.name == "float" || t.name == "double"
		switch {
		case floating && (s == "INF" || s == "+INF"):
			return byte(i), math.Inf(1), true
		case floating && s == "-INF":
			return byte(i), math.Inf(-1), true
		case !isNumeral(s, floating || t.name == "decimal", floating),
			t.least != "" && compareIntegers(s, t.least) < 0,
			t.most != "" && compareIntegers(s, t.most) > 0:
			return 0, 0, false
		}
		size := 64
		if t.name == "float" {
			size = 32
		}
		v, _ = strconv.ParseFloat(s, size) // out of range gives an infinity, which sorts rightly
		return byte(i), v, true
	}
	return 0, 0, false
}

func isNumeral(s string, point, exponent bool) bool {
	s = unsigned(s)
	n := digits(s)
	s = s[n:]
	if point && s != "" && s[0] == '.' {
		fraction := digits(s[1:])
		n, s = n+fraction, s[1+fraction:]
	}
	if exponent && s != "" && s[0]|0x20 == 'e' {
		return n > 0 && isNumeral(s[1:], false, false)
	}
	return n > 0 && s == ""
}

func unsigned(s string) string {
	if s != "" && (s[0] == '+' || s[0] == '-') {
		return s[1:]
	}
	return s
}

func digits[T string | []byte](s T) int {
	n := 0
	for n < len(s) && s[n]-'0' <= 9 {
		n++
	}
	return n
}

// compareIntegers has the sign of a - b, for valid numerals of any length.
func compareIntegers(a, b string) int {
	signA, a := magnitude(a)
	signB, b := magnitude(b)
	switch {
	case signA != signB:
		return signA - signB
	case len(a) != len(b):
		return signA * (len(a) - len(b))
	case a < b:
		return -signA
	case a > b:
		return signA
	}
	return 0
}

func magnitude(s string) (sign int, rest string) {
	rest = unsigned(s)
	for rest != "" && rest[0] == '0' {
		rest = rest[1:]
	}
	switch {
	case rest == "":
		return 0, ""
	case s[0] == '-':
		return -1, rest
	}
	return 1, rest
}
