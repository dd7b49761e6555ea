package server

import (
	"context"
	"net/http"
	"slices"
)

func (s *Server) sparql(x *exchange) error {
	if x.parameters.Has("update") {
		return s.update(x)
	}
	if x.r.Method != http.MethodPost && !x.parameters.Has("query") {
		if x.parameters.Has("graph") || x.parameters.Has("default") {
			return refuse(http.StatusBadRequest, "the Graph Store Protocol is at /graph")
		}
		return s.describeService(x)
	}
	query, err := x.query()
	if err != nil {
		return err
	}
	return s.admit(x, func(ctx context.Context, store *servedStore) error {
		result, err := store.Query(ctx, query)
		if err != nil {
			return err
		}
		offers := rowOffers
		if result.IsGraph() {
			offers = slices.Concat(graphOffers, tripleRowOffers)
		}
		format, err := x.negotiate(offers)
		if err != nil || x.r.Method == http.MethodHead {
			return err
		}
		return result.Write(x, format)
	})
}
