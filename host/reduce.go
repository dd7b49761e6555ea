package host

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/load"
	"github.com/sprinkledb/sprinkle/host/internal/rdfio"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

// ReduceOptions say how Reduce runs. The zero value works.
type ReduceOptions struct {
	// Query says how the query runs. Its Threads and Memory also apply to building
	// a store. Explain is not used.
	Query QueryOptions
	// Force lets Reduce replace an existing store.
	Force bool
	// Progress, if set, is called as in LoadOptions while a store is built.
	Progress func(LoadProgress)
}

// Reduce writes part of the store to path, and returns the number of triples in it.
//
// The part is the result of a CONSTRUCT or DESCRIBE query, or the triples that the
// patterns of a SELECT or ASK query match. Subqueries, property paths, MINUS and
// EXISTS choose solutions but add no triples. All go in the default graph, as asserted.
//
// A path that ends in .nt, .nq, .ttl or .trig, perhaps followed by .gz, .zst or .xz,
// gets an RDF file. A path with no RDF extension gets a new store, which has
// only the terms that it needs. Either appears whole or not at all.
func (s *Store) Reduce(ctx context.Context, path, query string, opts ReduceOptions) (int64, error) {
	format, err := reducedFormat(path)
	if err != nil {
		return 0, err
	}
	result, err := s.Query(ctx, query, opts.Query)
	if err == nil && !result.isGraph() {
		err = constructMatches(result.query.parsed, opts.Query.Bindings)
	}
	if err != nil {
		return 0, err
	}
	var triples int64
	if format == "" {
		building := LoadOptions{Force: opts.Force, Threads: opts.Query.Threads, Memory: opts.Query.Memory, Progress: opts.Progress}
		_, err = buildStore(ctx, path, result.query.prefixes(), building, func(add func(s, p, o, g []byte) error) (err error) {
			triples, err = result.eachTriple(add)
			return err
		})
	} else {
		err = outfile.Write(path, func(w io.Writer) (err error) {
			triples, err = result.Write(w, format)
			return err
		})
	}
	if err != nil {
		return 0, err
	}
	return triples, nil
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
