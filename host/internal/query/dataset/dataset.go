// Package dataset is an engine part: it picks the graphs that a query sees, by its FROM and FROM NAMED clauses.
package dataset

import (
	"slices"
	"sync"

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
	cache viewCache
}

// Of returns the dataset that the clauses name. If they are nil, the default graph is the
// union of all graphs or, if strict, the triples outside any named graph.
func (s *Views) Of(clauses *sparql.Dataset, strict bool) plan.Dataset {
	d := plan.Dataset{Dict: s.Dict, Union: s.Graph, Default: s.Graph, Text: s.Text}
	d.View = func(name index.ID) *index.Graph { return s.cache.of(s.Graph, []index.ID{name}) }
	if clauses != nil {
		d.Default, d.Named = s.cache.of(s.Graph, s.GraphIDs(clauses.Default)), s.GraphIDs(clauses.Named)
	} else if strict {
		d.Default = s.cache.of(s.Graph, []index.ID{0})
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

// keptViews bounds the views that outlive their query. Each may come to hold a copy of its graphs.
const keptViews = 8

// viewCache keeps the merges of graphs that were used last, so that a small
// query on a large graph does not index that graph again. The zero value is ready.
type viewCache struct {
	mu sync.Mutex
	// recent has the latest first.
	recent []view
}

type view struct {
	names []index.ID
	graph *index.Graph
}

func (c *viewCache) of(whole *index.Graph, names []index.ID) *index.Graph {
	c.mu.Lock()
	defer c.mu.Unlock()
	at := slices.IndexFunc(c.recent, func(v view) bool { return slices.Equal(v.names, names) })
	if at < 0 {
		at = min(len(c.recent), keptViews-1)
		c.recent = append(c.recent[:at], view{names, whole.Restrict(names)})
	}
	found := c.recent[at]
	copy(c.recent[1:], c.recent[:at])
	c.recent[0] = found
	return found.graph
}
