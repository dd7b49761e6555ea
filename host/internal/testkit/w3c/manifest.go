package w3c

import (
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// MF is the namespace of manifests.
const MF = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"

// Test is an entry of a manifest. Files are named by file: IRIs; see Path.
type Test struct {
	// Name and Type are the local names of the entry and of its class.
	Name, Type string
	// Node is the entry in Manifest, for properties that have no field here.
	Node, Action, Result rdf.Term
	Manifest             *Graph
	// Base is the manifest's mf:assumedTestBase, or "".
	Base string
}

// Manifest returns the entries of a manifest and of those that it includes.
func Manifest(t testing.TB, path string) []Test {
	t.Helper()
	g := ReadGraph(t, path, "")
	var tests []Test
	for _, manifest := range g.Subjects(term.RDF+"type", rdf.IRI(MF+"Manifest")) {
		for _, included := range g.List(g.Object(manifest, MF+"include")) {
			tests = append(tests, Manifest(t, Path(included))...)
		}
		for _, entry := range g.List(g.Object(manifest, MF+"entries")) {
			tests = append(tests, Test{
				Name: localName(entry), Type: localName(g.Object(entry, term.RDF+"type")),
				Node: entry, Action: g.Object(entry, MF+"action"), Result: g.Object(entry, MF+"result"),
				Manifest: g, Base: g.Object(manifest, MF+"assumedTestBase").Value(),
			})
		}
	}
	return tests
}

func localName(t rdf.Term) string { return t.Value()[strings.LastIndexAny(t.Value(), "#/")+1:] }

// Path returns the path that a file: IRI names, and "" for other terms.
func Path(file rdf.Term) string {
	u, err := url.Parse(file.Value())
	if err != nil || u.Scheme != "file" {
		return ""
	}
	if drive := strings.TrimPrefix(u.Path, "/"); filepath.VolumeName(drive) != "" {
		return filepath.FromSlash(drive)
	}
	return filepath.FromSlash(u.Path)
}
