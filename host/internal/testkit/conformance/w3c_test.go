package conformance

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// respelled names the columns in which a test expects a literal from its data to come
// back in another spelling, against RDF 1.1. docs/conformance.md has the details.
var respelled = map[string][]string{"cast-decimal": {"v"}}

// announced names the tests of SPARQL 1.2 that contradict 1.1, whose rules hold unless a query announces 1.2.
var announced = []string{"not-not", "codepoint-esc-01-bad", "codepoint-esc-03-bad"}

// runSuites runs either the syntax tests or the others.
func runSuites(t *testing.T, engine Engine, syntax bool) {
	for _, suite := range []struct {
		name, manifest string
		size           int
	}{
		{"1.0", "sparql10/manifest.ttl", 482},
		{"1.1", "sparql11/manifest-sparql11-query.ttl", 328},
		{"results", "sparql11/manifest-sparql11-results.ttl", 10},
		{"1.2", "sparql12/manifest.ttl", 269},
	} {
		tests := w3c.Manifest(t, filepath.Join(need.Data(t), "w3c", "sparql", suite.manifest))
		if len(tests) != suite.size {
			t.Errorf("%s has %d tests, want %d", suite.manifest, len(tests), suite.size)
		}
		for _, test := range tests {
			if strings.Contains(test.Type, "Syntax") != syntax || strings.Contains(test.Type, "Update") {
				continue
			}
			engine := engine
			if slices.Contains(announced, test.Name) {
				engine.Prologue = `VERSION "1.2" `
			}
			t.Run(suite.name+"/"+test.Name, func(t *testing.T) { engine.Run(t, test, respelled[test.Name]...) })
		}
	}
}

func TestW3CSyntax(t *testing.T) { runSuites(t, Engine{}, true) }

func TestW3CEvaluation(t *testing.T) {
	forEachEngine(t, func(t *testing.T, engine Engine) {
		// Each of the suites' stores opens the device anew, which takes a minute in all. The random queries cover this pair.
		if !engine.Updated || engine.Query.Device == "cpu" {
			runSuites(t, engine, false)
		}
	})
}

// TestReferencePassesW3C checks the reference evaluator itself, on the suites
// about the algebra that need no functions beyond its few.
func TestReferencePassesW3C(t *testing.T) {
	for _, folder := range []string{
		"sparql10/algebra", "sparql10/optional", "sparql10/optional-filter", "sparql10/graph", "sparql10/dataset", "sparql10/bound",
		"sparql11/bindings", "sparql11/exists", "sparql11/negation", "sparql11/property-path",
	} {
		for _, test := range w3c.Manifest(t, filepath.Join(need.Data(t), "w3c", "sparql", folder, "manifest.ttl")) {
			t.Run(test.Name, func(t *testing.T) {
				text, query := readQuery(t, test)
				got, ok := newWorld(dataset(t, test, query)).answer(query, host.QueryOptions{DefaultGraph: host.DefaultGraphStrict}, 1e6)
				if err := check(t, test, query, got); !ok || err != nil {
					t.Errorf("%v\n%s", err, text)
				}
			})
		}
	}
}
