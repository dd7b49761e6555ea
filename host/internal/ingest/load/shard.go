package load

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/reason"
	"github.com/sprinkledb/sprinkle/index"
)

// SectionShard marks a file as one shard of a cluster's data. It has a store's
// sections, but its dictionary does not number the vertices of its graph.
const SectionShard = "shard"

// WriteGraph writes the CSR and the predicate sets of triples whose IDs run from 1 to terms. out writes to file.
func WriteGraph(ctx context.Context, opts Options, file *spill.Buffer, out *index.Writer, triples reason.Triples, terms int) error {
	var contents []content
	for _, p := range slices.Sorted(maps.Keys(triples)) {
		if n := len(triples[p]); uint64(n) > index.MaxEdges {
			return fmt.Errorf("%w: a shard would have %d; use more ranks", ErrTooManyEdges, n)
		} else if n > 0 {
			contents = append(contents, content{predicate: p, asserted: radix.Rows{Keys: triples[p]}})
		}
	}
	b := NewBuilder(file, opts)
	b.out = out
	if err := b.writePartitions(ctx, out, "", contents, &Meta{}); err != nil {
		return err
	}
	written, err := ReadBack(out, file)
	if err != nil {
		return err
	}
	g, err := index.OpenGraph(written, 0)
	if err != nil {
		return err
	}
	keys, err := keysOf(g)
	if err != nil {
		return err
	}
	return b.writeSets(ctx, keys, terms+1)
}
