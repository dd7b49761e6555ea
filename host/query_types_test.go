package host

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// Each expression is held against itself on a term whose text must be read, since it comes through COALESCE.
func TestALiteralsTypeTellsWhatItsTextWould(t *testing.T) {
	text := loadPrefixes + `@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .
		:s :p :o, [], "", "a", "a"@en, "b"@en, "c"@EN-gb, "d"@ar--rtl, 1, 2, 1.5, "NaN"^^xsd:double, "x"^^xsd:integer, true, false,
			"2020-01-01"^^xsd:date, "2020-01-01T00:00:00Z"^^xsd:dateTime, "2020-01-01T00:00:00Z"^^xsd:dateTimeStamp,
			"P1D"^^xsd:duration, "x"^^:t, "y"^^:t, <<( :s :p "a"@en )>> .`
	for _, s := range []*Store{mustOpen(t, textInput(text), LoadOptions{}), mustOpen(t, Files(filepath.Join(keptStores, "v1-fast-rich.spk")), LoadOptions{})} {
		for _, expression := range []string{
			`LANG(?v)`, `DATATYPE(?v)`, `LANGDIR(?v)`, `hasLANG(?v)`, `hasLANGDIR(?v)`, `LANG(?v) = "en"`, `LANGMATCHES(LANG(?v), "en")`,
			`LANG(?v) != "" || isIRI(?v)`, `isLiteral(?v) && DATATYPE(?v) != xsd:boolean`, `CONCAT(LANG(?v), STR(?v))`, `LANG(?v) = LANG(?o)`,
		} {
			for _, shape := range []string{
				`SELECT * { ?s ?p ?v, ?o FILTER(%s) FILTER(?s = :s || sameTerm(?v, ?o)) } ORDER BY ?s ?p ?v ?o`,
				`SELECT ?v (%s AS ?x) { { ?s ?p ?v } UNION { VALUES ?v { UNDEF "new"@nl 7e0 } } BIND("o"@en AS ?o) } ORDER BY ?v`,
			} {
				got, err := answerText(t.Context(), s, fmt.Sprintf(shape, expression))
				want, wantErr := answerText(t.Context(), s, fmt.Sprintf(shape, strings.ReplaceAll(expression, "?v", "COALESCE(?v)")))
				if err != nil || wantErr != nil || got != want {
					t.Fatalf("%s in %s: got %v\n%.2000s\nwant %v\n%.2000s", expression, shape, err, got, wantErr, want)
				}
			}
		}
	}
}
