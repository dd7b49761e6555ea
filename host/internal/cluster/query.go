package cluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// Request is a query, and the folder of shards that it is put to.
type Request struct {
	Resources
	Dir string
	// Text matters only on rank 0.
	Text, Base string
	// Strict refuses prefixes that the query does not declare.
	Strict bool
}

type query struct {
	Request
	*shape
	g     *Group
	shard *shard
	// bound is the variables of the pattern, and pending the filters yet to be applied.
	bound   []sparql.Var
	pending []*expr.Program
	// constants maps a constant's term.Identity to its ID. absent holds the keys of classAbsent.
	constants map[string]uint64
	absent    [][]byte
}

// withQuery opens the shards, prepares the query, and runs f guarded against damage.
func withQuery(ctx context.Context, g *Group, r Request, f func(*query) error) error {
	if err := r.complete(ctx, g); err != nil {
		return err
	}
	s, err := openShard(ctx, g, r.Dir)
	if err != nil {
		return err
	}
	defer s.close()
	q := &query{Request: r, g: g, shard: s}
	return index.Guard(func() error {
		if err := q.prepare(ctx); err != nil {
			return err
		}
		return f(q)
	})
}

func (q *query) prepare(ctx context.Context) error {
	shared, err := fromFirst(ctx, q.g, func() ([2]string, error) {
		return [2]string{q.Text, time.Now().UTC().Format(time.RFC3339Nano)}, nil
	})
	if err != nil {
		return err
	}
	parsed, err := sparql.Parse(shared[0], sparql.Options{Base: q.Base, Prefixes: q.shard.Prefixes, Strict: q.Strict})
	if err != nil {
		return err
	}
	if q.shape, err = newShape(parsed, rdf.TypedLiteral(shared[1], term.XSD+"dateTime")); err != nil {
		return err
	}
	q.bound = varsOf(q.triples)
	env := expr.NewEnv(parsed.Base, 0, func([]byte) index.ID { return 0 })
	for _, filter := range q.filters {
		program, err := expr.Compile(filter, env)
		if err != nil {
			return fmt.Errorf("query: %w", err)
		}
		q.pending = append(q.pending, program)
	}
	return q.resolve(ctx, slices.Concat(q.triples, q.Template))
}

func (q *query) prefixes() map[string]string { return overlay(q.shard.Prefixes, q.Prefixes) }

// Select answers a SELECT query. Only rank 0 writes to w.
func Select(ctx context.Context, g *Group, r Request, w io.Writer, format results.Format) error {
	return withQuery(ctx, g, r, func(q *query) error {
		if q.Form == sparql.Construct {
			return errors.New("a cluster runs CONSTRUCT only in reduce, which writes a store or an RDF file")
		}
		names := make([]string, len(q.Columns))
		for i, v := range q.Columns {
			names[i] = q.Vars[v].Name
		}
		if g.rank != 0 {
			w = io.Discard
		}
		out := results.NewWriter(w, format, names, q.prefixes())
		write := q.writeRows
		if q.counts != nil {
			write = q.writeCounts
		}
		if err := write(ctx, out); err != nil {
			out.Abort()
			return err
		}
		return out.Close()
	})
}

func (q *query) writeRows(ctx context.Context, out *results.Writer) error {
	rows, err := q.solve(ctx, q.Columns, q.distinct)
	if err == nil && q.distinct {
		rows, err = rows.distinct(ctx, q.g)
	}
	if err != nil {
		return err
	}
	return q.deliver(ctx, rows, q.Columns, out.AppendRow, out.Write)
}

func (q *query) writeCounts(ctx context.Context, out *results.Writer) error {
	// compared holds, for each column, the variables that its DISTINCT looks at.
	compared, set := make([][]sparql.Var, len(q.Columns)), true
	for i, column := range q.Columns {
		a := q.counts[column]
		if v, isVar := a.Expr.(sparql.Var); a.Distinct && isVar {
			compared[i] = []sparql.Var{v}
		} else if a.Distinct {
			compared[i] = slices.DeleteFunc(slices.Clone(q.bound), func(v sparql.Var) bool { return q.Vars[v].Hidden })
		}
		set = set && a.Distinct
	}
	rows, err := q.solve(ctx, union(compared...), set)
	if err != nil {
		return err
	}
	counts := make([]uint64, len(q.Columns))
	for i, column := range q.Columns {
		a, counted := q.counts[column], rows
		if v, isVar := a.Expr.(sparql.Var); isVar && !slices.Contains(q.bound, v) {
			continue
		}
		if a.Distinct {
			if counted, err = rows.project(compared[i]).distinct(ctx, q.g); err != nil {
				return err
			}
		}
		counts[i] = uint64(counted.rows)
	}
	if counts, err = q.g.sum(ctx, counts...); err != nil {
		return err
	}
	keys := make([][]byte, len(counts))
	for i, n := range counts {
		keys[i] = term.Append(nil, rdf.TypedLiteral(strconv.FormatUint(n, 10), term.XSD+"integer"))
	}
	row, err := out.AppendRow(nil, keys)
	if err != nil {
		return err
	}
	return out.Write(row)
}
