package host

import (
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// clauses returns the graphs that the options or the query name, or nil.
func (q *preparedQuery) clauses() *sparql.Dataset {
	if o := &q.options; len(o.From)+len(o.FromNamed) > 0 {
		return &sparql.Dataset{Default: o.From, Named: o.FromNamed}
	}
	return q.parsed.Dataset
}

func (q *preparedQuery) dataset() plan.Dataset {
	s := q.store
	d := plan.Dataset{Dict: s.dict, Union: s.graph, Default: s.graph, Named: s.graph.GraphNames()}
	d.View = func(name index.ID) *index.Graph { return s.views.of(s.graph, []index.ID{name}) }
	if clauses := q.clauses(); clauses != nil {
		d.Default, d.Named = s.views.of(s.graph, s.graphIDs(clauses.Default)), s.graphIDs(clauses.Named)
	} else if q.options.DefaultGraph == DefaultGraphStrict {
		d.Default = s.views.of(s.graph, []index.ID{0})
	}
	return d
}

// graphIDs returns, in order, the IDs of those IRIs that name a graph in the store.
func (s *Store) graphIDs(iris []string) []index.ID {
	var ids []index.ID
	for _, iri := range iris {
		id := s.dict.Lookup(term.Append(nil, rdf.IRI(iri)))
		if _, ok := slices.BinarySearch(s.graph.GraphNames(), id); ok {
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
