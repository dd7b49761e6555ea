package host

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/reduce"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

// ReduceOptions say how Reduce runs. Path must be set, and the rest may be zero.
type ReduceOptions struct {
	// Path is the file to write. One that ends in .nt, .nq, .ttl or .trig, perhaps followed
	// by .gz, .zst or .xz, gets an RDF file. One with no RDF extension gets a new store,
	// which has only the terms that it needs. Either appears whole or not at all.
	Path string
	// Query says how the query runs. Its Threads and Memory also apply to building
	// a store. Explain is not used.
	Query QueryOptions
	// Force lets Reduce replace an existing store.
	Force bool
	// Progress, if set, is called as in LoadOptions while a store is built.
	Progress func(LoadProgress)
}

// ReduceReport says what Reduce wrote.
type ReduceReport struct {
	// Triples counts the distinct triples.
	Triples int64
}

// Reduce writes part of the store to opts.Path.
//
// The part is the result of a CONSTRUCT or DESCRIBE query, or the triples that the
// patterns of a SELECT or ASK query match. Subqueries, property paths, MINUS and
// EXISTS choose solutions but add no triples. All go in the default graph, as asserted.
func (s *Store) Reduce(ctx context.Context, query string, opts ReduceOptions) (*ReduceReport, error) {
	format, err := reducedFormat(opts.Path)
	if err != nil {
		return nil, err
	}
	result, err := s.Query(ctx, query, opts.Query)
	if err == nil && !result.isGraph() {
		err = reduce.ConstructMatches(result.query.parsed, opts.Query.Bindings)
	}
	if err != nil {
		return nil, err
	}
	var triples int64
	if format == "" {
		building := LoadOptions{Force: opts.Force, Threads: opts.Query.Threads, Memory: opts.Query.Memory, Progress: opts.Progress}
		_, err = buildStore(ctx, opts.Path, result.query.prefixes(), building, func(add func(s, p, o, g []byte) error) (err error) {
			triples, err = result.eachTriple(add)
			return err
		})
	} else {
		err = outfile.Write(opts.Path, func(w io.Writer) (err error) {
			triples, err = result.Write(w, format)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	return &ReduceReport{Triples: triples}, nil
}

// reducedFormat returns the format that a path asks for, or "" for a store.
func reducedFormat(path string) (Format, error) {
	switch format, err := load.ReducedFormat(path); {
	case errors.Is(err, load.ErrReducedName):
		return "", fmt.Errorf("%w: %w", ErrOption, err)
	case format == rdfio.Turtle:
		return FormatTurtle, nil
	case format == rdfio.NTriples:
		return FormatNTriples, nil
	default:
		return "", err
	}
}
