package cluster

import (
	"fmt"
	"path/filepath"
	"testing"
)

// The kept folders stand for those that users have, so none is ever written again.
func TestShardsOfEveryVersionAnswer(t *testing.T) {
	const kept = "../../../testdata/stores"
	store := single(t, LoadOptions{Reason: "rdfs"}, filepath.Join(kept, "rich.trig"))
	for version := 1; version <= formatVersion; version++ {
		dir := filepath.Join(kept, fmt.Sprintf("v%d-shards", version))
		for _, query := range []string{
			`SELECT * { ?s ?p ?o FILTER(!isBlank(?s) && !isBlank(?o)) }`,
			`SELECT ?s { ?s :note ?b . ?b :tag ?tag }`,
			`SELECT * { ?a a :Tree ; :shades ?b . ?b :within :plot2 }`,
			`SELECT ?o (COUNT(?note) AS ?n) { ?s :within+ ?o OPTIONAL { ?s :note ?note } } GROUP BY ?o`,
			`SELECT * { ?s :note ?v FILTER(?v > 2.5) }`,
			`SELECT * { ?s :note "1904-04-02"^^xsd:date }`,
			`SELECT * { ?s :note "Pflanze 6"@de-CH }`,
			`SELECT * { ?s :note "1955-06-01T08:30:00+02:00"^^xsd:dateTime }`,
		} {
			if (job{ranks: 2}).agrees(t, dir, store, query) == 0 {
				t.Errorf("%s: no rows for %s", dir, query)
			}
		}
		if version >= storeVersion && (job{ranks: 2}).agrees(t, dir, store, `SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g`) == 0 {
			t.Errorf("%s has no named graphs", dir)
		}
	}
}
