package jsonld

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/container"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfxml"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// exactDigits is how many decimal digits a float64 always keeps.
const exactDigits = 15

// readJSON decodes a whole object or array. Numbers are float64, or json.Number if they are long integers.
func readJSON(in *container.Stream, limit int) (tree any, err error) {
	text := in.Rest
	for !in.Ended && len(text) <= limit {
		if text, err = in.Fill(text, min(2*len(text)+1, limit+1)); err != nil {
			return nil, err
		}
	}
	if len(text) > limit {
		return nil, &syntax.Error{Cause: syntax.TooLong("the JSON-LD document", limit) + ": split it, or convert it to N-Quads"}
	}
	if f, ok := checkJSON(text); !ok {
		return nil, syntax.ErrorAt(text, 1, f.At, f.Cause)
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	err = decoder.Decode(&tree)
	if bad, ok := errors.AsType[*json.SyntaxError](err); ok {
		return nil, syntax.ErrorAt(text, 1, int(bad.Offset)-1, "not JSON: "+bad.Error())
	} else if err != nil {
		return nil, syntax.ErrorAt(text, 1, len(bytes.TrimRight(text, " \t\r\n")), "the JSON is cut short")
	}
	if end := rdfxml.SkipSpaces(text, int(decoder.InputOffset())); end < len(text) {
		return nil, syntax.ErrorAt(text, 1, end, "text after the end of the JSON document")
	}
	if start := rdfxml.SkipSpaces(text, 0); text[start] != '{' && text[start] != '[' {
		return nil, syntax.ErrorAt(text, 1, start, "a JSON-LD document is an object or an array")
	}
	return withFloats(tree), nil
}

// checkJSON finds deep nesting, and what encoding/json would turn into U+FFFD.
func checkJSON(text []byte) (f syntax.Fault, ok bool) {
	if !utf8.Valid(text) {
		return syntax.Fault{At: syntax.ValidPrefix(text), Cause: syntax.NotUTF8}, false
	}
	l := syntax.Lexer{Doc: &syntax.Document{}, Text: text}
	depth, inString := 0, false
	for i := 0; i < len(text) && !l.Failed; i++ {
		switch c := text[i]; {
		case c == '\\' && syntax.ByteAt(text, i+1) == 'u':
			_, end := l.CodePoint(i)
			i = end - 1
		case c == '\\':
			i++
		case c == '"':
			inString = !inString
		case inString:
		case c == '}' || c == ']':
			depth--
		case c == '{' || c == '[':
			if depth++; depth > syntax.MaxDepth {
				l.Fail(i, syntax.TooDeep())
			}
		}
	}
	return l.Fault, !l.Failed
}

func withFloats(value any) any {
	switch v := value.(type) {
	case jsonObject:
		for key, item := range v {
			v[key] = withFloats(item)
		}
	case []any:
		for i, item := range v {
			v[i] = withFloats(item)
		}
	case json.Number:
		if f, err := v.Float64(); err == nil && (len(v) <= exactDigits || strings.ContainsAny(string(v), ".eE")) {
			return f
		}
	}
	return value
}

// jsonNumeral returns the lexical form and datatype that JSON-LD gives a number, or "" for other values.
func jsonNumeral(value any, asDouble bool) (lexical, datatype string) {
	f, ok := value.(float64)
	long, isLong := value.(json.Number)
	if isLong {
		var err error
		f, err = long.Float64()
		ok = err == nil
	}
	switch integer := !asDouble && f == math.Trunc(f) && math.Abs(f) < 1e21; {
	case !ok:
		return "", ""
	case integer && isLong:
		return string(long), syntax.XSDInteger
	case integer && f == 0:
		return "0", syntax.XSDInteger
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

// appendCanonicalJSON appends a value as RFC 8785 spells it, the lexical form of rdf:JSON.
func appendCanonicalJSON(dst []byte, value any) []byte {
	switch v := value.(type) {
	case jsonObject:
		keys := slices.SortedFunc(maps.Keys(v), func(a, b string) int {
			return slices.Compare(utf16.Encode([]rune(a)), utf16.Encode([]rune(b)))
		})
		dst = append(dst, '{')
		for _, key := range keys {
			dst = append(appendCanonicalJSON(append(appendJSONString(dst, key), ':'), v[key]), ',')
		}
		return append(bytes.TrimSuffix(dst, []byte{','}), '}')
	case []any:
		dst = append(dst, '[')
		for _, item := range v {
			dst = append(appendCanonicalJSON(dst, item), ',')
		}
		return append(bytes.TrimSuffix(dst, []byte{','}), ']')
	case string:
		return appendJSONString(dst, v)
	case float64:
		if v == 0 {
			return append(dst, '0')
		}
	}
	text, _ := json.Marshal(value) // a finite number, a boolean or null
	return append(dst, text...)
}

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
