package conformance

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// federation is a loopback server with an endpoint under each of some paths. Any other path is not found.
type federation struct {
	*http.ServeMux
	url      string
	requests atomic.Int64
	// accept, if set, replaces what clients ask for.
	accept string
}

func newFederation(t *testing.T) *federation {
	f := &federation{ServeMux: http.NewServeMux()}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if f.requests.Add(1); f.accept != "" {
			r.Header.Set("Accept", f.accept)
		}
		f.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	f.url = server.URL
	return f
}

func (f *federation) options() host.QueryOptions {
	return host.QueryOptions{AllowServices: []string{f.url}, Device: "cpu", Prefixes: map[string]string{"": "http://e/", "at": f.url + "/"}}
}

// serve puts an endpoint at /name/sparql.
func (f *federation) serve(t *testing.T, name, turtle string) {
	store := Engine{}.Open(t, "ttl", turtle)
	f.HandleFunc("/"+name+"/sparql", func(w http.ResponseWriter, r *http.Request) {
		format := host.FormatJSON
		if !strings.Contains(r.Header.Get("Accept"), "json") {
			format = host.FormatXML
		}
		result, err := store.Query(r.Context(), r.FormValue("query"), host.QueryOptions{AllowServices: []string{f.url}, Strict: true, Device: "cpu"})
		if err == nil {
			_, err = result.Write(w, format)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
		}
	})
}

func TestW3CService(t *testing.T) {
	folder := filepath.Join(need.Data(t), "w3c", "sparql", "sparql11")
	syntax, tests := w3c.Manifest(t, filepath.Join(folder, "syntax-fed", "manifest.ttl")), w3c.Manifest(t, filepath.Join(folder, "service", "manifest.ttl"))
	if len(syntax) != 3 || len(tests) != 7 {
		t.Errorf("found %d and %d tests", len(syntax), len(tests))
	}
	for _, test := range syntax {
		t.Run(test.Name, func(t *testing.T) { Engine{}.Run(t, test) })
	}
	for _, test := range tests {
		t.Run(test.Name, func(t *testing.T) {
			f := newFederation(t)
			var pairs []string
			for _, name := range []string{"example.org", "example1.org", "example2.org", "example3.org", "invalid.endpoint.org"} {
				pairs = append(pairs, "http://"+name+"/sparql", f.url+"/"+name+"/sparql")
			}
			read := func(file rdf.Term) string { return strings.NewReplacer(pairs...).Replace(readFile(t, file)) }
			for _, remote := range test.Manifest.Objects(test.Action, qt+"serviceData") {
				name := strings.Split(test.Manifest.Object(remote, qt+"endpoint").Value(), "/")[2]
				f.serve(t, name, read(test.Manifest.Object(remote, qt+"data")))
			}
			data := ""
			for _, file := range test.Manifest.Objects(test.Action, qt+"data") {
				data += read(file)
			}
			text := read(test.Manifest.Object(test.Action, qt+"query"))
			result, err := Engine{}.Open(t, "ttl", data).Query(t.Context(), text, f.options())
			if err != nil {
				t.Fatal(err)
			}
			got, err := collect(result)
			query, _ := sparql.Parse(text, sparql.Options{Service: func(string) error { return nil }})
			want, _ := decode(t.Context(), host.FormatXML, read(test.Result))
			if err == nil {
				err = rulesFor(query).compare(got, want)
			}
			if err != nil {
				t.Errorf("%v\n%s", err, text)
			}
		})
	}
}

// sortedRows returns a query's rows as sorted lines.
func sortedRows(t *testing.T, store *host.Store, text string, options host.QueryOptions) (string, error) {
	result, err := store.Query(t.Context(), text, options)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	_, err = result.Write(&out, host.FormatTSV)
	lines := strings.Split(strings.TrimSuffix(out.String(), "\n"), "\n")[1:]
	slices.Sort(lines)
	return strings.Join(lines, "\n"), err
}

// A SERVICE has the answers of a subquery on a graph that holds the endpoint's data.
func TestServiceAnswersAsALocalGraphDoes(t *testing.T) {
	const prefix = "@prefix : <http://e/> .\n"
	const awkward = `:odd :text "a\" ) } #", "b\n\\", "c"@en-GB, 01, "d"^^:type, "\u0001" . :worse :text "\\u0022", "e"@ar--rtl, <<( :a :b 1 )>> .`
	var local, remote strings.Builder
	for i := range 1200 {
		fmt.Fprintf(&local, ":s%d a :Thing ; :n %d .\n", i, i%7)
		if i%3 > 0 {
			fmt.Fprintf(&remote, ":s%d :name 'name %d' ; :n %d ; :owner _:owner%d .\n", i, i, i%5, i%2)
		}
		if i%4 == 0 {
			fmt.Fprintf(&remote, ":s%d :age %d .\n", i, i)
		}
	}
	local.WriteString("_:owner0 a :Thing . :s1 :next :s2 . :s2 :next :s4 . " + awkward)
	remote.WriteString(strings.Replace(awkward, `, "\u0001"`, "", 1)) // XML cannot carry that
	f := newFederation(t)
	f.serve(t, "far", prefix+remote.String())
	near := Engine{}.Open(t, "ttl", prefix+local.String())
	both := Engine{}.Open(t, "trig", prefix+local.String()+"\n:far {"+strings.ReplaceAll(remote.String(), "_:", "_:far")+"}")
	for _, c := range []struct {
		requests int64
		query    string
	}{
		{3, `SELECT * { ?s a :Thing FAR { ?s :name ?name } }`},
		{1, `SELECT * { FAR { ?s :name ?name } }`},
		{3, `SELECT * { ?s :n ?n FAR { ?s :n ?n } }`},
		{1, `SELECT * { ?s :n ?n FAR { [] :n ?n } FILTER(?s = :s3) }`},
		{3, `SELECT * { ?s a :Thing OPTIONAL { FAR { ?s :age ?age } FILTER(?age > 100) } }`},
		{3, `SELECT * { ?s a :Thing MINUS { FAR { ?s :age ?age } } }`},
		{3, `SELECT * { ?s a :Thing FILTER NOT EXISTS { FAR { ?s :age ?age } } }`},
		{3, `SELECT * { ?s a :Thing BIND(EXISTS { FAR { ?s :age [] } } AS ?known) }`},
		{2, `SELECT * { ?s :next [] ; :n ?n FILTER EXISTS { FAR { :s4 :age ?age FILTER(?age = 2 * ?n) } } }`},
		{1, `SELECT * { ?s a :Thing OPTIONAL { ?s :next ?t FAR { ?t :name ?name } } }`},
		{1, `SELECT * { ?s :next ?t FAR { ?x :name 'name 1' OPTIONAL { ?x :age ?t } } }`},
		{2, `SELECT * { ?s :next ?t { FAR { ?s :name ?v } } UNION { FAR { ?t :age ?v } } }`},
		{1, `SELECT * { ?s a :Thing FAR { SELECT ?s { ?s :age ?age } ORDER BY DESC(?age) LIMIT 3 } FILTER(?s IN (:s1196, :s4)) }`},
		{1, `SELECT * { VALUES ?s { :s1 :s1 UNDEF } FAR { ?s :n 4 } }`},
		{1, `SELECT * { ?t :next [] BIND(IRI(CONCAT(STR(?t), "0")) AS ?s) FAR { ?s :name ?name } }`},
		{1, `SELECT * { FAR { ?s :name ?name } VALUES ?s { :s1 :s3 } }`},
		{2, `SELECT * { ?s :next ?t FAR { ?t :n ?n } FAR { ?u :age ?n } }`},
		{4, `SELECT (COUNT(DISTINCT ?owner) AS ?owners) (COUNT(*) AS ?all) { ?s a :Thing FAR { ?s :owner ?owner } }`},
		{3, `SELECT (COUNT(*) AS ?all) { ?owner a :Thing FAR { ?s :owner ?owner } }`},
		{0, `SELECT * { ?s a :Thing FILTER isBlank(?s) FAR { ?s ?p ?o } }`},
		{1, `SELECT * { :odd :text ?text FAR { ?s :text ?text } }`},
		{1, `SELECT * { :worse :text ?text FAR { ?s :text ?text } }`},
		{1, `SELECT * { FAR { :s1 :n 1 } }`},
		{1, `BASE <http://e/> SELECT * { FAR { <s1> :n ?n FILTER(?n<xsd:integer("9"^^xsd:string)) # }
			BIND(IRI("x") AS ?x) } }`},
	} {
		options := f.options()
		options.DefaultGraph = host.DefaultGraphStrict
		want, err := sortedRows(t, both, strings.ReplaceAll(c.query, "FAR", "GRAPH :far"), options)
		if err != nil {
			t.Fatal(err)
		}
		for _, f.accept = range []string{"json", "xml"} {
			f.requests.Store(0)
			got, err := sortedRows(t, near, strings.ReplaceAll(c.query, "FAR", `SERVICE at:far\/sparql`), options)
			if requests := f.requests.Load(); got != want || err != nil || requests != c.requests {
				t.Errorf("%s\nin %s, %d requests (want %d), error %v:\n%.300s\nwant\n%.300s", c.query, f.accept, requests, c.requests, err, got, want)
			}
		}
	}
}

func TestServiceWithAVariable(t *testing.T) {
	f := newFederation(t)
	f.serve(t, "a", `<http://e/x> <http://e/p> 1 . <http://e/y> <http://e/p> 2 .`)
	f.serve(t, "b", `<http://e/x> <http://e/p> 3 . <http://e/y> <http://e/p> 4 .`)
	store := Engine{}.Open(t, "ttl", fmt.Sprintf(`@prefix : <http://e/> . :x :at <%s/a/sparql> ; :or <%[1]s/gone>, 5 . :y :at <%[1]s/b/sparql> .`, f.url))
	for query, want := range map[string]string{
		`SELECT ?v { ?s :at ?e SERVICE ?e { ?s :p ?v } }`:                                               "1\n4",
		`SELECT ?v { SERVICE ?e { ?s :p ?v } ?s :at ?e }`:                                               "1\n4",
		`SELECT ?v { ?s :at ?e OPTIONAL { SERVICE ?e { :x :p ?v FILTER(?v > 1) } } }`:                   "\n3",
		`SELECT ?v { :x :at ?e { SELECT ?e (SUM(?n) AS ?v) { SERVICE ?e { [] :p ?n } } GROUP BY ?e } }`: "3",
		`SELECT ?v { :x :at ?t BIND(IRI(STR(?t)) AS ?e) SERVICE ?e { :y :p ?v } }`:                      "2",
		`SELECT ?v { :x :at|:or ?e SERVICE SILENT ?e { :x :p ?v } }`:                                    "\n\n1",
		`SELECT ?v { SERVICE ?e { ?s :p ?v } }`:                                                         "query: SERVICE ?e needs that variable bound, in every row, by the patterns before it",
	} {
		got, err := sortedRows(t, store, query, f.options())
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
	options := f.options()
	options.Bindings = map[string]rdf.Term{"e": rdf.IRI(f.url + "/b/sparql"), "s": rdf.IRI("http://e/y")}
	if got, err := sortedRows(t, store, `SELECT ?v { SERVICE ?e { ?s :p ?v } }`, options); got != "4" {
		t.Errorf("with bindings: %q, %v", got, err)
	}
}

func TestServiceIsClosedByDefault(t *testing.T) {
	f := newFederation(t)
	f.Handle("/open", http.RedirectHandler("/closed", http.StatusTemporaryRedirect))
	store, options := Engine{}.Open(t, "ttl", ""), f.options()
	options.AllowServices = []string{f.url + "/open"}
	for _, query := range []string{`SELECT * { SERVICE at:closed {} }`, `SELECT * { VALUES ?e { at:closed } SERVICE ?e {} }`, `SELECT * { SERVICE at:open {} }`} {
		if _, err := sortedRows(t, store, query, options); !errors.As(err, new(*host.QueryError)) || !strings.Contains(err.Error(), "--allow-service") {
			t.Errorf("%s: %v", query, err)
		}
	}
	var warnings string
	options.Warn = func(message string) { warnings += message }
	if got, err := sortedRows(t, store, `SELECT (1 AS ?x) { SERVICE SILENT at:closed {} }`, options); got != "1" || !strings.Contains(warnings, "--allow-service") {
		t.Errorf("SILENT: %q, %v, warnings %q", got, err, warnings)
	}
	if n := f.requests.Load(); n != 1 {
		t.Errorf("%d requests, want only the one that was redirected", n)
	}
}

const (
	jsonHead, jsonRow = `{"head":{"vars":["v"]},"results":{"bindings":[`, `{"v":{"type":"literal","value":"x"}}`
	xmlHead, xmlRow   = `<sparql xmlns="http://www.w3.org/2005/sparql-results#"><head/><results>`, `<result><binding name="v"><literal>x</literal></binding></result>`
)

func TestServiceRepliesThatAreNotWhole(t *testing.T) {
	f, store := newFederation(t), Engine{}.Open(t, "ttl", "")
	var body, header string
	f.HandleFunc("/e", func(w http.ResponseWriter, _ *http.Request) {
		if name, value, ok := strings.Cut(header, "="); ok {
			w.Header().Set(name, value)
		}
		_, _ = io.WriteString(w, body)
	})
	fails := func(cause string) {
		t.Helper()
		if _, err := sortedRows(t, store, `SELECT ?v { SERVICE at:e { ?s ?p ?v } }`, f.options()); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", body, err)
		}
		if got, err := sortedRows(t, store, `SELECT (COUNT(*) AS ?n) (COUNT(?v) AS ?m) { SERVICE SILENT at:e { ?s ?p ?v } }`, f.options()); got != "1\t0" {
			t.Errorf("%s, SILENT: %q, %v", body, got, err)
		}
	}
	wholeJSON := jsonHead + jsonRow + "," + jsonRow + "]}}"
	for _, whole := range []string{wholeJSON, xmlHead + xmlRow + xmlRow + "</results></sparql>"} {
		for n := len(whole) - 1; n >= 0; n -= 1 + (len(whole)-n)/8 {
			body = whole[:n]
			fails("cut short")
		}
	}
	for _, body = range []string{
		"busy", "<html></html>", `{"boolean":true}`, wholeJSON + "timeout", jsonHead + `{"v":{"type":"uri","value":"a> <b"}}]}}`,
		jsonHead + `{"v":{"type":"literal","value":"x","xml:lang":"e\"n"}}]}}`, xmlHead + `<result><binding name="v"/></result></results></sparql>`,
	} {
		fails("not a SPARQL result")
	}
	body, header = wholeJSON, "X-SPARQL-MaxRows=2"
	fails("cut short")

	// The batch that fails takes the rows of those before it along.
	var requests atomic.Int64
	f.HandleFunc("/flaky", func(w http.ResponseWriter, _ *http.Request) {
		if requests.Add(1) == 1 {
			_, _ = io.WriteString(w, jsonHead+strings.Repeat(jsonRow+",", 2000)+jsonRow+"]}}")
		}
	})
	var keys strings.Builder
	for i := range 600 {
		fmt.Fprint(&keys, " ", i)
	}
	query := `SELECT (COUNT(*) AS ?n) (COUNT(?v) AS ?m) { VALUES ?k {` + keys.String() + `} SERVICE SILENT at:flaky { ?v ?p ?k } }`
	if got, err := sortedRows(t, store, query, f.options()); got != "600\t0" || requests.Load() != 2 {
		t.Errorf("after %d requests: %q, %v", requests.Load(), got, err)
	}
}

func TestServiceRepliesWithoutEnd(t *testing.T) {
	f, store := newFederation(t), Engine{}.Open(t, "ttl", "")
	for name, parts := range map[string][2]string{
		"rows": {jsonHead, jsonRow + ","}, "xml": {xmlHead, xmlRow}, "term": {jsonHead + `{"v":{"value":"`, "x"}, "stalled": {jsonHead, ""},
	} {
		f.HandleFunc("/"+name, func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			_, err := io.WriteString(w, parts[0])
			for more := strings.Repeat(parts[1], 1000); err == nil && more != ""; {
				_, err = io.WriteString(w, more)
			}
			<-r.Context().Done()
		})
	}
	options := f.options()
	options.Memory = 1 << 20
	for _, name := range []string{"rows", "xml"} {
		if got, err := sortedRows(t, store, `SELECT ?v { SERVICE at:`+name+` { ?s ?p ?v } } LIMIT 1`, options); got != `"x"` || err != nil {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	if _, err := sortedRows(t, store, `SELECT ?v { SERVICE SILENT at:term { ?s ?p ?v } }`, options); !errors.As(err, new(*host.MemoryError)) {
		t.Errorf("a term without end: %v", err)
	}
	options.Timeout = 50 * time.Millisecond
	if _, err := sortedRows(t, store, `SELECT ?v { SERVICE SILENT at:stalled { ?s ?p ?v } }`, options); !errors.Is(err, host.ErrTimeout) {
		t.Errorf("a stalled reply: %v", err)
	}
}

// The planner moves a SERVICE about, and narrows it, in many ways. None may change the answer.
func TestRandomQueriesWithAService(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+uint64(*rounds); seed++ {
		g, f := &generator{Rand: rand.New(rand.NewPCG(seed, 19)), nodes: 8}, newFederation(t)
		data := strings.Split(strings.ReplaceAll(strings.Join(g.data(), "\n"), "_:x", ":x"), "\n")
		tr := newTrial(t, Engine{Query: f.options()}, newOracle(t, data, 200_000))
		far := prefixes
		for _, line := range data {
			if triples, ok := strings.CutPrefix(line, ":g1 {"); ok {
				far += strings.TrimSuffix(triples, "}") + ".\n"
			}
		}
		f.serve(t, "far", far)
		for asked := 0; asked < 150; {
			text := strings.NewReplacer("GRAPH ?g ", "GRAPH :g1 ", "GRAPH :g0 ", "GRAPH :g1 ").Replace(g.query(2))
			query, err := sparql.Parse(text, sparql.Options{Prefixes: tr.engine.Query.Prefixes})
			if n := strings.Count(text, "GRAPH"); err != nil || n == 0 || n > strings.Count(text, "GRAPH :g1 ") || query.Dataset != nil {
				continue
			}
			if want := tr.answer(text, query, tr.engine.Query); want != nil {
				asked++
				text = strings.ReplaceAll(text, "GRAPH :g1 ", `SERVICE at:far\/sparql `)
				if problem := tr.differs(text, query, want, &plan.Trace{Eager: asked%2 == 0}); problem != "" {
					t.Fatalf("seed %d: %s\n%s", seed, text, problem)
				}
			}
		}
	}
}
