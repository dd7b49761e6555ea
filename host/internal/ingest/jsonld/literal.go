package jsonld

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

func (p *parser) literal(it *item) syntax.Node {
	v, implied := it.value, syntax.XSDBoolean
	lexical := v.text
	switch {
	case it.datatype == "@json":
		return p.Typed(p.appendCanonical(nil, v), syntax.Node{Key: syntax.RDFKey + "JSON"})
	case v.kind == isString && it.datatype == "":
		return p.Text([]byte(v.text), it.language, it.direction)
	case v.kind == isNumber:
		if lexical, implied = numeral(v.text, it.datatype == syntax.XSDDouble); implied == "" {
			return p.Invalid("the number " + syntax.Brief(v.text) + " is out of range")
		}
	}
	return p.Typed([]byte(lexical), p.IRI(cmp.Or(it.datatype, implied)))
}

// numeral returns the lexical form and datatype that JSON-LD gives a number, or "" if it is out of range.
// An integer keeps all its digits, where a float64 would not.
func numeral(text string, asDouble bool) (lexical, datatype string) {
	f, err := strconv.ParseFloat(text, 64)
	switch integer := !asDouble && f == math.Trunc(f) && math.Abs(f) < 1e21; {
	case err != nil:
		return "", ""
	case integer && f == 0:
		return "0", syntax.XSDInteger
	case integer && !strings.ContainsAny(text, ".eE"):
		return text, syntax.XSDInteger
	case integer:
		return strconv.FormatFloat(f, 'f', 0, 64), syntax.XSDInteger
	}
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(f, 'E', -1, 64), "E")
	if !strings.Contains(mantissa, ".") {
		mantissa += ".0"
	}
	power, _ := strconv.Atoi(exponent)
	return mantissa + "E" + strconv.Itoa(power), syntax.XSDDouble
}

// appendCanonical appends a value as RFC 8785 spells it, the lexical form of rdf:JSON.
func (p *parser) appendCanonical(dst []byte, v *value) []byte {
	if len(dst) > p.Doc.MaxTerm {
		p.failAt(v, syntax.TooLong("a JSON literal", p.Doc.MaxTerm))
		return dst
	}
	switch v.kind {
	case isObject:
		dst = append(dst, '{')
		for _, m := range slices.SortedFunc(slices.Values(v.items), func(a, b *value) int {
			return slices.Compare(utf16.Encode([]rune(a.key)), utf16.Encode([]rune(b.key)))
		}) {
			dst = append(p.appendCanonical(append(appendJSONString(dst, m.key), ':'), m), ',')
		}
		return append(bytes.TrimSuffix(dst, []byte{','}), '}')
	case isArray:
		dst = append(dst, '[')
		for item := range p.elements(v) {
			dst = append(p.appendCanonical(dst, item), ',')
		}
		return append(bytes.TrimSuffix(dst, []byte{','}), ']')
	case isString:
		return appendJSONString(dst, v.text)
	case isNumber:
		if f, err := strconv.ParseFloat(v.text, 64); f == 0 {
			return append(dst, '0')
		} else if err == nil && (len(v.text) <= exactDigits || strings.ContainsAny(v.text, ".eE")) {
			text, _ := json.Marshal(f) // which spells numbers as JavaScript does
			return append(dst, text...)
		}
	}
	return append(dst, v.text...)
}

// exactDigits is how many decimal digits a float64 always keeps.
const exactDigits = 15

func appendJSONString(dst []byte, s string) []byte {
	dst = append(dst, '"')
	for _, c := range []byte(s) {
		if i := strings.IndexByte("\"\\\b\t\n\f\r", c); i >= 0 {
			dst = append(dst, '\\', `"\btnfr`[i])
		} else if c < ' ' {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		} else {
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}
