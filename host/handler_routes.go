package host

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/server"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const (
	// mostListed bounds the overview's classes, and its predicates.
	mostListed      = 1000
	mostCompletions = 50
	mostMiningTime  = 20 * time.Second
)

func (s *servedStore) prepare(ctx context.Context, q server.Query, explain bool) (*Result, error) {
	options := s.options
	options.Base = cmp.Or(options.Base, q.Endpoint)
	if options.Explain = explain; len(q.From)+len(q.FromNamed) > 0 {
		options.From, options.FromNamed = q.From, q.FromNamed
	}
	return s.Store.Query(ctx, q.Text, options)
}

func (s *servedStore) Query(ctx context.Context, q server.Query) (server.Result, error) {
	result, err := s.prepare(ctx, q, false)
	return servedResult{result}, err
}

type servedResult struct{ *Result }

func (r servedResult) IsGraph() bool { return r.isGraph() }

func (r servedResult) Write(w io.Writer, format string) error {
	_, err := r.Result.Write(w, Format(format))
	return err
}

func (s *servedStore) Plan(ctx context.Context, q server.Query) (any, error) {
	result, err := s.prepare(ctx, q, true)
	if err != nil {
		return nil, err
	}
	if _, err := result.Write(io.Discard, ""); err != nil {
		return nil, err
	}
	return pagePlanOf(result.Plan()), nil
}

// pagePlan is a Plan with the steps that the library keeps to itself.
type pagePlan struct {
	*Plan
	Sprinkles []planSprinkle `json:"sprinkles,omitempty"`
	Children  []pagePlan     `json:"children,omitempty"`
}

func pagePlanOf(p *Plan) pagePlan {
	drawn := pagePlan{Plan: p, Sprinkles: p.sprinkles}
	for _, child := range p.Children {
		drawn.Children = append(drawn.Children, pagePlanOf(child))
	}
	return drawn
}

type counted struct {
	IRI   string `json:"iri"`
	Count int64  `json:"count"`
}

type overview struct {
	Triples        int64             `json:"triples"`
	Inferred       int64             `json:"inferred"`
	Graphs         int64             `json:"graphs"`
	Prefixes       map[string]string `json:"prefixes"`
	Classes        []counted         `json:"classes"`
	Predicates     []counted         `json:"predicates"`
	ClassCount     int               `json:"classCount"`
	PredicateCount int               `json:"predicateCount"`
}

func (s *servedStore) Overview(ctx context.Context) (any, error) {
	if known := s.overview.Load(); known != nil {
		return known, nil
	}
	info, err := s.Info()
	if err != nil {
		return nil, err
	}
	o := &overview{Triples: info.Triples, Inferred: info.Inferred, Graphs: info.NamedGraphs, Prefixes: info.Prefixes}
	if o.Classes, err = s.count(ctx, "SELECT ?c (COUNT(*) AS ?n) { ?s a ?c } GROUP BY ?c"); err != nil {
		return nil, err
	}
	// The store's own counts are those of the union of its graphs.
	if s.options.DefaultGraph == DefaultGraphStrict && info.NamedGraphs > 0 || len(s.options.From)+len(s.options.FromNamed) > 0 {
		if o.Predicates, err = s.count(ctx, "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p"); err != nil {
			return nil, err
		}
	} else {
		for _, p := range info.Predicates {
			o.Predicates = append(o.Predicates, counted{p.IRI, p.Triples})
		}
	}
	o.ClassCount, o.PredicateCount = len(o.Classes), len(o.Predicates)
	o.Classes, o.Predicates = commonest(o.Classes), commonest(o.Predicates)
	s.overview.Store(o)
	return o, nil
}

// count runs a query for terms and their counts, and keeps the IRIs.
func (s *servedStore) count(ctx context.Context, query string) (list []counted, _ error) {
	options := s.options
	options.Strategy, options.Bindings = StrategyAuto, nil
	result, err := s.Store.Query(ctx, query, options)
	if err != nil {
		return nil, err
	}
	for row, err := range result.Rows() {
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

func (s *servedStore) Complete(ctx context.Context, prefix string) (any, error) {
	found := struct {
		IRIs []string `json:"iris"`
		More bool     `json:"more"`
	}{IRIs: []string{}}
	err := s.read(ctx, func(context.Context) error {
		ids, cursor := s.dict.PrefixRange(term.Append(nil, rdf.IRI(prefix))), s.dict.Cursor()
		for id := ids.Lo; id < ids.Hi && !found.More; id++ {
			if found.More = len(found.IRIs) == mostCompletions; !found.More {
				found.IRIs = append(found.IRIs, string(term.Lexical(cursor.Key(id))))
			}
		}
		return nil
	})
	return found, err
}

// miningTime bounds the page's search even where queries have no timeout.
func miningTime(timeout time.Duration) time.Duration {
	return min(cmp.Or(timeout, mostMiningTime), mostMiningTime)
}

func (s *servedStore) Mine(ctx context.Context, m server.Mining) (any, error) {
	o := &s.options
	result, err := s.Store.Mine(ctx, MineOptions{
		Class: rdf.IRI(m.Class), MinSupport: m.MinSupport, Depth: m.Depth, Conditions: m.Conditions, Top: cmp.Or(m.Top, 100),
		Timeout: miningTime(o.Timeout), Memory: o.Memory, Device: o.Device, DeviceMemory: o.DeviceMemory, DefaultGraph: o.DefaultGraph, Threads: o.Threads, Warn: o.Warn,
	})
	if err != nil && (result == nil || !errors.Is(err, ErrTimeout) && !errors.As(err, new(*MemoryError))) {
		return nil, err
	}
	patterns := make([]map[string]any, len(result.Patterns))
	for i, p := range result.Patterns {
		patterns[i] = map[string]any{"sparql": p.SPARQL, "support": p.Support, "tree": treeJSON(p.Tree)}
	}
	return map[string]any{
		"targets": len(result.Targets), "partial": result.Partial, "narrowed": result.Narrowed, "more": result.More, "patterns": patterns,
	}, nil
}

func treeJSON(p TreePattern) map[string]any {
	edges := make([]map[string]any, len(p.Edges))
	for i, e := range p.Edges {
		edges[i] = map[string]any{"predicate": e.Predicate.Value(), "inverse": e.Inverse, "to": treeJSON(e.To)}
	}
	node := map[string]any{"edges": edges}
	for name, t := range map[string]rdf.Term{"is": p.Is, "atLeast": p.AtLeast, "atMost": p.AtMost} {
		if !t.IsZero() {
			node[name] = t.String()
		}
	}
	return node
}
