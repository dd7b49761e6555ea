// Package suggest is an engine part: it finds the likely mistakes in a query, and the IRI that may have been meant.
package suggest

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/dataset"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Missing says why a result may be empty, given the IRIs that the store lacks and the dataset clauses, or nil.
func Missing(store *dataset.Views, iris []string, clauses *sparql.Dataset, warn func(string)) {
	show := func(iri string) string { return plan.Printable(rdf.IRI(iri).String()) }
	for _, iri := range iris {
		message := show(iri) + " is nowhere in the data"
		if nearest := NearestIRI(store.Dict, store.Graph, iri); nearest != "" {
			message += "; the nearest IRI is " + show(nearest)
		}
		warn(message)
	}
	if clauses != nil {
		for _, iri := range slices.Concat(clauses.Default, clauses.Named) {
			if len(store.GraphIDs([]string{iri})) == 0 {
				warn("the store has no graph named " + show(iri) + "; FROM picks among loaded graphs, and never fetches")
			}
		}
	}
}

// Unbound names the columns that nothing in the query can fill, which are usually misspelt.
func Unbound(query *sparql.Query, bindings map[sparql.Var]rdf.Term, warn func(string)) {
	if query.Form != sparql.Select {
		return
	}
	pattern := query.Pattern
	for projected := false; !projected; pattern = sparql.Inputs(pattern)[0] {
		_, projected = pattern.(*sparql.Project)
	}
	bound := make([]bool, len(query.Vars))
	sparql.InScope(pattern, func(v sparql.Var) { bound[v] = true })
	for _, v := range query.Columns {
		if _, given := bindings[v]; !bound[v] && !given {
			warn("?" + query.Vars[v].Name + " is selected, but nothing in the query gives it a value")
		}
	}
}
