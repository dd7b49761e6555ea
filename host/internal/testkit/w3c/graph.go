// Package w3c supports tests: it reads the manifests of the W3C suites, and
// compares graphs and result sets up to the labels of blank nodes.
package w3c

import (
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Graph is a small document whose statements are looked up in the order written.
type Graph struct {
	Quads     []rdf.Quad
	bySubject map[rdf.Term][]rdf.Quad
}

// ReadGraph reads a file in any format, or fails the test. An empty base means the file's own IRI.
func ReadGraph(t testing.TB, path, base string) *Graph {
	t.Helper()
	quads, err := rdfio.ReadQuads(t.Context(), rdfio.Input{Path: path}, rdfio.Options{Base: base})
	if err != nil {
		t.Fatal(err)
	}
	g := &Graph{Quads: quads, bySubject: map[rdf.Term][]rdf.Quad{}}
	for _, q := range quads {
		g.bySubject[q.Subject] = append(g.bySubject[q.Subject], q)
	}
	return g
}

// Objects returns the objects of a subject and predicate.
func (g *Graph) Objects(subject rdf.Term, predicate string) []rdf.Term {
	var objects []rdf.Term
	for _, q := range g.bySubject[subject] {
		if q.Predicate.Value() == predicate {
			objects = append(objects, q.Object)
		}
	}
	return objects
}

// Object returns the first of Objects, or the zero Term.
func (g *Graph) Object(subject rdf.Term, predicate string) rdf.Term {
	if objects := g.Objects(subject, predicate); len(objects) > 0 {
		return objects[0]
	}
	return rdf.Term{}
}

// Subjects returns the subjects that have a predicate and object. A zero object matches any.
func (g *Graph) Subjects(predicate string, object rdf.Term) []rdf.Term {
	var subjects []rdf.Term
	for _, q := range g.Quads {
		if q.Predicate.Value() == predicate && (object.IsZero() || q.Object == object) {
			subjects = append(subjects, q.Subject)
		}
	}
	return subjects
}

// List returns the members of a collection.
func (g *Graph) List(head rdf.Term) []rdf.Term {
	var members []rdf.Term
	for ; len(g.bySubject[head]) > 0; head = g.Object(head, term.RDF+"rest") {
		members = append(members, g.Object(head, term.RDF+"first"))
	}
	return members
}
