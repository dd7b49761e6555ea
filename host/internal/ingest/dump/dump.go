// Package dump writes a store's statements as RDF, in the order of their subjects.
package dump

import (
	"context"
	"errors"
	"io"
	"iter"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Options say what is written.
type Options struct {
	// Format is N-Triples, N-Quads, Turtle or TriG. Auto means N-Quads.
	Format rdfio.Format
	// Graphs keeps their names. Without it, each triple comes once.
	Graphs   bool
	Prefixes map[string]string
	// Keep, if not nil, chooses triples by their origin.
	Keep    func(inferred bool) bool
	Threads int
}

func newDumper(s *load.Store, o Options) *dumper {
	return &dumper{store: s, keep: o.Keep, graphs: o.Graphs && len(s.Graph.GraphNames()) > 0}
}

// Write writes the statements of s.
func Write(ctx context.Context, w io.Writer, s *load.Store, o Options) error {
	if o.Format == rdfio.Turtle || o.Format == rdfio.TriG {
		return newDumper(s, o).writeTurtle(ctx, w, o)
	}
	return newDumper(s, o).writeLines(ctx, w, o.Threads)
}

// Quads yields the statements of s.
func Quads(ctx context.Context, s *load.Store, o Options) iter.Seq2[rdf.Quad, error] {
	return func(yield func(rdf.Quad, error) bool) {
		d, keys, enough := newDumper(s, o), newQuadKeys(s.Dict), errors.New("the caller stopped")
		err := d.walkAll(ctx, func(q index.Quad) error {
			var statement rdfio.Statement
			if statement.Subject, statement.Predicate, statement.Object, statement.Graph = keys.of(q); !yield(statement.Quad(), nil) {
				return enough
			}
			return nil
		})
		if err != nil && !errors.Is(err, enough) {
			yield(rdf.Quad{}, err)
		}
	}
}

const (
	// taskSubjects is how many subjects one task writes, and TaskBuffer the most text that it holds.
	taskSubjects = 512
	TaskBuffer   = 4 << 20
	// GroupedGraphs is the most graphs that TriG gives a pass, and so one block, each.
	GroupedGraphs = 32
)

type dumper struct {
	store  *load.Store
	graphs bool
	keep   func(inferred bool) bool
}

// tasks is the number of stretches of subjects.
func (d *dumper) tasks() int { return int(d.store.Dict.KindRange(term.IRI).Hi)/taskSubjects + 1 }

// walk visits the statements of one stretch of subjects.
func (d *dumper) walk(ctx context.Context, task int, visit func(index.Quad) error) error {
	lo := index.ID(task * taskSubjects)
	return d.store.Walk(index.Range{Lo: lo, Hi: lo + taskSubjects}, d.graphs, d.keep, func(q index.Quad) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return visit(q)
	})
}

func (d *dumper) walkAll(ctx context.Context, visit func(index.Quad) error) (err error) {
	for task := 0; task < d.tasks() && err == nil; task++ {
		err = d.walk(ctx, task, visit)
	}
	return err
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
		text, keys := buffers[task%len(buffers)][:0], newQuadKeys(d.store.Dict)
		render := func(full func() error) error {
			return d.walk(ctx, task, func(q index.Quad) error {
				s, p, o, g := keys.of(q)
				if text = serialize.AppendStatement(text, s, p, o, g); len(text) > TaskBuffer {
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
