package server

import (
	"context"
	"encoding/json"
	"net/http"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/update"
)

// Writer is a host.Writer, with the options that its updates run under. It never reads a local file.
type Writer interface {
	Snapshot() (Store, error)
	// IsLatest reports whether a snapshot has every update that has been acknowledged.
	IsLatest(Store) bool
	// Overwritten reports whether another program has written over the store's file.
	Overwritten() bool
	Update(ctx context.Context, u Update) (update.Report, error)
}

// Update is an update operation of the protocol, with its USING as From, or a change to the Graph Store.
type Update struct {
	Query
	// Prepare, if set, gives the request its operations in place of Text.
	Prepare func(context.Context, *update.Request) error
	// Check, if set, sees the store just before the update, and may refuse it.
	Check func(*load.Store) error
	Warn  func(message string)
}

func (s *Server) update(x *exchange) error {
	if err := s.checkWrite(x.r); err != nil {
		return err
	}
	texts := x.parameters["update"]
	switch {
	case len(texts) > 1 || x.parameters.Has("query"):
		return refuse(http.StatusBadRequest, "a request needs one query or one update, and this has more")
	case len(x.graphs("default-graph-uri"))+len(x.graphs("named-graph-uri")) > 0: // to ignore them would change more than was meant
		return refuse(http.StatusBadRequest, "an update names its graphs with using-graph-uri and using-named-graph-uri")
	}
	return s.write(x, Update{Query: Query{Endpoint: x.endpoint(), Text: texts[0], From: x.graphs("using-graph-uri"), FromNamed: x.graphs("using-named-graph-uri")}})
}

// write carries out an update. It takes no query's turn: updates run one at a time anyway, and the more of them wait, the more share a sync.
func (s *Server) write(x *exchange, u Update) error {
	x.admitted = true
	defer s.updating.Add(-1)
	if s.updating.Add(1) > int64(s.Queue)+1 {
		return refuse(http.StatusServiceUnavailable, "the server is busy, and its queue of %d updates is full; try again, or raise the limit (--queue)", s.Queue)
	}
	if err := s.stores.takesUpdates(); err != nil {
		return err
	}
	warnings := []string{}
	u.Warn = func(message string) { warnings = append(warnings, message) }
	report, err := s.Writer.Update(x.r.Context(), u)
	if err != nil {
		return err
	}
	s.metrics.updates.Add(1)
	s.metrics.inserted.Add(report.Inserted)
	s.metrics.deleted.Add(report.Deleted)
	x.contentType = "application/json"
	return json.NewEncoder(x).Encode(struct {
		Inserted int64    `json:"inserted"`
		Deleted  int64    `json:"deleted"`
		Warnings []string `json:"warnings"`
	}{report.Inserted, report.Deleted, warnings})
}
