package server

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// mostListed bounds the overview's classes, and its predicates.
const mostListed = 1000

type counted struct {
	IRI   string `json:"iri"`
	Count int64  `json:"count"`
}

type overview struct {
	Triples        int64             `json:"triples"`
	Inferred       int64             `json:"inferred"`
	Graphs         int64             `json:"graphs"`
	TextIndex      bool              `json:"textIndex"`
	Writable       bool              `json:"writable"`
	Prefixes       map[string]string `json:"prefixes"`
	Classes        []counted         `json:"classes"`
	Predicates     []counted         `json:"predicates"`
	ClassCount     int               `json:"classCount"`
	PredicateCount int               `json:"predicateCount"`
}

func (s *Server) overview(x *exchange) error {
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) {
		if known := store.overview.Load(); known != nil {
			return known, nil
		}
		o, err := s.overviewOf(ctx, store)
		if err == nil {
			store.overview.Store(o)
		}
		return o, err
	})
}

func (s *Server) overviewOf(ctx context.Context, store *servedStore) (*overview, error) {
	o := &overview{Writable: s.Writer != nil}
	err := store.Read(ctx, func(_ context.Context, stored *load.Store) error {
		o.Triples, o.Inferred, o.Graphs, o.Prefixes = stored.Triples, stored.Inferred, int64(len(stored.Graph.GraphNames())), stored.Prefixes
		o.TextIndex = stored.Text != nil
		cursor := stored.Dict.Cursor()
		for i, predicate := range stored.Graph.Predicates() {
			c, err := stored.Graph.CountsAt(i)
			if err != nil {
				return err
			}
			if c.Triples > 0 {
				o.Predicates = append(o.Predicates, counted{string(term.Lexical(cursor.Key(predicate))), int64(c.Triples)})
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if o.Classes, err = store.count(ctx, "SELECT ?c (COUNT(*) AS ?n) { ?s a ?c } GROUP BY ?c"); err != nil {
		return nil, err
	}
	// The store's own counts are those of the union of its graphs.
	if !s.UnionDefaultGraph && o.Graphs > 0 || s.NamedDataset {
		if o.Predicates, err = store.count(ctx, "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p"); err != nil {
			return nil, err
		}
	}
	o.ClassCount, o.PredicateCount = len(o.Classes), len(o.Predicates)
	o.Classes, o.Predicates = commonest(o.Classes), commonest(o.Predicates)
	return o, nil
}

// count runs a query for terms and their counts, and keeps the IRIs.
func (s *servedStore) count(ctx context.Context, query string) (list []counted, _ error) {
	for row, err := range s.Select(ctx, query) {
		if err != nil {
			return nil, err
		}
		if n, err := strconv.ParseInt(row[1].Value(), 10, 64); err == nil && row[0].Kind() == rdf.KindIRI {
			list = append(list, counted{row[0].Value(), n})
		}
	}
	return list, nil
}

func commonest(list []counted) []counted {
	slices.SortFunc(list, func(a, b counted) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.IRI, b.IRI)) })
	return append([]counted{}, list[:min(len(list), mostListed)]...)
}
