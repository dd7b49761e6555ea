package update

import (
	"strings"
	"unicode/utf8"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func isStatement(keys [4][]byte) bool {
	return isTriple([3][]byte(keys[:3])) && (len(keys[3]) == 0 || term.KindOf(keys[3]).CanBeSubject() && isTerm(keys[3]))
}

func isTriple(keys [3][]byte) bool {
	return term.KindOf(keys[0]).CanBeSubject() && term.KindOf(keys[1]) == term.IRI && isTerm(keys[0]) && isTerm(keys[1]) && isTerm(keys[2])
}

// isTerm reports whether a store may hold a term that an expression or an endpoint gave: whether it can be dumped and loaded again.
func isTerm(key []byte) bool {
	switch term.KindOf(key) {
	case term.IRI:
		return iri.Valid(string(key[1:]))
	case term.Typed:
		return iri.Valid(string(term.AppendDatatype(nil, key)))
	case term.Triple:
		return term.Nesting(key) <= term.MaxNesting && isTriple(term.Parts(key))
	default:
		return true
	}
}

// IsWellFormed reports whether RDF's syntaxes can spell a term that a program has made.
func IsWellFormed(t rdf.Term) bool {
	switch t.Kind() {
	case rdf.KindIRI:
		return iri.Valid(t.Value())
	case rdf.KindBlank:
		return syntax.IsName([]byte(t.Value()), syntax.IsNameStart)
	case rdf.KindLiteral:
		return utf8.ValidString(t.Value()) && iri.Valid(t.Datatype()) && (t.Language() == "" || isLanguageTag(t.Language()))
	case rdf.KindTriple:
		s, p, o := t.Triple()
		return (s.Kind() == rdf.KindIRI || s.Kind() == rdf.KindBlank) && p.Kind() == rdf.KindIRI && IsWellFormed(s) && IsWellFormed(p) && IsWellFormed(o)
	default:
		return false
	}
}

func isLanguageTag(tag string) bool {
	allowed := "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
	for i, part := range strings.Split(tag, "-") {
		if i == 1 {
			allowed += "0123456789"
		}
		if part == "" || strings.Trim(part, allowed) != "" {
			return false
		}
	}
	return true
}
