package update

import (
	"context"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/base/outbound"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

// Sources say where LOAD may read, and how.
type Sources struct {
	Client *outbound.Client
	// Files allows the machine's own files.
	Files  bool
	Strict bool
}

// ErrFiles is wrapped by the error for a file that LOAD may not read.
var ErrFiles = errors.New("LOAD reads a file only for the user of this machine (sprinkle update, UpdateOptions.AllowFiles); send the data itself")

// FetchError reports a document that a peer did not deliver whole, as RDF.
type FetchError struct{ error }

func (e *FetchError) Unwrap() error { return e.error }

// Fetch replaces each Load by its data, or drops one that is SILENT and fails. What a request loads does not
// depend on the store, so this is done before its turn, and a slow peer holds up no other.
func (r *Request) Fetch(ctx context.Context, from Sources) error {
	kept := r.Operations[:0]
	for _, operation := range r.Operations {
		if l, ok := operation.(*sparql.Load); ok {
			data, err := r.fetch(ctx, l, from)
			switch {
			case err == nil:
				operation = data
			case ctx.Err() != nil:
				return context.Cause(ctx)
			case !l.Silent || errors.As(err, new(*budget.Error)):
				return fmt.Errorf("LOAD: %w", err)
			default:
				r.Warn(fmt.Sprintf("LOAD SILENT: %v", err))
				continue
			}
		}
		kept = append(kept, operation)
	}
	r.Operations = kept
	return nil
}

const accepted = "text/turtle, application/n-triples, application/trig, application/n-quads, application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1"

func (r *Request) fetch(ctx context.Context, l *sparql.Load, from Sources) (*sparql.Data, error) {
	options := rdfio.Options{Graph: l.Into, Strict: from.Strict}
	if path, isFile := filePath(l.Source); isFile {
		if !from.Files {
			return nil, fmt.Errorf("%s: %w", outbound.Shown(l.Source), ErrFiles)
		}
		return r.Read(ctx, rdfio.Input{Path: path}, options)
	}
	response, err := from.Client.Get(ctx, l.Source, accepted)
	if err != nil {
		return nil, &FetchError{err}
	}
	defer func() { _ = response.Body.Close() }() // it was only read
	address := *response.Request.URL
	address.User = nil // a password must not become part of the data
	options.Base = address.String()
	format, _ := FormatOf(response.Header.Get("Content-Type"))
	data, err := r.Read(ctx, rdfio.Input{Path: outbound.Shown(options.Base), Reader: response.Body, Format: format}, options)
	if err != nil {
		return nil, &FetchError{err}
	}
	return data, nil
}

// filePath returns the file that a file: IRI or a relative one names.
func filePath(source string) (path string, isFile bool) {
	if iri.IsAbsolute(source) && !strings.EqualFold(source[:min(5, len(source))], "file:") {
		return "", false
	}
	u, err := url.Parse(source)
	if err != nil || u.Host != "" && u.Host != "localhost" || u.Path == "" {
		return source, true
	}
	if drive := strings.TrimPrefix(u.Path, "/"); filepath.VolumeName(drive) != "" {
		return drive, true
	}
	return u.Path, true
}

// FormatOf returns the syntax of a Content-Type, and whether that names one. If not, the content has to tell.
func FormatOf(contentType string) (rdfio.Format, bool) {
	switch mediaType, _, _ := mime.ParseMediaType(contentType); mediaType {
	case "text/turtle", "application/x-turtle", "text/n3":
		return rdfio.Turtle, true
	case "application/n-triples":
		return rdfio.NTriples, true
	case "application/n-quads":
		return rdfio.NQuads, true
	case "application/trig":
		return rdfio.TriG, true
	case "application/rdf+xml":
		return rdfio.RDFXML, true
	case "application/ld+json":
		return rdfio.JSONLD, true
	}
	return rdfio.Auto, false
}

// Read returns the operation that inserts a document.
func (r *Request) Read(ctx context.Context, input rdfio.Input, options rdfio.Options) (*sparql.Data, error) {
	if input.Reader != nil {
		text := &meteredReader{input.Reader, r.Meter.Fork()}
		defer text.meter.Release()
		input.Reader = text
	}
	data := &sparql.Data{}
	report, err := rdfio.Read(ctx, []rdfio.Input{input}, options, []rdfio.Sink{rdfio.SinkFunc(func(batch []rdfio.Statement) error {
		var bytes int64
		for _, s := range batch {
			bytes += data.Quads.Add([4][]byte{s.Subject, s.Predicate, s.Object, s.Graph})
		}
		return r.Meter.Add(bytes)
	})})
	for _, warning := range report.Warnings {
		r.Warn(warning)
	}
	return data, err
}

// meteredReader counts a document's text while it is read, since a parser may hold all of it, and a peer may never stop.
type meteredReader struct {
	io.Reader
	meter *budget.Meter
}

func (m *meteredReader) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	if refusal := m.meter.Add(int64(n)); refusal != nil {
		return 0, refusal
	}
	return n, err
}
