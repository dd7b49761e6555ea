package reason

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const (
	otherSpelling  = "the conclusion spells a literal's value another way"
	literalSubject = "the conclusion is about the class of a literal"
)

// semanticsLeftOut is the entailments that a store does not show. docs/conformance.md lists them.
var semanticsLeftOut = map[string]string{
	"datatypes-semantic-equivalence-within-type-1":     otherSpelling,
	"datatypes-semantic-equivalence-within-type-2":     otherSpelling,
	"datatypes-semantic-equivalence-between-datatypes": otherSpelling,
	"float-round-same":                    otherSpelling,
	"float-infinity":                      otherSpelling,
	"double-round-same":                   otherSpelling,
	"double-infinity":                     otherSpelling,
	"literal-type":                        literalSubject,
	"rdfs-entailment-test001":             "it needs rdf:XMLLiteral to be checked",
	"datatypes-non-well-formed-literal-1": "it needs xsd:integer not to be checked",
}

// Simple entailment runs with no reasoning. RDF and RDFS entailment run with RDFSFull.
func TestW3CSemantics(t *testing.T) {
	passed := 0
	tests := w3c.Manifest(t, filepath.Join(need.Data(t), "w3c/rdf/rdf11/rdf-mt/manifest.ttl"))
	for _, test := range tests {
		regime := RDFSFull
		if strings.EqualFold(test.Manifest.Object(test.Node, w3c.MF+"entailmentRegime").Value(), "simple") {
			regime = None
		}
		f := newFixture(regime, w3c.ReadGraph(t, w3c.Path(test.Action), "").Quads)
		result := f.close(t, Options{})
		// Everything follows from a contradiction, and a result of false follows from nothing else.
		entailed := result.ContradictionCount > 0
		if test.Result.Kind() == rdf.KindIRI && !entailed {
			closure := append(listOf(f.asserted), listOf(result.Inferred)...)
			entailed = f.hasInstance(closure, w3c.ReadGraph(t, w3c.Path(test.Result), "").Quads, map[rdf.Term]index.ID{})
		}
		reason, leftOut := semanticsLeftOut[test.Name]
		switch ok := entailed == (test.Type == "PositiveEntailmentTest"); {
		case ok && leftOut:
			t.Errorf("%s passes, but is left out because %s", test.Name, reason)
		case ok:
			passed++
		case !leftOut:
			t.Errorf("%s: entailed is %v", test.Name, entailed)
		}
	}
	if len(tests) != 48 || passed != 38 {
		t.Errorf("%d of %d pass; docs/conformance.md gives the counts", passed, len(tests))
	}
}

// hasInstance reports whether the blank nodes of a graph can be mapped so that it is part of the triples.
func (f *fixture) hasInstance(triples []index.Triple, graph []rdf.Quad, mapped map[rdf.Term]index.ID) bool {
	if len(graph) == 0 {
		return true
	}
	terms := [...]rdf.Term{graph[0].Subject, graph[0].Predicate, graph[0].Object}
	return slices.ContainsFunc(triples, func(t index.Triple) bool {
		for i, id := range [...]index.ID{t.S, t.P, t.O} {
			want := mapped[terms[i]]
			if terms[i].Kind() != rdf.KindBlank {
				want = f.id(terms[i])
			} else if want == 0 {
				want, mapped[terms[i]] = id, id
				defer delete(mapped, terms[i])
			}
			if id != want {
				return false
			}
		}
		return f.hasInstance(triples, graph[1:], mapped)
	})
}

func TestVocabulariesClose(t *testing.T) {
	for file, c := range map[string]struct{ sub, super string }{
		"dbo":    {"http://dbpedia.org/ontology/Cyclist", "http://xmlns.com/foaf/0.1/Person"},
		"schema": {"http://schema.org/Bakery", "http://schema.org/Thing"},
		"unit":   {expand("owl:Nothing"), expand("owl:Thing")},
	} {
		f := readFixture(t, OWLRL, filepath.Join(need.Data(t), "vocabularies", file+".nq.gz"))
		r := f.close(t, Options{})
		if !r.Inferred.Has(f.triple(rdf.Quad{Subject: rdf.IRI(c.sub), Predicate: word("rdfs:subClassOf"), Object: rdf.IRI(c.super)})) {
			t.Errorf("%s: %s is not a subclass of %s", file, c.sub, c.super)
		}
		if r.ContradictionCount+len(r.Warnings) > 0 {
			t.Errorf("%s: %v %v", file, r.Contradictions, r.Warnings)
		}
	}
}
