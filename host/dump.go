package host

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/xmt"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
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
	// Format is FormatNTriples, FormatNQuads, FormatTurtle or FormatTriG. Empty means N-Quads for a
	// store with named graphs, and otherwise N-Triples. A format without graphs gets each triple once.
	Format Format
	// Only, if set, keeps the triples of one origin.
	Only Origin
	// Threads is the most cores to use. Zero means all of them.
	Threads int
}

// Dump writes the store's triples as RDF, in the order of their subjects. It writes nothing of a damaged store.
func (s *Store) Dump(ctx context.Context, w io.Writer, opts DumpOptions) error {
	format, err := rdfio.ParseFormat(string(opts.Format))
	if err != nil || format > rdfio.TriG {
		return fmt.Errorf("%w: cannot dump as %q: use nt, nq, ttl or trig", ErrOption, opts.Format)
	}
	return s.dump(ctx, opts, func(ctx context.Context, d *dumper) error {
		d.graphs = len(s.graph.GraphNames()) > 0 && format != rdfio.NTriples && format != rdfio.Turtle
		if format == rdfio.Turtle || format == rdfio.TriG {
			return d.writeTurtle(ctx, w, format)
		}
		return d.writeLines(ctx, w, threadsOr(opts.Threads))
	})
}

// DumpXMT writes the store's triples, without their graphs, as the three files of
// Goodman et al. (2011). Load reads them if they are named NAME.translated,
// NAME.chararr and NAME.intarr. opts.Format is not used.
func (s *Store) DumpXMT(ctx context.Context, translated, chararr, intarr io.Writer, opts DumpOptions) error {
	return s.dump(ctx, opts, func(ctx context.Context, d *dumper) error {
		return xmt.Write(ctx, s.stored, d.keep, translated, chararr, intarr)
	})
}

func (s *Store) dump(ctx context.Context, opts DumpOptions, write func(context.Context, *dumper) error) error {
	d := &dumper{store: s}
	switch opts.Only {
	case "":
	case OriginAsserted, OriginInferred:
		d.keep = func(inferred bool) bool { return inferred == (opts.Only == OriginInferred) }
	default:
		return fmt.Errorf("%w: unknown origin %q: use asserted or inferred", ErrOption, opts.Only)
	}
	return s.read(ctx, func(ctx context.Context) error {
		if err := s.stored.VerifyChecksums(ctx, threadsOr(opts.Threads)); err != nil {
			return err
		}
		return write(ctx, d)
	})
}

const (
	// dumpSubjects is how many subjects one task writes, and dumpBuffer the most text that it holds.
	dumpSubjects = 512
	dumpBuffer   = 4 << 20
	// groupedGraphs is the most graphs that TriG gives a pass, and so one block, each.
	groupedGraphs = 32
)

type dumper struct {
	store  *Store
	graphs bool
	keep   func(inferred bool) bool
}

// tasks is the number of stretches of subjects.
func (d *dumper) tasks() int { return int(d.store.dict.KindRange(term.IRI).Hi)/dumpSubjects + 1 }

// walk visits the statements of one stretch of subjects.
func (d *dumper) walk(ctx context.Context, task int, visit func(index.Quad) error) error {
	lo := index.ID(task * dumpSubjects)
	return d.store.stored.Walk(index.Range{Lo: lo, Hi: lo + dumpSubjects}, d.graphs, d.keep, func(q index.Quad) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return visit(q)
	})
}

// quadKeys decodes quads, with a cursor for each position.
type quadKeys [4]*dict.Cursor

func newQuadKeys(d *dict.Dict) quadKeys {
	return quadKeys{d.Cursor(), d.Cursor(), d.Cursor(), d.Cursor()}
}

func (c *quadKeys) of(q index.Quad) (s, p, o, g []byte) {
	if q.G != 0 {
		g = c[3].Key(q.G)
	}
	return c[0].Key(q.S), c[1].Key(q.P), c[2].Key(q.O), g
}

var errBufferFull = errors.New("the dump's buffer is full")

func (d *dumper) writeLines(ctx context.Context, w io.Writer, threads int) error {
	threads = min(threads, d.tasks())
	buffers := make([][]byte, parallel.Window(threads))
	return parallel.Ordered(ctx, threads, d.tasks(), func(_, task int) (func() error, error) {
		text, keys := buffers[task%len(buffers)][:0], newQuadKeys(d.store.dict)
		render := func(full func() error) error {
			return d.walk(ctx, task, func(q index.Quad) error {
				s, p, o, g := keys.of(q)
				if text = rdfio.AppendStatement(text, s, p, o, g); len(text) > dumpBuffer {
					return full()
				}
				return nil
			})
		}
		flush := func() (err error) {
			if len(text) > 0 {
				_, err = w.Write(text)
			}
			text = text[:0]
			buffers[task%len(buffers)] = text
			return err
		}
		if err := render(func() error { return errBufferFull }); !errors.Is(err, errBufferFull) {
			return flush, err
		}
		// Hubs or long literals: start again when it is this task's turn, and stream.
		return func() error {
			text = text[:0]
			if err := render(flush); err != nil {
				return err
			}
			return flush()
		}, nil
	})
}

func (d *dumper) writeTurtle(ctx context.Context, w io.Writer, format rdfio.Format) error {
	out, err := rdfio.NewWriter(w, format, d.store.prefixes)
	if err != nil {
		return err
	}
	passes, keys := []index.ID{0}, newQuadKeys(d.store.dict)
	if names := d.store.graph.GraphNames(); d.graphs && len(names) <= groupedGraphs {
		passes = append(passes, names...)
	}
	for _, graph := range passes {
		for task := range d.tasks() {
			err := d.walk(ctx, task, func(q index.Quad) error {
				if len(passes) > 1 && q.G != graph {
					return nil
				}
				return out.Write(keys.of(q))
			})
			if err != nil {
				return err
			}
		}
	}
	return out.Close()
}
