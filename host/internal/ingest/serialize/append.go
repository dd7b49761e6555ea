package serialize

import (
	"strings"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

var stringEscapes = scan.NewSet(func(c byte) bool { return c < ' ' || c == '"' || c == '\\' || c == 0x7f })

// AppendTerm appends a key as N-Triples writes it, which holds no tab, line end
// or other ASCII control character. It equals rdf.Term.String.
func AppendTerm(dst, key []byte) []byte {
	switch term.KindOf(key) {
	case term.IRI:
		return AppendIRI(dst, key[1:])
	case term.Blank:
		return append(append(dst, '_'), key...)
	case term.String:
		return AppendQuoted(dst, key[1:])
	case term.Lang:
		return append(append(AppendQuoted(dst, term.Lexical(key)), '@'), term.Language(key)...)
	case term.Triple:
		dst = append(dst, "<<( "...)
		for _, part := range term.Parts(key) {
			dst = append(AppendTerm(dst, part), ' ')
		}
		return append(dst, ")>>"...)
	default:
		var datatype [128]byte
		dst = append(AppendQuoted(dst, term.Lexical(key)), "^^"...)
		return AppendIRI(dst, term.AppendDatatype(datatype[:0], key))
	}
}

// AppendIRI appends an IRI in angle brackets.
func AppendIRI(dst, iri []byte) []byte {
	dst = append(dst, '<')
	for {
		n := syntax.IRIEscapes.Index(iri)
		dst = append(dst, iri[:n]...)
		if n == len(iri) {
			return append(dst, '>')
		}
		dst, iri = AppendCodePoint(dst, rune(iri[n])), iri[n+1:]
	}
}

// AppendQuoted appends text in double quotes, with escapes that are those of both N-Triples and JSON.
func AppendQuoted(dst, text []byte) []byte {
	dst = append(dst, '"')
	for {
		n := stringEscapes.Index(text)
		dst = append(dst, text[:n]...)
		if n == len(text) {
			return append(dst, '"')
		}
		if i := strings.IndexByte("\"\\\n\r\t", text[n]); i >= 0 {
			dst = append(dst, '\\', `"\nrt`[i])
		} else {
			dst = AppendCodePoint(dst, rune(text[n]))
		}
		text = text[n+1:]
	}
}

// AppendCodePoint appends \uXXXX, or \UXXXXXXXX where four digits are too few.
func AppendCodePoint(dst []byte, r rune) []byte {
	letter, shift := byte('u'), 12
	if r > 0xFFFF {
		letter, shift = 'U', 28
	}
	for dst = append(dst, '\\', letter); shift >= 0; shift -= 4 {
		dst = append(dst, "0123456789ABCDEF"[r>>shift&15])
	}
	return dst
}

// AppendStatement appends a line of N-Quads, or of N-Triples if graph is empty.
func AppendStatement(dst, subject, predicate, object, graph []byte) []byte {
	dst = append(AppendTerm(dst, subject), ' ')
	dst = append(AppendTerm(dst, predicate), ' ')
	dst = AppendTerm(dst, object)
	if len(graph) > 0 {
		dst = AppendTerm(append(dst, ' '), graph)
	}
	return append(dst, " .\n"...)
}
