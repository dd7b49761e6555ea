package server

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const mostCompletions = 50

// Mining is outside the memory that queries share, so its size is bounded here.
const (
	mostDepth      = 4
	mostConditions = 5
	mostPatterns   = 1000
)

// Mining is a search for patterns. Zero stands for a number's default.
type Mining struct {
	Class                  string
	MinSupport             float64
	Depth, Conditions, Top int
}

func (s *Server) sendJSON(x *exchange, get func(context.Context, *servedStore) (any, error)) error {
	return s.admit(x, func(ctx context.Context, store *servedStore) error {
		value, err := get(ctx, store)
		if err != nil {
			return err
		}
		x.contentType = "application/json"
		return json.NewEncoder(x).Encode(value)
	})
}

func (s *Server) plan(x *exchange) error {
	query, err := x.query()
	if err != nil {
		return err
	}
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) { return store.Plan(ctx, query) })
}

func (s *Server) warnings(x *exchange) error {
	query, err := x.query()
	if err != nil {
		return err
	}
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) {
		warnings, err := store.Warnings(ctx, query, x.parameters.Get("run") == "true")
		return map[string][]string{"warnings": append([]string{}, warnings...)}, err
	})
}

func (s *Server) complete(x *exchange) error {
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) {
		return store.complete(ctx, x.parameters.Get("prefix"))
	})
}

func (s *servedStore) complete(ctx context.Context, prefix string) (any, error) {
	found := struct {
		IRIs []string `json:"iris"`
		More bool     `json:"more"`
	}{IRIs: []string{}}
	err := s.Read(ctx, func(_ context.Context, stored *load.Store) error {
		ids, cursor := stored.Dict.PrefixRange(term.Append(nil, rdf.IRI(prefix))), stored.Dict.Cursor()
		for id := ids.Lo; id < ids.Hi && !found.More; id++ {
			if found.More = len(found.IRIs) == mostCompletions; !found.More {
				found.IRIs = append(found.IRIs, string(term.Lexical(cursor.Key(id))))
			}
		}
		return nil
	})
	return found, err
}

func (s *Server) mine(x *exchange) (err error) {
	m := Mining{Class: strings.Trim(x.parameters.Get("class"), "<> ")}
	if m.Class == "" {
		return refuse(http.StatusBadRequest, "name the class to mine")
	}
	if text := x.parameters.Get("minSupport"); text != "" {
		if m.MinSupport, err = strconv.ParseFloat(text, 64); err != nil || m.MinSupport == 0 {
			return refuse(http.StatusBadRequest, "minSupport must be a number above 0 and at most 1")
		}
	}
	for _, p := range []struct {
		name  string
		value *int
		most  int
	}{{"depth", &m.Depth, mostDepth}, {"conditions", &m.Conditions, mostConditions}, {"top", &m.Top, mostPatterns}} {
		if text := x.parameters.Get(p.name); text != "" {
			if *p.value, err = strconv.Atoi(text); err != nil || *p.value < 1 || *p.value > p.most {
				return refuse(http.StatusBadRequest, "%s must be a whole number from 1 to %d; sprinkle mine goes further", p.name, p.most)
			}
		}
	}
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) {
		found, err := store.Mine(ctx, m)
		if err != nil {
			return nil, err
		}
		patterns := make([]map[string]any, len(found.Patterns))
		for i, p := range found.Patterns {
			patterns[i] = map[string]any{"sparql": p.SPARQL, "support": p.Support, "tree": treeJSON(p.Tree)}
		}
		return map[string]any{
			"targets": len(found.Targets), "partial": found.Partial, "narrowed": found.Narrowed, "more": found.More, "patterns": patterns,
		}, nil
	})
}

func treeJSON(p tree.Pattern) map[string]any {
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
