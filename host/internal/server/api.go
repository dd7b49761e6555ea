package server

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"strings"
)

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

func (s *Server) sendJSON(x *exchange, get func(context.Context, Store) (any, error)) error {
	return s.admit(x, func(ctx context.Context, store Store) error {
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
	return s.sendJSON(x, func(ctx context.Context, store Store) (any, error) { return store.Plan(ctx, query) })
}

func (s *Server) overview(x *exchange) error {
	return s.sendJSON(x, func(ctx context.Context, store Store) (any, error) { return store.Overview(ctx) })
}

func (s *Server) complete(x *exchange) error {
	return s.sendJSON(x, func(ctx context.Context, store Store) (any, error) {
		return store.Complete(ctx, x.parameters.Get("prefix"))
	})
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
	return s.sendJSON(x, func(ctx context.Context, store Store) (any, error) { return store.Mine(ctx, m) })
}
