package cluster

import (
	"context"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/reduce"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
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
		if q.Form == sparql.Select || q.Form == sparql.Ask {
			if err := reduce.ConstructMatches(q.Query, nil); err != nil {
				return err
			}
		}
		if g.rank == 0 && format == rdfio.Auto {
			return q.writeStore(ctx, path, force, func(add func(s, p, o, g []byte) error) error {
				out, err := q.result()
				if err == nil {
					triples, err = out.eachTriple(add)
				}
				return err
			})
		}
		out, err := q.result()
		if err != nil || g.rank != 0 {
			return err
		}
		return outfile.Write(path, func(w io.Writer) (err error) {
			triples, err = out.writeTriples(w, format)
			return err
		})
	})
	return triples, err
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
