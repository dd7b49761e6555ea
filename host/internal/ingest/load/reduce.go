package load

import (
	"context"
	"errors"
	"fmt"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

// ErrReducedName is wrapped by the error for a name that is neither a store's nor a writable RDF file's.
var ErrReducedName = errors.New("cannot reduce")

// ReducedFormat returns the syntax that the name of a reduction asks for: NTriples, Turtle, or Auto for a store.
func ReducedFormat(path string) (rdfio.Format, error) {
	_, compression := outfile.SplitCompression(path)
	switch format := syntax.FormatOf(path); {
	case format == rdfio.Auto && compression == "" && path != "":
		return rdfio.Auto, nil
	case format == rdfio.Auto || format > rdfio.TriG || compression == ".bz2":
		return 0, fmt.Errorf("%w to %q: name a store, or a file that ends in .nt, .nq, .ttl or .trig and perhaps then .gz, .zst or .xz", ErrReducedName, path)
	case IsStore(path):
		return 0, fmt.Errorf("%s is a store, and an RDF file would replace it; choose another name", path)
	case format == rdfio.Turtle || format == rdfio.TriG:
		return rdfio.Turtle, nil
	}
	return rdfio.NTriples, nil
}

// Adder returns a function that adds a statement of term keys, from one goroutine at a time. Its
// labels may be from any scope, and a later append must keep clear of them, so meta records them.
func (b *Builder) Adder(ctx context.Context, meta *Meta) func(s, p, o, g []byte) error {
	sink, batch := b.Sinks(ctx, false)[0], make([]rdfio.Statement, 1)
	return func(s, p, o, g []byte) error {
		for _, key := range [...][]byte{s, o, g} {
			meta.NextScope = max(meta.NextScope, syntax.ScopeOf(key)+1)
		}
		batch[0] = rdfio.Statement{Subject: s, Predicate: p, Object: o, Graph: g}
		return sink.Add(batch)
	}
}
