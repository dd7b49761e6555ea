package host_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
)

const vocabularies = `PREFIX : <http://e/> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
`

func textInput(text string) []host.Input {
	return []host.Input{{Path: "a.trig", Reader: strings.NewReader(text)}}
}

func storeOfText(t *testing.T, text string, options host.LoadOptions) *host.Store {
	t.Helper()
	store, err := host.OpenSources(t.Context(), textInput(text), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

// said returns a query's rows, then its warnings, then its error.
func said(t *testing.T, store *host.Store, query string, options host.QueryOptions, format host.Format) string {
	var out, warnings bytes.Buffer
	options.Warn = func(message string) { fmt.Fprintln(&warnings, "warning:", message) }
	result, err := store.Query(t.Context(), query, options)
	if err == nil {
		_, err = result.Write(&out, format)
	}
	if err != nil {
		fmt.Fprintln(&warnings, "error:", err)
	}
	return out.String() + warnings.String()
}

func TestAnswersThatMisleadAreExplained(t *testing.T) {
	store := storeOfText(t, vocabularies+`:io a :Galilean; rdfs:label "Io"@en; :seen "1610-01-08"^^xsd:date; :year "1610"; :radius 1822; :circles :jupiter .
		:Galilean rdfs:subClassOf :Large . :Large rdfs:subClassOf :Moon . :circles rdfs:subPropertyOf :orbits . :g { :io :code "7" }`, host.LoadOptions{})
	for query, want := range map[string]string{
		`SELECT * { ?s :seen ?d FILTER(?d < NOW()) }`:                                            `type error on every row, such as "1610-01-08"^^<http://www.w3.org/2001/XMLSchema#date> < "2`,
		`SELECT (COUNT(*) AS ?n) { ?s :year ?y; :radius ?r FILTER(?r > 1 && ?y > 1600) }`:        `such as "1610" > "1600"^^`,
		`ASK { GRAPH ?g { ?s :code ?c BIND(?c AS ?k) FILTER(?k + 1 = 8) } }`:                     `the one where ?k is "7"`,
		`SELECT * { ?s a ?c FILTER CONTAINS(?c, "Gal") }`:                                        `the one where ?c is <http://e/Galilean>`,
		`SELECT ?t (COUNT(*) AS ?n) { ?s ?t ?o } GROUP BY ?t HAVING(?n > 1)`:                     "HAVING cannot see ?n",
		`SELECT (REPLACE(?y, "[^/]*$", "") AS ?x) { ?s :year ?y }`:                               "matches the empty string",
		`ASK { FILTER NOT EXISTS { ?s ?p ?o . :x <http://www.bigdata.com/queryHints#safe> 1 } }`: "hints are matched as data",
		`SELECT * { ?s rdfs:label "Io" }`:                                                        `the data has "Io"@en`,
		`SELECT * { ?s rdfs:label ?l FILTER(?l = "Io") }`:                                        `the data has "Io"@en`,
		`SELECT * { ?s :year 1610 }`:                                                             `the data has "1610",`,
		`SELECT * { ?s a :Moon }`:                                                                "its subclass <http://e/Galilean> has; load with --reason rdfs, or write the path",
		`SELECT * { ?s :orbits ?o }`:                                                             "its subproperty <http://e/circles>",
		// These are fine.
		`SELECT * { ?s :radius ?r FILTER(?r > 5000) }`:                               "",
		`SELECT * { ?s ?p ?o FILTER(?o > 5000) }`:                                    "",
		`SELECT * { ?s :radius ?r OPTIONAL { ?s :circles ?x, ?r } FILTER(?x > 1) }`:  "",
		`SELECT ?t (COUNT(*) AS ?n) { ?s ?t ?o } GROUP BY ?t HAVING(COUNT(*) > 100)`: "",
		`SELECT (REPLACE(?y, "[^/]+$", "") AS ?x) { ?s :year ?y }`:                   "",
		`SELECT * { :jupiter a :Galilean; rdfs:label "Io"@en }`:                      "",
	} {
		if got := said(t, store, query, host.QueryOptions{}, ""); !strings.Contains(got, want) || strings.Contains(got, "error: ") || strings.Contains(got, "warning:") != (want != "") {
			t.Errorf("%s\ngave %s\nwant %s", query, got, want)
		}
	}
}

func TestExtensionsAndPrefixes(t *testing.T) {
	store := storeOfText(t, `<http://e/a> <http://www.w3.org/2004/02/skos/core#broader> <https://schema.org/Thing> .`, host.LoadOptions{})
	given := host.QueryOptions{Prefixes: map[string]string{"e": "http://e/"}}
	for query, want := range map[string]string{
		`SELECT * { ?s ?p ?l . ?l bif:contains "x" }`:                                                                                         "urn:sprinkle:text:search",
		`SELECT * { ?s ?p ?l FILTER <bif:contains>(?l, "x") }`:                                                                                "FILTER CONTAINS",
		`SELECT * { SERVICE wikibase:label { ?a ?b ?c } }`:                                                                                    "Write OPTIONAL { ?item rdfs:label",
		`SELECT * { SERVICE <http://wikiba.se/ontology#label> { bd:a bd:b "en" } }`:                                                           "Write OPTIONAL { ?item rdfs:label",
		`SELECT * { ?s e:p{0,2} ?o }`:                                                                                                         ":p?/:p?",
		`SELECT * WITH { SELECT * {} } AS %a { INCLUDE %a }`:                                                                                  "Write the subquery where it is used",
		`SELECT * { ?s ?p ?o . BIND(e:a AS ?z) ?s skos:broader schema:Thing }`:                                                                "e:a  skos:broader  schema:Thing",
		`SELECT * { ?s foaf:name ?o }`:                                                                                                        "foaf: is not declared",
		`ASK { FILTER(math:pow(2, 10) = 1024 && math:log10(1000) = 3 && math:sqrt(2.25) = 1.5 && math:cos(math:pi()) = -1) }`:                 "true",
		`ASK { FILTER(fn:upper-case(fn:concat("a", 1)) = "A1" && fn:boolean("x") && fn:year-from-date("2001-02-03"^^xsd:date) = 2001) }`:      "true",
		`ASK { FILTER(afn:localname(skos:broader) = "broader" && afn:namespace(e:a) = "http://e/" && !BOUND(?x)) BIND(math:sin("1") AS ?x) }`: "true",
		`ASK { FILTER(math:pow(2)) }`:                                                                                                         "takes 2 arguments, not 1",
		`ASK { FILTER(fn:abs(1, 2)) }`:                                                                                                        "fn:abs is ABS here",
	} {
		if got := said(t, store, query, given, host.FormatTable); !strings.Contains(strings.Join(strings.Fields(strings.ReplaceAll(got, "│", "")), " "), strings.Join(strings.Fields(want), " ")) {
			t.Errorf("%s\ngave %s\nwant %s", query, got, want)
		}
	}
	given.Strict = true
	for _, name := range []string{"skos:broader", "e:p", "math:pi"} {
		if got := said(t, store, "ASK { ?s "+name+" ?o }", given, ""); !strings.Contains(got, "is not declared") {
			t.Errorf("%s under Strict: %s", name, got)
		}
	}
}

func TestSchemaThatMisleadsIsExplained(t *testing.T) {
	text := vocabularies + `:o a owl:Ontology; owl:imports :base, <http://e/o#> . :mail a owl:InverseFunctionalProperty . :a :mail "", "x" . :b :mail "", "x" .`
	got := strings.Join(storeOfText(t, text, host.LoadOptions{Reason: host.ReasonOWLRL}).LoadReport().Warnings, "\n")
	if !strings.Contains(got, "<http://e/base> is imported") || !strings.Contains(got, `2 subjects share the value "" of`) || strings.Count(got, "\n") != 1 {
		t.Errorf("warnings: %s", got)
	}
}

func TestForceKeepsAStoreFromInputThatGivesNothing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.spk")
	if _, err := host.Load(t.Context(), path, textInput("<a:s> <a:p> <a:o> ."), host.LoadOptions{}); err != nil {
		t.Fatal(err)
	}
	before, _ := os.ReadFile(path)
	for _, text := range []string{`{"message":"Not Found"}`, "# moved\n", vocabularies, "<a:s> <a:p> <a b> .", "[]"} {
		_, err := host.Load(t.Context(), path, textInput(text), host.LoadOptions{Force: true, SkipBad: true})
		if after, _ := os.ReadFile(path); err == nil || !bytes.Equal(before, after) {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestTurtleNestsBlankNodes(t *testing.T) {
	var out strings.Builder
	store := storeOfText(t, vocabularies+`:A rdfs:subClassOf [ owl:unionOf (:B [ :p 1 ] ()) ] . [ a :Axiom ] . :g { :A :p [] }`, host.LoadOptions{})
	if err := store.Dump(t.Context(), &out, host.DumpOptions{Format: host.FormatTurtle}); err != nil {
		t.Fatal(err)
	}
	const want = "[ a :Axiom ] . :A :p [] ; rdfs:subClassOf [ owl:unionOf ( :B [ :p 1 ] rdf:nil ) ] ."
	if got := strings.Join(strings.Fields(out.String()), " "); !strings.HasSuffix(got, want) {
		t.Errorf("got %s", &out)
	}
}

func TestTangledBlankNodesComeBackFromEveryFormat(t *testing.T) {
	for seed := range uint64(60) {
		random, text := rand.New(rand.NewPCG(seed, 0)), vocabularies
		pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
		node := func() string {
			return pick(":a", fmt.Sprint("_:n", random.IntN(12)), fmt.Sprint("_:n", random.IntN(12)))
		}
		for range 2 + random.IntN(10) {
			object := pick(node(), node(), "rdf:nil", "(1 "+node()+" (2))", "[ :q "+node()+" ]")
			if seed%2 == 1 && random.IntN(5) == 0 {
				object = "<<( " + node() + " :p 1 )>>"
			}
			text += pick("", "", "", "", ":g", node()) + " { " + node() + " " + pick(":p", "rdf:first", "rdf:rest") + " " + object + " }\n"
		}
		if seed == 0 {
			for i := range 100 {
				text += fmt.Sprintf(":a :p _:c0 . _:c%d :p _:c%d; :q %[1]d .\n", i, i+1)
			}
		}
		store := storeOfText(t, text, host.LoadOptions{})
		for format, plain := range map[host.Format]host.Format{"trig": "nq", "ttl": "nt", "jsonld": "nq", "rdfxml": "nt"} {
			var got, want bytes.Buffer
			if format == "jsonld" && strings.Contains(text, "<<(") {
				continue
			}
			for w, format := range map[*bytes.Buffer]host.Format{&got: format, &want: plain} {
				if err := store.Dump(t.Context(), w, host.DumpOptions{Format: format}); err != nil {
					t.Fatal(err)
				}
			}
			written := got.String()
			a, err := rdfio.ReadQuads(t.Context(), rdfio.Input{Path: "a." + string(format), Reader: &got}, rdfio.Options{})
			b, _ := rdfio.ReadQuads(t.Context(), rdfio.Input{Reader: &want}, rdfio.Options{})
			if err != nil || len(a) != len(b) || !w3c.SameGraph(a, b) {
				t.Fatalf("seed %d: %v\n%s\nas %s is\n%s", seed, err, text, format, written)
			}
		}
	}
}
