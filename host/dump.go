package host

import (
	"context"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/dump"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/xmt"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

// Origin is how a triple came to be in a store.
type Origin string

// The origins.
const (
	// OriginAsserted triples were loaded.
	OriginAsserted Origin = "asserted"
	// OriginInferred triples were worked out, and are asserted in no graph. They are in the default graph.
	OriginInferred Origin = "inferred"
)

// DumpOptions say what Dump writes. The zero value works.
type DumpOptions struct {
	// Format is FormatNTriples, FormatNQuads, FormatTurtle, FormatTriG, FormatRDFXML or FormatJSONLD. Empty means
	// N-Quads for a store with named graphs, and otherwise N-Triples. A format without graphs gets each triple once.
	Format Format
	// Only, if set, keeps the triples of one origin.
	Only Origin
	// Threads is the most cores to use. Zero means all of them.
	Threads int
}

// Dump writes the store's triples as RDF, in the order of their subjects. It writes nothing of a damaged store.
func (s *Store) Dump(ctx context.Context, w io.Writer, opts DumpOptions) error {
	format, err := syntax.ParseFormat(string(opts.Format))
	if err != nil {
		return fmt.Errorf("%w: cannot dump as %q: use nt, nq, ttl, trig, rdfxml or jsonld", ErrOption, opts.Format)
	}
	graphs := format != rdfio.NTriples && format != rdfio.Turtle && format != rdfio.RDFXML
	return s.dump(ctx, opts, func(ctx context.Context, s *Store, keep func(inferred bool) bool) (err error) {
		o := dump.Options{Format: format, Graphs: graphs, Keep: keep, Threads: threadsOr(opts.Threads)}
		switch format {
		case rdfio.RDFXML, rdfio.JSONLD:
			_, err = results.WriteGraph(w, results.GraphFormat(format.String()), dump.Quads(ctx, s.stored, o))
			return err
		case rdfio.Turtle, rdfio.TriG:
			o.Prefixes = term.WithStandardPrefixes(s.allPrefixes())
		}
		return dump.Write(ctx, w, s.stored, o)
	})
}

// DumpXMT writes the store's triples, without their graphs, as the three files of
// Goodman et al. (2011). Load reads them if they are named NAME.translated,
// NAME.chararr and NAME.intarr. opts.Format is not used.
func (s *Store) DumpXMT(ctx context.Context, translated, chararr, intarr io.Writer, opts DumpOptions) error {
	return s.dump(ctx, opts, func(ctx context.Context, s *Store, keep func(inferred bool) bool) error {
		return xmt.Write(ctx, s.stored, keep, translated, chararr, intarr)
	})
}

func (s *Store) dump(ctx context.Context, opts DumpOptions, write func(ctx context.Context, s *Store, keep func(inferred bool) bool) error) error {
	var keep func(inferred bool) bool
	switch opts.Only {
	case "":
	case OriginAsserted, OriginInferred:
		keep = func(inferred bool) bool { return inferred == (opts.Only == OriginInferred) }
	default:
		return fmt.Errorf("%w: unknown origin %q: use asserted or inferred", ErrOption, opts.Only)
	}
	return s.readFolded(ctx, opts.Threads, func(ctx context.Context, s *Store) error {
		if err := s.stored.VerifyChecksums(ctx, threadsOr(opts.Threads)); err != nil {
			return err
		}
		return write(ctx, s, keep)
	})
}
