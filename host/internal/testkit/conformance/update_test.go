package conformance

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const ut = "http://www.w3.org/2009/sparql/tests/test-update#"

// runUpdateSuites runs either the syntax tests or the others, and checks how many those are in each suite.
func runUpdateSuites(t *testing.T, syntax bool, sizes [2]int, run func(*testing.T, w3c.Test)) {
	for i, manifest := range []string{"sparql11/manifest-sparql11-update.ttl", "sparql12/manifest.ttl"} {
		ran := 0
		for _, test := range w3c.Manifest(t, filepath.Join(need.Data(t), "w3c", "sparql", manifest)) {
			if strings.Contains(test.Type, "Syntax") == syntax && (i == 0 || strings.Contains(test.Type, "Update")) {
				ran++
				t.Run(test.Name, func(t *testing.T) { run(t, test) })
			}
		}
		if ran != sizes[i] {
			t.Errorf("%s has %d such tests, want %d", manifest, ran, sizes[i])
		}
	}
}

func TestW3CUpdateSyntax(t *testing.T) {
	runUpdateSuites(t, true, [2]int{63, 20}, func(t *testing.T, test w3c.Test) {
		text := readFile(t, test.Action)
		_, err := sparql.ParseUpdate(text, sparql.Options{Base: test.Action.Value(), Strict: true})
		refusal, _ := errors.AsType[*sparql.Error](err)
		if valid, want := err == nil || refusal != nil && refusal.Unsupported, strings.HasPrefix(test.Type, "Positive"); valid != want {
			t.Errorf("valid = %t, want %t\n%s\n%v", valid, want, text, err)
		}
	})
}

func TestW3CUpdateEvaluation(t *testing.T) {
	forEachEngine(t, func(t *testing.T, e Engine) {
		if e.Query.Strategy != "" || e.Load.Layout != "" {
			need.Long(t)
		}
		runUpdateSuites(t, false, [2]int{94, 3}, e.evaluateUpdate)
	})
}

func (e Engine) evaluateUpdate(t *testing.T, test w3c.Test) {
	var data strings.Builder
	for _, q := range graphStore(t, test.Manifest, test.Action) {
		data.WriteString(q.String() + "\n")
	}
	path, request := filepath.Join(t.TempDir(), "store.spk"), test.Manifest.Object(test.Action, ut+"request")
	if _, err := host.Load(t.Context(), path, []host.Input{{Path: "data.nq", Reader: strings.NewReader(data.String())}}, e.Load); err != nil {
		t.Fatal(err)
	}
	w, err := host.OpenWriter(t.Context(), path, host.WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	e.Query.Base, e.Query.Strict, e.Query.DefaultGraph = request.Value(), true, host.DefaultGraphStrict
	text := readFile(t, request)
	_, err = w.Update(t.Context(), text, host.UpdateOptions{Query: e.Query})
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	store, err := host.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	var dumped strings.Builder
	err = errors.Join(store.Dump(t.Context(), &dumped, host.DumpOptions{Format: host.FormatNQuads}), store.Close())
	got, readErr := rdfio.ReadQuads(t.Context(), rdfio.Input{Reader: strings.NewReader(dumped.String())}, rdfio.Options{Format: rdfio.NQuads, Strict: true})
	if want := graphStore(t, test.Manifest, test.Result); err != nil || readErr != nil || !w3c.SameGraph(got, want) {
		t.Errorf("%v %v\n%s\ngot\n%s\nwant\n%v", err, readErr, text, &dumped, want)
	}
}

// graphStore returns the quads of a test's action or result.
func graphStore(t *testing.T, m *w3c.Graph, state rdf.Term) (quads []rdf.Quad) {
	add := func(file, graph rdf.Term) {
		prefix := fmt.Sprint("f", len(quads), "_")
		for _, q := range w3c.ReadGraph(t, w3c.Path(file), "").Quads {
			for _, node := range []*rdf.Term{&q.Subject, &q.Object} {
				*node = term.Decode(term.AppendRelabelled(nil, term.Append(nil, *node), prefix))
			}
			if !graph.IsZero() {
				q.Graph = graph
			}
			quads = append(quads, q)
		}
	}
	for _, file := range m.Objects(state, ut+"data") {
		add(file, rdf.Term{})
	}
	for _, graph := range m.Objects(state, ut+"graphData") {
		add(m.Object(graph, ut+"graph"), rdf.IRI(m.Object(graph, term.RDFS+"label").Value()))
	}
	return quads
}
