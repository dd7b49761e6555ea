package cluster

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/internal/outfile"
)

// Reduce has rank 0 write an ordinary store, or an RDF file if the path says so, and returns
// the number of triples in it. They are those that a CONSTRUCT makes, or that a SELECT matches.
func Reduce(ctx context.Context, g *Group, r Request, path string, force bool) (triples int64, err error) {
	format, err := load.ReducedFormat(path)
	if err != nil {
		return 0, err
	}
	err = withQuery(ctx, g, r, func(q *query) error {
		if err := q.chooseTemplate(); err != nil {
			return err
		}
		feed := func(add func(s, p, o, g []byte) error) (err error) {
			triples, err = q.construct(ctx, add)
			return err
		}
		switch {
		case g.rank != 0:
			return feed(nil)
		case format == rdfio.Auto:
			return q.writeStore(ctx, path, force, feed)
		}
		return outfile.Write(path, func(w io.Writer) error {
			out, err := serialize.NewWriter(w, format, q.prefixes())
			if err != nil {
				return err
			}
			if err := feed(out.Write); err != nil {
				return err
			}
			return out.Close()
		})
	})
	return triples, err
}

func (q *query) chooseTemplate() error {
	switch {
	case q.counts != nil:
		return errors.New("cannot reduce: a query with COUNT matches no triples of its own")
	case q.Form == sparql.Select:
		if q.Template = q.triples; len(q.triples) == 0 {
			return errors.New("cannot reduce: the query has no triple pattern")
		}
	}
	for _, t := range q.Template {
		for _, n := range nodesOf(t) {
			if !n.IsVar() && term.KindOf(term.Append(nil, n.Term)) == term.Blank {
				return refuse("blank nodes in a CONSTRUCT template")
			}
		}
	}
	return nil
}

// construct gives add, on rank 0, each distinct triple that the template makes, and returns their number.
func (q *query) construct(ctx context.Context, add func(s, p, o, g []byte) error) (n int64, err error) {
	rows, err := q.solve(ctx, varsOf(q.Template), true)
	if err != nil {
		return 0, err
	}
	triples := rows.like([]sparql.Var{0, 1, 2})
	for _, t := range q.Template {
		if err := q.instantiate(triples, t, rows); err != nil {
			return 0, err
		}
	}
	if triples, err = triples.distinct(ctx, q.g); err != nil {
		return 0, err
	}
	err = q.deliver(ctx, triples, triples.vars, func(dst []byte, keys [][]byte) ([]byte, error) {
		return appendKey(appendKey(appendKey(dst, keys[0]), keys[1]), keys[2]), nil
	}, func(message []byte) (err error) {
		for ; len(message) > 0 && err == nil; n++ {
			var keys [3][]byte
			for i := range keys {
				keys[i], message = cutKey(message)
			}
			err = add(keys[0], keys[1], keys[2], nil)
		}
		return err
	})
	return n, err
}

// instantiate adds the valid triples that one of the template makes of some rows.
func (q *query) instantiate(triples *table, t sparql.Triple, rows *table) error {
	vars := varsOf([]sparql.Triple{t})
	if rows = rows.project(vars).withoutRepeats(); len(rows.vars) < len(vars) {
		return nil
	}
	var ids [3]uint64
	columns := [3]int{-1, -1, -1}
	for k, n := range nodesOf(t) {
		if n.IsVar() {
			columns[k] = slices.Index(rows.vars, n.Var)
		} else {
			ids[k] = q.idOf(n.Term)
		}
	}
	for i := range rows.rows {
		for k, c := range columns {
			if c >= 0 {
				ids[k] = rows.row(i)[c]
			}
		}
		if q.kindOf(ids[0]).CanBeSubject() && q.kindOf(ids[1]) == term.IRI {
			triples.cells = append(triples.cells, ids[:]...)
			if err := triples.grew(1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (q *query) writeStore(ctx context.Context, path string, force bool, feed func(add func(s, p, o, g []byte) error) error) error {
	target, err := load.Claim(spill.OS{}, path)
	if err != nil {
		return err
	}
	defer target.Release()
	if err := load.CheckReplace(path, target.Old, force); err != nil {
		return err
	}
	space := spill.NewSpace(spill.OS{}, target.Dir, q.Memory/2)
	b := load.NewBuilder(space.FileBuffer(target.Draft), load.Options{Space: space, Threads: q.Threads})
	meta := load.Meta{Layout: load.LayoutFast, Reason: "none", Prefixes: q.prefixes()}
	if err = feed(b.Adder(ctx, &meta)); err == nil {
		err = b.Sort(ctx)
	}
	if err == nil {
		err = b.Index(ctx, &meta)
	}
	if _ = space.Close(); err == nil {
		_, err = target.Commit()
	}
	return err
}
