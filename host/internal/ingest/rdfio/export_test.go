package rdfio

import (
	"context"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
)

// ReadCut is Read with chunks of the given size, and a lower limit on terms if maxTerm is not 0.
func ReadCut(ctx context.Context, inputs []Input, opts Options, sinks []Sink, chunk, maxTerm int) (Report, error) {
	if maxTerm == 0 {
		maxTerm = syntax.MaxTermSize
	}
	return read(ctx, inputs, opts, sinks, sizes{lines: chunk, turtle: chunk, head: 4 << 10, maxTerm: maxTerm})
}
