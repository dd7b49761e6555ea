package results

import (
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

const jsonFooter = "\n]}}\n"

func jsonHeader(names []string) []byte {
	b := []byte(`{"head":{"vars":[`)
	for i, name := range names {
		if i > 0 {
			b = append(b, ',')
		}
		b = serialize.AppendQuoted(b, []byte(name))
	}
	return append(b, `]},"results":{"bindings":[`...)
}

func jsonBindings(names []string) []string {
	bindings := make([]string, len(names))
	for i, name := range names {
		bindings[i] = string(serialize.AppendQuoted(nil, []byte(name))) + `:{"type":`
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
		if dst = serialize.AppendQuoted(append(dst, `"literal","xml:lang":`...), language); direction != nil {
			dst = serialize.AppendQuoted(append(dst, `,"its:dir":`...), direction)
		}
	case term.Triple:
		parts := term.Parts(key)
		dst = appendJSONTerm(append(dst, `"triple","value":{"subject":{"type":`...), parts[0])
		dst = appendJSONTerm(append(dst, `,"predicate":{"type":`...), parts[1])
		return append(appendJSONTerm(append(dst, `,"object":{"type":`...), parts[2]), "}}"...)
	default:
		dst = appendDatatype(append(dst, `"literal","datatype":`...), key, serialize.AppendQuoted)
	}
	return append(serialize.AppendQuoted(append(dst, `,"value":`...), term.Lexical(key)), '}')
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
