package server

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/internal/update"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func isGraphStore(path string) bool { return path == "/graph" || strings.HasPrefix(path, "/graph/") }

// graphStore serves the Graph Store Protocol.
func (s *Server) graphStore(x *exchange) error {
	name, named, err := x.graphName()
	switch method := x.r.Method; {
	case err != nil:
		return err
	case !named && method != http.MethodPost:
		return refuse(http.StatusBadRequest, "name a graph, with ?graph=IRI or ?default")
	case method == http.MethodGet || method == http.MethodHead:
		return s.getGraph(x, name)
	}
	if err := s.checkWrite(x.r); err != nil {
		return err
	}
	if x.r.Method == http.MethodDelete {
		return s.write(x, Update{Check: func(stored *load.Store) error { return requireGraph(stored, name) },
			Prepare: func(_ context.Context, r *update.Request) error {
				r.Operations = append(r.Operations, emptying(name))
				return nil
			}})
	}
	return s.fillGraph(x, name, named)
}

// graphName returns the graph that the request names, if it does. The default graph's name is "".
func (x *exchange) graphName() (name string, named bool, _ error) {
	names := x.parameters["graph"]
	if strings.Trim(x.r.URL.Path, "/") != "graph" {
		names = append(names, x.endpoint())
	}
	switch count := len(names) + len(x.parameters["default"]); {
	case count > 1:
		return "", false, refuse(http.StatusBadRequest, "a request names one graph, and this names %d", count)
	case len(names) == 0:
		return "", count == 1, nil
	case !iri.Valid(names[0]):
		return "", false, refuse(http.StatusBadRequest, "a graph's name is an absolute IRI, without angle brackets, and not %.200q", names[0])
	}
	return names[0], true, nil
}

func requireGraph(stored *load.Store, name string) error {
	if !update.HasGraph(stored, name) {
		return refuse(http.StatusNotFound, "the store has no graph %.200s", rdf.IRI(name))
	}
	return nil
}

func emptying(name string) *sparql.Clear {
	return &sparql.Clear{Graph: name, Default: name == "", Silent: true}
}

func (s *Server) getGraph(x *exchange, name string) error {
	format, err := x.negotiate(graphOffers)
	if err != nil {
		return err
	}
	return s.admit(x, func(ctx context.Context, store *servedStore) error {
		return store.Read(ctx, func(ctx context.Context, stored *load.Store) error {
			if err := requireGraph(stored, name); err != nil || x.r.Method == http.MethodHead {
				return err
			}
			return writeGraph(ctx, x, format, stored, name)
		})
	})
}

// writeGraph writes only asserted triples, so that a graph that is put back is as it was.
func writeGraph(ctx context.Context, w io.Writer, format string, stored *load.Store, name string) error {
	s, p, o := stored.Dict.Cursor(), stored.Dict.Cursor(), stored.Dict.Cursor()
	syntax, ok := map[string]rdfio.Format{"ttl": rdfio.Turtle, "nt": rdfio.NTriples}[format]
	if !ok {
		_, err := results.WriteGraph(w, results.GraphFormat(format), func(yield func(rdf.Quad, error) bool) {
			for q := range update.Triples(stored, name) {
				if !yield(rdf.Quad{Subject: term.Decode(s.Key(q.S)), Predicate: term.Decode(p.Key(q.P)), Object: term.Decode(o.Key(q.O))}, context.Cause(ctx)) {
					return
				}
			}
		})
		return err
	}
	writer, err := serialize.NewWriter(w, syntax, stored.Prefixes)
	if err != nil {
		return err
	}
	for q := range update.Triples(stored, name) {
		if err := cmp.Or(ctx.Err(), writer.Write(s.Key(q.S), p.Key(q.P), o.Key(q.O), nil)); err != nil {
			return err
		}
	}
	return writer.Close()
}

// fillGraph answers PUT and POST. Without a name, quads go to their own graphs, and triples to a new one.
func (s *Server) fillGraph(x *exchange, name string, named bool) error {
	documents, err := x.documents(s.RequestSize)
	if err != nil {
		return err
	}
	hasQuads := len(documents) > 0 && (documents[0].Format == rdfio.NQuads || documents[0].Format == rdfio.TriG)
	if !named && !hasQuads {
		name = strings.TrimSuffix(x.endpoint(), "/") + "/" + strings.ToLower(rand.Text())
	}
	var fills bool
	err = s.write(x, Update{
		Prepare: func(ctx context.Context, r *update.Request) error {
			if x.r.Method == http.MethodPut {
				r.Operations = append(r.Operations, emptying(name))
			}
			for _, document := range documents {
				data, err := r.Read(ctx, document, rdfio.Options{Base: cmp.Or(name, x.endpoint()), Graph: name})
				if err != nil {
					return err
				}
				for q := range data.Quads.All() {
					if fills = true; (named || !hasQuads) && !bytes.Equal(q[3], update.GraphKey(name)) {
						return refuse(http.StatusBadRequest, "the body has triples for another graph, %.200s; POST N-Quads or TriG to /graph itself", term.Decode(q[3]))
					}
				}
				r.Operations = append(r.Operations, data)
			}
			return nil
		},
		Check: func(stored *load.Store) error {
			x.created = fills && !update.HasGraph(stored, name)
			return nil
		},
	})
	if err == nil && x.created && !named {
		x.w.Header().Set("Location", name)
	}
	return err
}

// documents returns the request's body, or the files of its form.
func (x *exchange) documents(limit int64) (documents []rdfio.Input, _ error) {
	contentType := x.r.Header.Get("Content-Type")
	format, known := update.FormatOf(contentType)
	mediaType, attributes, _ := mime.ParseMediaType(contentType)
	if !known && mediaType != "multipart/form-data" {
		return nil, refuse(http.StatusUnsupportedMediaType, "a graph needs the Content-Type text/turtle, application/n-triples, application/trig, "+
			"application/n-quads, application/rdf+xml, application/ld+json or multipart/form-data")
	}
	body, err := x.readBody(limit)
	if known || err != nil {
		return []rdfio.Input{{Path: "body", Reader: bytes.NewReader(body), Format: format}}, err
	}
	for form := multipart.NewReader(bytes.NewReader(body), attributes["boundary"]); ; {
		part, err := form.NextPart()
		if err == io.EOF { //nolint:errorlint // one that is wrapped means a form that was cut short
			return documents, nil
		}
		var text []byte
		if err == nil {
			text, err = io.ReadAll(part)
		}
		if err != nil {
			return nil, refuse(http.StatusBadRequest, "cannot read the form: %v", err)
		}
		format, _ := update.FormatOf(part.Header.Get("Content-Type"))
		documents = append(documents, rdfio.Input{Path: cmp.Or(part.FileName(), "body"), Reader: bytes.NewReader(text), Format: format})
	}
}
