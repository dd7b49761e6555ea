package host

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/serialize"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/explain"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/query/results/parquet"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Form is the kind of a query, which decides how its result is read.
type Form string

// The query forms. SELECT gives rows, ASK a boolean, and the others triples.
const (
	FormSelect    Form = "SELECT"
	FormAsk       Form = "ASK"
	FormConstruct Form = "CONSTRUCT"
	FormDescribe  Form = "DESCRIBE"
)

// Result is the answer to a query, worked out as it is read. Each call of Rows,
// Triples, Bool or Write runs the query, under the context given to Query. A
// Result holds nothing between those calls, so there is nothing to close.
type Result struct {
	ctx   context.Context
	query *preparedQuery
	plan  atomic.Pointer[explain.Operator]
}

// Form returns the kind of query.
func (r *Result) Form() Form { return forms[r.query.parsed.Form] }

// Variables returns the names, without "?", of a SELECT query's columns.
func (r *Result) Variables() []string {
	var names []string
	for _, v := range r.query.parsed.Columns {
		names = append(names, r.query.parsed.Vars[v].Name)
	}
	return names
}

// Plan returns what the latest run did, or nil without QueryOptions.Explain.
func (r *Result) Plan() *Plan { return publicPlan(r.plan.Load()) }

func (r *Result) wrongForm(method string) error {
	return fmt.Errorf("%w: %s cannot read the result of %s", ErrOption, method, r.Form())
}

func (r *Result) isGraph() bool { return r.Form() == FormConstruct || r.Form() == FormDescribe }

// Bool returns the answer to an ASK query.
func (r *Result) Bool() (bool, error) {
	if r.Form() != FormAsk {
		return false, r.wrongForm("Bool")
	}
	rows, err := r.run(r.ctx, func(x *exec.Execution) (int64, error) {
		if found, err := x.Ask(); !found {
			return 0, err
		}
		return 1, nil
	})
	return rows > 0 && err == nil, err
}

// Rows iterates over a SELECT query's rows: a term for each of Variables, zero
// where it is unbound. The caller may keep a row. An error ends the iteration.
func (r *Result) Rows() iter.Seq2[[]rdf.Term, error] {
	return func(yield func([]rdf.Term, error) bool) {
		if r.Form() != FormSelect {
			yield(nil, r.wrongForm("Rows"))
			return
		}
		r.iterate(yield)
	}
}

// Triples iterates over the distinct triples of a CONSTRUCT or DESCRIBE query,
// as quads in the default graph. An error ends the iteration.
func (r *Result) Triples() iter.Seq2[rdf.Quad, error] {
	return func(yield func(rdf.Quad, error) bool) {
		if !r.isGraph() {
			yield(rdf.Quad{}, r.wrongForm("Triples"))
			return
		}
		r.iterate(func(row []rdf.Term, err error) bool {
			if err != nil {
				return yield(rdf.Quad{}, err)
			}
			return yield(rdf.Quad{Subject: row[0], Predicate: row[1], Object: row[2]}, nil)
		})
	}
}

// termChunk is how many terms cross from the query's goroutines to the caller's at a time.
const termChunk = 1024

var errAbandoned = errors.New("the caller stopped reading")

// iterate runs the query on another goroutine, because yield has to run on the
// caller's, where a panic is the caller's own and where Close may be called.
func (r *Result) iterate(yield func([]rdf.Term, error) bool) {
	type chunk struct {
		terms []rdf.Term
		rows  int
	}
	ctx, cancel := context.WithCancelCause(r.ctx)
	chunks := make(chan chunk, 1)
	var err error
	go func() {
		defer close(chunks)
		_, err = r.run(ctx, func(x *exec.Execution) (int64, error) {
			return exec.Stream(x, exec.Output[rdf.Term]{Chunk: termChunk, Encode: appendTerms, Deliver: func(terms []rdf.Term, rows int) error {
				select {
				case chunks <- chunk{slices.Clone(terms), rows}:
					return nil
				case <-x.Context().Done():
					return context.Cause(x.Context())
				}
			}})
		})
	}()
	defer func() {
		cancel(errAbandoned)
		for range chunks { // the query has let go of the store once this ends
		}
	}()
	for c := range chunks {
		width := len(c.terms) / c.rows
		for i := range c.rows {
			if !yield(c.terms[i*width:(i+1)*width:(i+1)*width], nil) {
				return
			}
		}
	}
	if err != nil {
		yield(nil, err)
	}
}

func appendTerms(dst []rdf.Term, keys [][]byte) ([]rdf.Term, error) {
	for _, key := range keys {
		dst = append(dst, term.Decode(key))
	}
	return dst, nil
}

// byteChunk is how many bytes are worth a write.
const byteChunk = 64 << 10

func resultsFormat(format Format) (results.Format, bool) {
	switch format {
	case FormatTable:
		return results.Table, true
	case FormatTSV:
		return results.TSV, true
	case FormatCSV:
		return results.CSV, true
	case FormatJSON:
		return results.JSON, true
	case FormatXML:
		return results.XML, true
	case FormatSpreadsheet:
		return results.Spreadsheet, true
	}
	return 0, false
}

// Write writes the result to w and returns the number of rows or triples, which
// for ASK is 1. An empty format means TSV, or N-Triples for triples. In the
// formats for rows, triples have the columns subject, predicate and object.
// Nothing is written before the first row is known, and after an error what
// was written is incomplete.
func (r *Result) Write(w io.Writer, format Format) (int64, error) {
	if format == FormatParquet {
		return r.writeParquet(w)
	}
	if r.isGraph() {
		switch format {
		case "", FormatNTriples:
			return r.writeNTriples(w)
		case FormatTurtle:
			return r.writeTurtle(w)
		case FormatRDFXML, FormatJSONLD:
			return results.WriteGraph(w, results.GraphFormat(format), r.Triples())
		}
	}
	rowFormat, ok := resultsFormat(cmp.Or(format, FormatTSV))
	switch {
	case !ok && slices.Contains([]Format{FormatNTriples, FormatTurtle, FormatRDFXML, FormatJSONLD}, format):
		return 0, fmt.Errorf("%w: %s holds triples, which %s does not give: use table, tsv, csv, json, xml, spreadsheet or parquet", ErrOption, format, r.Form())
	case !ok:
		return 0, fmt.Errorf("%w: a result cannot be written as %q: use table, tsv, csv, json, xml, spreadsheet or parquet, or for triples nt, ttl, rdfxml or jsonld", ErrOption, format)
	case r.Form() == FormAsk:
		answer, err := r.Bool()
		if err != nil {
			return 0, err
		}
		return 1, results.WriteBoolean(w, rowFormat, answer)
	}
	var prefixes map[string]string
	if format == FormatTable {
		prefixes = r.query.prefixes()
	}
	return r.writeRows(results.NewWriter(w, rowFormat, r.columns(), prefixes))
}

// columns returns the names that the formats for rows show.
func (r *Result) columns() []string {
	if r.isGraph() {
		return []string{"subject", "predicate", "object"}
	}
	return r.Variables()
}

// A rowWriter is used as a results.Writer is.
type rowWriter interface {
	AppendRow(dst []byte, keys [][]byte) ([]byte, error)
	Write(rows []byte) error
	Close() error
	Abort()
}

func (r *Result) writeRows(writer rowWriter) (int64, error) {
	rows, err := r.writeBytes(writer.AppendRow, writer.Write)
	if err != nil {
		writer.Abort()
		return rows, err
	}
	return rows, writer.Close()
}

func (r *Result) writeParquet(w io.Writer) (int64, error) {
	switch {
	case r.Form() == FormAsk:
		answer, err := r.Bool()
		if err != nil {
			return 0, err
		}
		return 1, parquet.WriteBoolean(w, answer)
	case len(r.columns()) == 0:
		return 0, fmt.Errorf("%w: Parquet needs a column, and the query has no variables", ErrOption)
	}
	return r.writeRows(parquet.NewWriter(w, r.columns(), r.query.disk(r.query.memory())))
}

func (r *Result) writeBytes(encode func([]byte, [][]byte) ([]byte, error), write func([]byte) error) (int64, error) {
	return r.run(r.ctx, func(x *exec.Execution) (int64, error) {
		return exec.Stream(x, exec.Output[byte]{Chunk: byteChunk, Encode: encode, Deliver: func(text []byte, _ int) error { return write(text) }})
	})
}

// cutShort ends triples that failed. Neither N-Triples nor Turtle has an end
// mark to leave out, so they get a last line that no parser accepts.
const cutShort = "\n\"the query failed, and this result is incomplete\n"

func (r *Result) writeNTriples(w io.Writer) (int64, error) {
	rows, err := r.writeBytes(func(dst []byte, keys [][]byte) ([]byte, error) {
		return serialize.AppendStatement(dst, keys[0], keys[1], keys[2], nil), nil
	}, func(text []byte) error {
		_, err := w.Write(text)
		return err
	})
	if err != nil && rows > 0 {
		_, _ = io.WriteString(w, cutShort)
	}
	return rows, err
}

func (r *Result) writeTurtle(w io.Writer) (int64, error) {
	writer, err := serialize.NewWriter(w, rdfio.Turtle, r.query.prefixes())
	if err != nil {
		return 0, err
	}
	rows, err := r.eachTriple(writer.Write)
	if err == nil {
		return rows, writer.Close()
	}
	if rows > 0 {
		_ = writer.Close()
		_, _ = io.WriteString(w, cutShort)
	}
	return rows, err
}

// eachTriple gives add the keys of each triple of a graph, from one goroutine at a time.
func (r *Result) eachTriple(add func(s, p, o, g []byte) error) (int64, error) {
	return r.run(r.ctx, func(x *exec.Execution) (int64, error) {
		return exec.Stream(x, exec.Output[[]byte]{Chunk: termChunk, Encode: func(dst, keys [][]byte) ([][]byte, error) {
			return append(dst, bytes.Clone(keys[0]), bytes.Clone(keys[1]), bytes.Clone(keys[2])), nil
		}, Deliver: func(keys [][]byte, _ int) (err error) {
			for ; len(keys) > 0 && err == nil; keys = keys[3:] {
				err = add(keys[0], keys[1], keys[2], nil)
			}
			return err
		}})
	})
}
