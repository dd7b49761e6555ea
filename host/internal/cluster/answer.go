package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// A result is a query's rows on rank 0, as blocks. None is written until all have come, so
// a job that loses a rank or a link on the way writes nothing.
type result struct {
	q      *query
	width  int
	blocks array[byte]
}

func (q *query) result() (*result, error) {
	r, columns := q.solve()
	out := &result{q: q, width: len(columns)}
	if q.send(r, columns, placement{first: true}, nil, out); q.Explain != nil {
		q.explain()
	}
	return out, q.err
}

func (r *result) addBlock(data []byte) error {
	record := appendKey(nil, data)
	room, err := r.blocks.extend(&r.q.memory, len(record))
	copy(room, record)
	return err
}

func (r *result) addColumns(columns [][]index.ID, rows int) error {
	return r.q.eachBlock(columns, 0, rows, r.addBlock)
}

// each gives use the keys of each row, which are empty where it is unbound.
func (r *result) each(use func(keys [][]byte) error) error {
	b, keys := &r.q.g.decoder, make([][]byte, r.width)
	for rest := r.blocks.all; len(rest) > 0; {
		var data []byte
		data, rest = cutKey(rest)
		if err := cmp.Or(context.Cause(r.q.ctx), b.decode(data, r.width)); err != nil {
			return err
		}
		for i := range b.columns {
			b.columns[i].keys()
		}
		for row := range b.rows {
			for i := range keys {
				keys[i] = b.columns[i].list[b.columns[i].places[row]]
			}
			if err := use(keys); err != nil {
				return err
			}
		}
	}
	return nil
}

// Answer answers a query in a format that sprinkle names. Empty means TSV, or N-Triples for triples. Only rank 0 writes to w.
func Answer(ctx context.Context, g *Group, r Request, w io.Writer, format string) error {
	return withQuery(ctx, g, r, func(q *query) error {
		isGraph := q.Form == sparql.Construct || q.Form == sparql.Describe
		if format == "" && isGraph {
			format = "nt"
		}
		rows, inRows := map[string]results.Format{
			"": results.TSV, "tsv": results.TSV, "table": results.Table, "csv": results.CSV, "json": results.JSON, "xml": results.XML, "spreadsheet": results.Spreadsheet,
		}[format]
		if !inRows && !isGraph {
			return fmt.Errorf("%w: %q is not a format for rows", option.Err, format)
		}
		out, err := q.result()
		switch {
		case err != nil || g.rank != 0:
			return err
		case q.Form == sparql.Ask:
			return results.WriteBoolean(w, rows, len(out.blocks.all) > 0)
		case !inRows:
			return out.writeGraph(w, format)
		case isGraph:
			return out.writeRows(results.NewWriter(w, rows, []string{"subject", "predicate", "object"}, q.prefixes()))
		}
		return out.writeRows(results.NewWriter(w, rows, mapped(q.Columns, func(v variable) string { return q.Vars[v].Name }), q.prefixes()))
	})
}

// writeBytes is how many bytes are worth a write.
const writeBytes = 64 << 10

func (r *result) writeRows(w *results.Writer) error {
	var text []byte
	err := r.each(func(keys [][]byte) (err error) {
		if text, err = w.AppendRow(text, keys); len(text) >= writeBytes && err == nil {
			text, err = text[:0], w.Write(text)
		}
		return err
	})
	if err == nil && len(text) > 0 {
		err = w.Write(text)
	}
	if err != nil {
		w.Abort()
		return err
	}
	return w.Close()
}

func (r *result) writeGraph(w io.Writer, format string) error {
	if format == "nt" || format == "ttl" {
		_, err := r.writeTriples(w, map[string]rdfio.Format{"nt": rdfio.NTriples, "ttl": rdfio.Turtle}[format])
		return err
	}
	_, err := results.WriteGraph(w, results.GraphFormat(format), func(yield func(rdf.Quad, error) bool) {
		stopped := errors.New("the writer stopped")
		err := r.each(func(keys [][]byte) error {
			if !yield(rdf.Quad{Subject: term.Decode(keys[0]), Predicate: term.Decode(keys[1]), Object: term.Decode(keys[2])}, nil) {
				return stopped
			}
			return nil
		})
		if err != nil && !errors.Is(err, stopped) {
			yield(rdf.Quad{}, err)
		}
	})
	return err
}

func (r *result) writeTriples(w io.Writer, format rdfio.Format) (int64, error) {
	out, err := serialize.NewWriter(w, format, r.q.prefixes())
	if err != nil {
		return 0, err
	}
	n, err := r.eachTriple(out.Write)
	if closing := out.Close(); err == nil {
		return n, closing
	}
	// Neither syntax has an end mark to leave out, so they get a last line that no parser accepts.
	_, _ = io.WriteString(w, "\n\"the query failed, and this result is incomplete\n")
	return n, err
}

func (r *result) eachTriple(add func(s, p, o, g []byte) error) (n int64, err error) {
	err = r.each(func(keys [][]byte) error {
		n++
		return add(keys[0], keys[1], keys[2], nil)
	})
	return n, err
}
