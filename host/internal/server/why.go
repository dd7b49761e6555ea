package server

import (
	"context"
	"net/http"
)

// mostMarked is how many triples one request may ask about.
const mostMarked = 5000

func (s *Server) why(x *exchange) error {
	triples := x.parameters["triple"]
	if len(triples) != 1 {
		return refuse(http.StatusBadRequest, "a request needs one parameter triple, with a subject, a predicate and an object")
	}
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) { return store.Why(ctx, triples[0]) })
}

func (s *Server) inferred(x *exchange) error {
	triples := x.parameters["triple"]
	if len(triples) > mostMarked {
		return refuse(http.StatusBadRequest, "a request may ask about at most %d triples", mostMarked)
	}
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) {
		each, hasAny, err := store.AreInferred(ctx, triples)
		return map[string]any{"inferred": each, "any": hasAny}, err
	})
}
