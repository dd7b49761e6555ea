// Package dataset is an engine part: it picks the graphs that a query sees, by its FROM and FROM NAMED clauses.
package dataset

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/text"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Views makes the datasets of one store's queries. It is safe for concurrent use.
type Views struct {
	Dict  *dict.Dict
	Graph *index.Graph
	Text  *text.Index
}

// Of returns the dataset that the clauses name. If they are nil, the default graph is the
// union of all graphs or, if strict, the triples outside any named graph.
func (s *Views) Of(clauses *sparql.Dataset, strict bool) plan.Dataset {
	d := plan.Dataset{Dict: s.Dict, Union: s.Graph, Default: s.Graph, Text: s.Text}
	d.View = func(name index.ID) *index.Graph { return s.Graph.View([]index.ID{name}) }
	if clauses != nil {
		d.Default, d.Named = s.Graph.View(s.GraphIDs(clauses.Default)), s.GraphIDs(clauses.Named)
	} else if strict {
		d.Default = s.Graph.View([]index.ID{0})
	}
	return d
}

// GraphIDs returns, in order, the IDs of those IRIs that name a graph in the store. It never returns nil.
func (s *Views) GraphIDs(iris []string) []index.ID {
	ids := []index.ID{}
	for _, iri := range iris {
		id := s.Dict.Lookup(term.Append(nil, rdf.IRI(iri)))
		if index.Contains(s.Graph.GraphNameList(), id) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}
