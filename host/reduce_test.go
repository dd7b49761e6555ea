package host_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func openInput(t *testing.T, opts host.LoadOptions, input host.Input) *host.Store {
	t.Helper()
	store, err := host.OpenSources(t.Context(), []host.Input{input}, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func storeToReduce(t *testing.T) *host.Store {
	const data = `@prefix : <e:> .
		:a a :Cat ; :name "A" ; :age 3 ; :knows :b .
		:b a :Dog ; :name "B" ; :knows _:c .
		_:c :name "C" .
		:Cat <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Pet .
		:g { :b :age 5 }`
	return openInput(t, host.LoadOptions{Reason: host.ReasonRDFS}, host.Input{Path: "data.trig", Reader: strings.NewReader(data)})
}

// reducedTriples returns the triples at path in short, sorted and separated by commas.
func reducedTriples(t *testing.T, path string) string {
	t.Helper()
	result, err := openInput(t, host.LoadOptions{}, host.Input{Path: path}).Query(t.Context(), "SELECT * { ?s ?p ?o }", host.QueryOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var triples []string
	for row, err := range result.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		var words []string
		for _, term := range row {
			if term.Kind() == rdf.KindBlank {
				term = rdf.Literal("_")
			}
			words = append(words, term.Value()[strings.LastIndexAny(term.Value(), ":#")+1:])
		}
		triples = append(triples, strings.Join(words, " "))
	}
	slices.Sort(triples)
	return strings.Join(triples, ", ")
}

func TestReduceKeepsWhatMatched(t *testing.T) {
	store := storeToReduce(t)
	for query, want := range map[string]string{
		`SELECT ?n { ?s a :Pet ; :name ?n }`:                                "a name A, a type Pet",
		`ASK { ?s :knows [ :name "C" ] }`:                                   "_ name C, b knows _",
		`SELECT DISTINCT ?s { ?s :age ?n FILTER(?n > 4) }`:                  "b age 5",
		`SELECT * { GRAPH ?g { ?s ?p ?o } }`:                                "b age 5",
		`SELECT * { ?s :name ?n } ORDER BY DESC(?n) LIMIT 1 OFFSET 1`:       "b name B",
		`SELECT * { { ?s a :Cat } UNION { ?s a :Dog } }`:                    "a type Cat, b type Dog",
		`SELECT * { ?s :age ?n OPTIONAL { ?s a :Cat ; :knows ?k } }`:        "a age 3, a knows b, a type Cat, b age 5",
		`SELECT * { :a :age ?n OPTIONAL { :a a :Dog } }`:                    "a age 3",
		`SELECT * { ?s :age ?n MINUS { ?s a :Dog } }`:                       "a age 3",
		`SELECT * { ?s :age ?n FILTER EXISTS { ?s a :Dog } }`:               "b age 5",
		`SELECT * { :a :knows+ ?s . ?s :name ?n }`:                          "_ name C, b name B",
		`SELECT * { { SELECT (MAX(?n) AS ?m) { ?x :age ?n } } ?s :age ?m }`: "b age 5",
		`CONSTRUCT { ?o :knownBy ?s . :x :y :z } { ?s :knows ?o }`:          "_ knownBy b, b knownBy a, x y z",
		`CONSTRUCT { ?s :tag [ :text ?n ] } { ?s a :Dog ; :name ?n }`:       "_ text B, b tag _",
		`DESCRIBE :Cat`:                  "Cat subClassOf Pet",
		`SELECT * { ?s :name "nobody" }`: "",
	} {
		for _, name := range []string{"part.spk", "part.ttl.gz", "part.NQ"} {
			path := filepath.Join(t.TempDir(), name)
			report, err := store.Reduce(t.Context(), query, host.ReduceOptions{Path: path})
			if err != nil {
				t.Fatalf("%s: %v", query, err)
			}
			if got := reducedTriples(t, path); got != want || int(report.Triples) != len(strings.Fields(want))/3 {
				t.Errorf("%s to %s: %d triples: %s\nwant %s", query, name, report.Triples, got, want)
			}
		}
	}
}

func TestReduceWithABoundOptionalVariable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "part.nt")
	opts := host.ReduceOptions{Path: path, Query: host.QueryOptions{Bindings: map[string]rdf.Term{"k": rdf.IRI("e:b")}}}
	if _, err := storeToReduce(t).Reduce(t.Context(), `SELECT * { ?s :age ?n OPTIONAL { ?s :knows ?k } }`, opts); err != nil {
		t.Fatal(err)
	}
	if got := reducedTriples(t, path); got != "a age 3, a knows b, b age 5" {
		t.Error(got)
	}
}

func TestReducedStoreHasOnlyItsOwnTerms(t *testing.T) {
	path := filepath.Join(t.TempDir(), "part")
	if _, err := storeToReduce(t).Reduce(t.Context(), `SELECT * { ?s a :Pet }`, host.ReduceOptions{Path: path}); err != nil {
		t.Fatal(err)
	}
	info, err := openInput(t, host.LoadOptions{}, host.Input{Path: path}).Info()
	if err != nil || info.Terms != 3 || info.Triples != 1 || info.Inferred != 0 {
		t.Errorf("%+v, %v", info, err)
	}
}

func TestFailedReduceLeavesThingsAsTheyWere(t *testing.T) {
	store, dir := storeToReduce(t), t.TempDir()
	reduce := func(name, query string, opts host.ReduceOptions) error {
		opts.Path = filepath.Join(dir, name)
		_, err := store.Reduce(t.Context(), query, opts)
		return err
	}
	const cats, all = `SELECT * { ?s a :Cat }`, `SELECT * { ?s ?p ?o }`
	if err := errors.Join(reduce("old.nt", cats, host.ReduceOptions{}), reduce("old.spk", cats, host.ReduceOptions{}),
		reduce("store", cats, host.ReduceOptions{}), os.Rename(filepath.Join(dir, "store"), filepath.Join(dir, "store.ttl"))); err != nil {
		t.Fatal(err)
	}
	late := host.ReduceOptions{Query: host.QueryOptions{Timeout: 1}, Force: true}
	for _, c := range []struct {
		name, query string
		opts        host.ReduceOptions
		says        string
	}{
		{name: "old.spk", query: all, says: "exists"},
		{"old.spk", all, late, "timed out"},
		{"old.nt", all, late, "timed out"},
		{"store.ttl", all, host.ReduceOptions{Force: true}, "is a store"},
		{name: "new.rdf", query: all, says: "cannot reduce to"},
		{name: "new.spk.gz", query: all, says: "cannot reduce to"},
		{name: "new.nt.bz2", query: all, says: "cannot reduce to"},
		{name: "missing/new.nt", query: all, says: "cannot write"},
		{name: "new.nt", query: `SELECT * { ?s ?p }`, says: "query:1:"},
		{name: "new.nt", query: `SELECT (COUNT(*) AS ?n) { ?s ?p ?o }`, says: "aggregates"},
		{name: "new.nt", query: `SELECT DISTINCT ?s { ?s ?p ?o } LIMIT 2`, says: "DISTINCT"},
		{name: "new.spk", query: `SELECT * { ?s :knows+ ?o }`, says: "no triple pattern"},
	} {
		if err := reduce(c.name, c.query, c.opts); err == nil || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s to %s: %v, want %q", c.query, c.name, err, c.says)
		}
	}
	if _, err := store.Reduce(t.Context(), all, host.ReduceOptions{}); !errors.Is(err, host.ErrOption) {
		t.Errorf("without a path: %v", err)
	}
	left, err := os.ReadDir(dir)
	if err != nil || len(left) != 3 {
		t.Errorf("the folder holds %v, %v", left, err)
	}
	for _, entry := range left {
		if got := reducedTriples(t, filepath.Join(dir, entry.Name())); got != "a type Cat" {
			t.Errorf("%s now holds %s", entry.Name(), got)
		}
	}
	if err := reduce("old.spk", `SELECT * { ?s a :Dog }`, host.ReduceOptions{Force: true}); err != nil || reducedTriples(t, filepath.Join(dir, "old.spk")) != "b type Dog" {
		t.Errorf("Force did not replace the store: %v", err)
	}
}
