package results

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/cpuref/scan"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

var (
	csvSpecials = scan.NewSet(func(c byte) bool { return strings.IndexByte("\",\r\n", c) >= 0 })
	// A spreadsheet may also split cells at semicolons and tabs, by its locale.
	spreadsheetSpecials = scan.NewSet(func(c byte) bool { return csvSpecials.Has(c) || c == ';' || c == '\t' })
)

func delimitedHeader(names []string, mark, separator, end string) []byte {
	var b []byte
	for i, name := range names {
		if i > 0 {
			b = append(b, separator...)
		}
		b = append(append(b, mark...), name...)
	}
	return append(b, end...)
}

func appendTSVRow(dst []byte, keys [][]byte) []byte {
	for i, key := range keys {
		if i > 0 {
			dst = append(dst, '\t')
		}
		switch {
		case len(key) == 0:
		case term.KindOf(key) == term.IRI:
			dst = serialize.AppendIRI(dst, key[1:])
		case isBare(key):
			dst = append(dst, term.Lexical(key)...)
		default:
			dst = serialize.AppendTerm(dst, key)
		}
	}
	return append(dst, '\n')
}

// isBare reports whether Turtle reads a literal's lexical form, with no quotes, as that literal.
func isBare(key []byte) bool {
	const boolean = string(term.Typed) + term.XSD + "boolean\x00"
	switch term.KindOf(key) {
	case term.Typed:
		return string(key) == boolean+"true" || string(key) == boolean+"false"
	case term.Number:
		var datatype [64]byte
		switch lexical := term.Lexical(key); string(term.AppendDatatype(datatype[:0], key)) {
		case term.XSD + "integer":
			return true
		case term.XSD + "decimal":
			return bytes.IndexByte(lexical[:len(lexical)-1], '.') >= 0
		case term.XSD + "double":
			return bytes.ContainsAny(lexical, "eE")
		}
	}
	return false
}

func appendCSVRow(dst []byte, keys [][]byte, spreadsheet bool) []byte {
	start := len(dst)
	for i, key := range keys {
		if i > 0 {
			dst = append(dst, ',')
		}
		switch {
		case len(key) == 0:
		case term.KindOf(key) == term.IRI && !spreadsheet && csvSpecials.Index(key) == len(key):
			dst = append(dst, key[1:]...)
		default:
			dst = appendCSVCell(dst, key, spreadsheet)
		}
	}
	if len(keys) == 1 && len(dst) == start {
		dst = append(dst, `""`...) // many readers drop an empty line
	}
	return append(dst, '\r', '\n')
}

func appendCSVCell(dst, key []byte, spreadsheet bool) []byte {
	text, lead, specials := term.Lexical(key), "", csvSpecials
	if term.KindOf(key) == term.Triple {
		text = appendCSVTriple(nil, key)
	}
	if spreadsheet {
		specials = spreadsheetSpecials
	}
	if term.KindOf(key) == term.Blank {
		lead = "_:"
	} else if spreadsheet && startsFormula(text) && !isFiniteNumber(key) {
		lead = "'"
	}
	if specials.Index(text) == len(text) {
		return append(append(dst, lead...), text...)
	}
	dst = append(append(dst, '"'), lead...)
	for {
		quote := bytes.IndexByte(text, '"')
		if quote < 0 {
			return append(append(dst, text...), '"')
		}
		dst, text = append(append(dst, text[:quote+1]...), '"'), text[quote+1:]
	}
}

// appendCSVTriple writes the text of a triple term's cell. A literal in it is its lexical form, in quotes.
func appendCSVTriple(dst, key []byte) []byte {
	dst = append(dst, "<<( "...)
	for _, part := range term.Parts(key) {
		switch kind := term.KindOf(part); {
		case kind == term.Triple:
			dst = appendCSVTriple(dst, part)
		case kind == term.Blank:
			dst = serialize.AppendTerm(dst, part)
		case kind.IsLiteral():
			dst = append(append(append(dst, '"'), bytes.ReplaceAll(term.Lexical(part), []byte(`"`), []byte(`""`))...), '"')
		default:
			dst = append(dst, term.Lexical(part)...)
		}
		dst = append(dst, ' ')
	}
	return append(dst, ")>>"...)
}

// startsFormula looks past blanks, which some spreadsheets trim, and knows the
// full-width signs, which some take as their ASCII twins.
func startsFormula(text []byte) bool {
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		switch r {
		case '=', '+', '-', '@', '\t', '\r', '\n', '＝', '＋', '－', '＠':
			return true
		}
		if unicode.IsGraphic(r) && !unicode.IsSpace(r) {
			return false
		}
		text = text[size:]
	}
	return false
}

// isFiniteNumber reports whether key is a valid number other than INF, which a
// spreadsheet reads as a number whatever its sign.
func isFiniteNumber(key []byte) bool {
	return term.KindOf(key) == term.Number && key[len(key)-1] != 'F'
}
