// Package conformance supports tests: it runs the W3C SPARQL suites through
// host's public API. Its own tests hold the query engine to those suites, to
// worked examples, and to a literal evaluator of the specification's algebra.
package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const qt = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"

// Engine is a way to load data and query it.
type Engine struct {
	Load  host.LoadOptions
	Query host.QueryOptions
	// Prologue goes before the query of a W3C test.
	Prologue string
	// Updated makes Open reach its store through updates, unless Load asks for reasoning.
	Updated bool
}

// Open loads RDF text into memory, until the test ends.
func (e Engine) Open(t testing.TB, format, text string) *host.Store {
	t.Helper()
	var store *host.Store
	var err error
	if e.Load.InputFormat = host.Format(format); e.Updated && e.Load.Reason == "" {
		store, err = e.openUpdated(t, format, text)
	} else {
		store, err = host.OpenSources(t.Context(), []host.Input{{Path: "data", Reader: strings.NewReader(text)}}, e.Load)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := store.Close(); err != nil {
			t.Error(err)
		}
	})
	return store
}

// Run runs one entry of a SPARQL manifest: a syntax, evaluation or result format test.
// Numbers in the columns named by respelled are compared by datatype and value.
func (e Engine) Run(t *testing.T, test w3c.Test, respelled ...string) {
	t.Helper()
	switch strings.TrimSuffix(test.Type, "11") {
	case "PositiveSyntaxTest", "NegativeSyntaxTest":
		e.checkSyntax(t, test)
	case "QueryEvaluationTest", "CSVResultFormatTest":
		e.evaluate(t, test, respelled)
	default:
		t.Fatalf("unknown kind of test %s", test.Type)
	}
}

func readFile(t testing.TB, file rdf.Term) string {
	t.Helper()
	content, err := os.ReadFile(w3c.Path(file))
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// checkSyntax asks the parser itself, since host does not tell a valid query
// that it refuses, such as one with SERVICE, from one that is not valid.
func (e Engine) checkSyntax(t *testing.T, test w3c.Test) {
	text := e.Prologue + readFile(t, test.Action)
	_, err := sparql.Parse(text, sparql.Options{Base: test.Action.Value(), Strict: true})
	var refusal *sparql.Error
	valid := err == nil || errors.As(err, &refusal) && refusal.Unsupported
	if want := strings.HasPrefix(test.Type, "Positive"); valid != want {
		t.Errorf("valid = %t, want %t\n%s\n%v", valid, want, text, err)
	}
}

// readQuery returns the text of an evaluation test's query, and its algebra.
func readQuery(t *testing.T, test w3c.Test) (string, *sparql.Query) {
	file := test.Manifest.Object(test.Action, qt+"query")
	text := readFile(t, file)
	query, err := sparql.Parse(text, sparql.Options{Base: file.Value(), Strict: true})
	if err != nil {
		t.Fatal(err)
	}
	return text, query
}

func (e Engine) evaluate(t *testing.T, test w3c.Test, respelled []string) {
	text, query := readQuery(t, test)
	var data strings.Builder
	for _, q := range dataset(t, test, query) {
		data.WriteString(q.String() + "\n")
	}
	e.Query.Base = test.Manifest.Object(test.Action, qt+"query").Value()
	e.Query.Strict, e.Query.DefaultGraph = true, host.DefaultGraphStrict
	result, err := e.Open(t, "nq", data.String()).Query(t.Context(), e.Prologue+text, e.Query)
	var got answer
	if err == nil {
		got, err = readBack(t, result, resultFormat(test))
	}
	if err == nil {
		err = check(t, test, query, got, respelled...)
	}
	if err != nil {
		t.Errorf("%v\n%s", err, text)
	}
}

// dataset returns a test's data. FROM never fetches, so the files that the query
// names are loaded as named graphs.
func dataset(t *testing.T, test w3c.Test, query *sparql.Query) []rdf.Quad {
	var quads []rdf.Quad
	files := 0
	add := func(file, graph rdf.Term) {
		files++
		for _, q := range w3c.ReadGraph(t, w3c.Path(file), "").Quads {
			for _, node := range []*rdf.Term{&q.Subject, &q.Object} {
				*node = term.Decode(term.AppendRelabelled(nil, term.Append(nil, *node), fmt.Sprint("f", files)))
			}
			q.Graph = cmp.Or(graph, q.Graph)
			quads = append(quads, q)
		}
	}
	for _, file := range test.Manifest.Objects(test.Action, qt+"data") {
		add(file, rdf.Term{})
	}
	graphs := test.Manifest.Objects(test.Action, qt+"graphData")
	if query.Dataset != nil {
		for _, name := range append(query.Dataset.Default, query.Dataset.Named...) {
			graphs = append(graphs, rdf.IRI(name))
		}
	}
	loaded := map[rdf.Term]bool{}
	for _, file := range graphs {
		if !loaded[file] {
			loaded[file] = true
			add(file, file)
		}
	}
	return quads
}

// resultFormat is the format of the expected result, or "" if that is RDF.
func resultFormat(test w3c.Test) host.Format {
	return map[string]host.Format{
		".srx": host.FormatXML, ".srj": host.FormatJSON, ".tsv": host.FormatTSV, ".csv": host.FormatCSV,
	}[filepath.Ext(test.Result.Value())]
}

// readBack reads a result by way of a format, which tests that format's writer too.
func readBack(t *testing.T, result *host.Result, format host.Format) (answer, error) {
	if format == "" {
		return collect(result)
	}
	var written strings.Builder
	if _, err := result.Write(&written, format); err != nil {
		return answer{}, err
	}
	return decode(t.Context(), format, written.String())
}

// check compares an answer with the one that a test expects.
func check(t *testing.T, test w3c.Test, query *sparql.Query, got answer, respelled ...string) (err error) {
	var want answer
	if format := resultFormat(test); format == "" {
		want = fromGraph(w3c.ReadGraph(t, w3c.Path(test.Result), ""), query.Form)
	} else if want, err = decode(t.Context(), format, readFile(t, test.Result)); err != nil {
		return err
	}
	rules := rulesFor(query)
	rules.computed = append(rules.computed, respelled...)
	rules.lax = test.Manifest.Object(test.Node, w3c.MF+"resultCardinality") == rdf.IRI(w3c.MF+"LaxCardinality")
	return rules.compare(got, want)
}
