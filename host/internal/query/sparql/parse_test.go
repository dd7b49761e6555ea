package sparql

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"testing"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/cockroachdb/datadriven"
)

func describe(text string, strict bool) string {
	query, err := Parse(text, Options{Prefixes: map[string]string{"": "http://e/"}, Strict: strict})
	var refusal *Error
	if errors.As(err, &refusal) && refusal.Unsupported {
		return "unsupported " + err.Error()
	} else if err != nil {
		return err.Error()
	}
	return printer{query}.query()
}

func TestParse(t *testing.T) {
	datadriven.Walk(t, "testdata/parse", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string {
			return describe(d.Input, d.HasArg("strict"))
		})
	})
}

func asUTF16(text string, order binary.AppendByteOrder) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

func TestEncodingsAndLineEnds(t *testing.T) {
	for _, clean := range []string{"# é\nSELECT ?é {\n?é :p '🚀' }\n", "# é\nASK {\n'🚀' :p }\n"} {
		want := describe(clean, false)
		for name, text := range map[string]string{
			"BOM":               "\ufeff" + clean,
			"CRLF":              strings.ReplaceAll(clean, "\n", "\r\n"),
			"CR":                strings.ReplaceAll(clean, "\n", "\r"),
			"UTF-16LE":          asUTF16("\ufeff"+clean, binary.LittleEndian),
			"UTF-16BE":          asUTF16("\ufeff"+clean, binary.BigEndian),
			"UTF-16LE, no mark": asUTF16(clean, binary.LittleEndian),
			"UTF-16BE, no mark": asUTF16(clean, binary.BigEndian),
		} {
			if got := describe(text, false); got != want {
				t.Errorf("%s: got\n%s\nwant\n%s", name, got, want)
			}
		}
	}
}

func numbered(format string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i)
	}
	return b.String()
}

func TestRefusals(t *testing.T) {
	many := func(s string) string { return strings.Repeat(s, 100_000) }
	for name, c := range map[string]struct{ text, want string }{
		"Latin-1":        {"ASK {\n?s ?p 'caf\xe9' }", "query:2:11: the query is not UTF-8"},
		"half a unit":    {asUTF16("\ufeffASK {}", binary.LittleEndian) + "x", "not valid UTF-16"},
		"lone surrogate": {"\xff\xfe\x3d\xd8A\x00", "not valid UTF-16"},
		"empty":          {"", "query:1:1: expected SELECT"},
		"size":           {strings.Repeat(" ", MaxBytes+1), "longer than 32 MiB"},
		"groups":         {"ASK " + many("{"), "nested more than 200"},
		"subqueries":     {many("SELECT * {"), "nested more than 200"},
		"brackets":       {"ASK { FILTER " + many("("), "nested more than 200"},
		"calls":          {"ASK { FILTER " + many("STR("), "nested more than 200"},
		"exists":         {"ASK " + many("{ FILTER EXISTS "), "nested more than 200"},
		"lists":          {"ASK { " + many("("), "nested more than 200"},
		"blank nodes":    {"ASK { " + many("[ :p "), "nested more than 200"},
		"paths":          {"ASK { ?s " + many("("), "nested more than 200"},
		"sums":           {"ASK { FILTER(1" + many("+1"), "more than 10000 patterns"},
		"optionals":      {"ASK { " + many("OPTIONAL {}"), "more than 10000 patterns"},
		"path copies":    {"ASK { ?s (:p" + strings.Repeat("|:p", 200) + ") 1" + many(",1"), "more than 10000 patterns"},
		"variables":      {"ASK { VALUES (" + numbered("?v%d ", 10_001), "more than 10000 variables"},
		"expansion":      {"PREFIX a: <a:" + many("aaaaaaaaaa") + "> ASK { VALUES ?a { " + many("a: "), "more than 256 MiB"},
	} {
		if got := describe(c.text, false); !strings.Contains(got, c.want) || len(got) > 600 {
			t.Errorf("%s: got %.700s, want a short error with %q", name, got, c.want)
		}
	}
}

func TestLongListsAreWithinLimits(t *testing.T) {
	for _, text := range []string{
		"ASK { VALUES ?v {" + numbered(" :v%d", 100_000) + "} }",
		"ASK { FILTER(?v IN (0" + numbered(",%d", 100_000) + ")) }",
		"ASK { FILTER(false" + numbered("||?v=%d", 20_000) + ") }",
		"ASK { {}" + numbered("UNION { ?s :p %d }", 4000) + "}",
	} {
		if _, err := Parse(text, Options{Prefixes: map[string]string{"": "http://e/"}}); err != nil {
			t.Error(err)
		}
	}
}

const typicalQuery = `PREFIX ub: <http://swat.cse.lehigh.edu/onto/univ-bench.owl#>
SELECT ?x ?y ?z WHERE {
  ?x a ub:Student . ?y a ub:Faculty . ?z a ub:Course .
  ?x ub:advisor ?y . ?y ub:teacherOf ?z . ?x ub:takesCourse ?z }`

func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		typicalQuery,
		`BASE <http://e/a/> SELECT DISTINCT ?k (GROUP_CONCAT(DISTINCT ?v; SEPARATOR='\u0041') AS ?g) FROM <g> FROM NAMED :h
		{ ?k ^:a/(:b|!(:c|^a))* [ :p (1 -2.5 .3e4 ?v) ], _:b } GROUP BY ?k (?v+1 AS ?w) HAVING(COUNT(*)>?v) ORDER BY DESC(?k) LIMIT 1 OFFSET 2 VALUES ?k {UNDEF}`,
		`CONSTRUCT { _:a :p [] } { {?s ?p """x"""@en-GB} UNION { SELECT * { GRAPH ?g {} } } OPTIONAL { BIND(-?s*2 -1 AS ?b) FILTER(!BOUND(?b)) } MINUS {} }`,
		`DESCRIBE * :x\.y { FILTER NOT EXISTS { SERVICE SILENT ?s {} } FILTER(?a NOT IN (:f(true), "1"^^xsd:int) || REGEX(?\u0061, "x")) VALUES (?a ?b) {(1 2)} } # end`,
		`VERSION "1.2" CONSTRUCT { _:a :p <<( _:a ?p "x"@ar--rtl )>> ~ {| :q [] |} } { << ?s a <<( [] ?p 1 )>> ~ ?r >> :p ?o ~ :r {| :a/:b 1 |}
		VALUES ?t { <<( :s :p <<( :s a 1 )>> )>> } FILTER(!!?o && ?t = <<( ?s :p ?o )>>) }`,
		"CONSTRUCT WHERE { ?s ?p ?o }", "\xff\xfeA\x00S\x00K\x00{\x00}\x00",
	} {
		f.Add(seed, false)
	}
	f.Fuzz(func(t *testing.T, text string, strict bool) {
		query, err := Parse(text, Options{Prefixes: map[string]string{"": "http://e/"}, Strict: strict})
		if err == nil {
			// Printing visits every node, and looks up every variable.
			if printed := (printer{query}).query(); !utf8.ValidString(printed) {
				t.Fatalf("the algebra is not UTF-8: %q", printed)
			}
			return
		}
		var refusal *Error
		if !errors.As(err, &refusal) || refusal.Line < 1 || refusal.Column < 1 {
			t.Fatalf("an error with no place: %v", err)
		}
		message := strings.Replace(err.Error(), "\n", "", 2)
		if !utf8.ValidString(message) || strings.ContainsFunc(message, unicode.IsControl) {
			t.Fatalf("an error that is not safe to print: %q", message)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Parse(typicalQuery, Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
