package host

import (
	"context"
	"io"
)

// Origin is how a triple came to be in a store.
type Origin string

// The origins.
const (
	// Asserted triples were loaded.
	Asserted Origin = "asserted"
	// Inferred triples were worked out, and are asserted in no graph. They are in the default graph.
	Inferred Origin = "inferred"
)

// DumpOptions say what Dump writes. The zero value works.
type DumpOptions struct {
	// Format is "nt", "nq", "ttl" or "trig". Empty means "nq" for a store with
	// named graphs, and otherwise "nt". A format without graphs gets each triple once.
	Format string
	// Only, if set, keeps the triples of one origin.
	Only Origin
	// Threads is the most cores to use. Zero means all of them.
	Threads int
}

// Dump writes the store's triples as RDF.
func (s *Store) Dump(ctx context.Context, w io.Writer, opts DumpOptions) error { return errNotBuilt }
