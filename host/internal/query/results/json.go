package results

import (
	"strings"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const jsonFooter = "\n]}}\n"

var jsonSpecials = scan.NewSet(func(c byte) bool { return c < ' ' || c == '"' || c == '\\' || c == 0x7f })

func jsonHeader(names []string) []byte {
	b := []byte(`{"head":{"vars":[`)
	for i, name := range names {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendJSONString(b, []byte(name))
	}
	return append(b, `]},"results":{"bindings":[`...)
}

func jsonBindings(names []string) []string {
	bindings := make([]string, len(names))
	for i, name := range names {
		bindings[i] = string(appendJSONString(nil, []byte(name))) + `:{"type":`
	}
	return bindings
}

// appendJSONRow starts every row with a comma, since no worker knows whose row will be first.
func (w *Writer) appendJSONRow(dst []byte, keys [][]byte) []byte {
	dst = append(dst, ",\n{"...)
	start := len(dst)
	for i, key := range keys {
		if len(key) == 0 {
			continue
		}
		if len(dst) > start {
			dst = append(dst, ',')
		}
		dst = appendJSONTerm(append(dst, w.bindings[i]...), key)
	}
	return append(dst, '}')
}

// appendJSONTerm appends what follows {"type": in a term.
func appendJSONTerm(dst, key []byte) []byte {
	switch term.KindOf(key) {
	case term.IRI:
		dst = append(dst, `"uri"`...)
	case term.Blank:
		dst = append(dst, `"bnode"`...)
	case term.String:
		dst = append(dst, `"literal"`...)
	case term.Lang:
		language, direction := term.SplitTag(term.Language(key))
		if dst = appendJSONString(append(dst, `"literal","xml:lang":`...), language); direction != nil {
			dst = appendJSONString(append(dst, `,"its:dir":`...), direction)
		}
	case term.Triple:
		parts := term.Parts(key)
		dst = appendJSONTerm(append(dst, `"triple","value":{"subject":{"type":`...), parts[0])
		dst = appendJSONTerm(append(dst, `,"predicate":{"type":`...), parts[1])
		return append(appendJSONTerm(append(dst, `,"object":{"type":`...), parts[2]), "}}"...)
	default:
		dst = appendDatatype(append(dst, `"literal","datatype":`...), key, appendJSONString)
	}
	return append(appendJSONString(append(dst, `,"value":`...), term.Lexical(key)), '}')
}

// appendDatatype appends a literal's datatype IRI through format. The end of dst
// serves as scratch space, so that nothing is allocated.
func appendDatatype(dst, key []byte, format func(dst, iri []byte) []byte) []byte {
	start := len(dst)
	dst = term.AppendDatatype(dst, key)
	end := len(dst)
	dst = format(dst, dst[start:end])
	return append(dst[:start], dst[end:]...)
}

func appendJSONString(dst, text []byte) []byte {
	dst = append(dst, '"')
	for {
		n := jsonSpecials.Index(text)
		dst = append(dst, text[:n]...)
		if n == len(text) {
			return append(dst, '"')
		}
		if i := strings.IndexByte("\"\\\n\r\t", text[n]); i >= 0 {
			dst = append(dst, '\\', `"\nrt`[i])
		} else {
			dst = appendCodePoint(dst, rune(text[n]))
		}
		text = text[n+1:]
	}
}

// appendCodePoint appends \uXXXX, or \UXXXXXXXX where four digits are too few.
func appendCodePoint(dst []byte, r rune) []byte {
	letter, shift := byte('u'), 12
	if r > 0xFFFF {
		letter, shift = 'U', 28
	}
	for dst = append(dst, '\\', letter); shift >= 0; shift -= 4 {
		dst = append(dst, "0123456789ABCDEF"[r>>shift&15])
	}
	return dst
}
