package server

import (
	"context"
	"encoding/json"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const mostCompletions = 50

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
		cursor := stored.Dict.Cursor()
		for id := range stored.Dict.WithPrefix(term.Append(nil, rdf.IRI(prefix))) {
			if found.More = len(found.IRIs) == mostCompletions; found.More {
				break
			}
			found.IRIs = append(found.IRIs, string(term.Lexical(cursor.Key(id))))
		}
		return nil
	})
	return found, err
}
