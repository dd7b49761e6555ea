package conformance

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// isForRegime reports whether a test names an entailment regime, alone or in a list.
func isForRegime(test w3c.Test, name string) bool {
	value := test.Manifest.Object(test.Action, "http://www.w3.org/ns/sparql-service-description#entailmentRegime")
	return slices.Contains(append(test.Manifest.List(value), value), rdf.IRI("http://www.w3.org/ns/entailment/"+name))
}

// docs/conformance.md has the same counts and reasons.
func TestW3CEntailment(t *testing.T) {
	tests := w3c.Manifest(t, filepath.Join(need.Data(t), "w3c/sparql/sparql11/entailment/manifest.ttl"))
	for _, regime := range []struct {
		reason  host.Reasoning
		name    string
		size    int
		leftOut map[string]string
	}{
		{host.ReasonRDFSFull, "RDFS", 36, nil},
		{host.ReasonOWLRL, "OWL-RDF-Based", 39, map[string]string{
			"sparqldl-10": "outside the RL profile: it needs eq-ref",
			"sparqldl-11": "outside the RL profile: no rule gives a property the domain of its inverse as a range",
			"sparqldl-12": "outside the RL profile: scm-dom1 also gives an anonymous class",
		}},
	} {
		size := 0
		for _, test := range tests {
			if !isForRegime(test, regime.name) {
				continue
			}
			size++
			t.Run(string(regime.reason)+"/"+test.Name, func(t *testing.T) {
				if reason, ok := regime.leftOut[test.Name]; ok {
					t.Skip(reason)
				}
				Engine{Load: host.LoadOptions{Reason: regime.reason}}.Run(t, test)
			})
		}
		if size != regime.size {
			t.Errorf("%d tests apply to %s, want %d", size, regime.reason, regime.size)
		}
	}
}
