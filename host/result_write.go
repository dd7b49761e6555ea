package host

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
)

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
	names := r.Variables()
	if r.isGraph() {
		switch names = []string{"subject", "predicate", "object"}; format {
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
		return 0, fmt.Errorf("%w: %s holds triples, which %s does not give: use table, tsv, csv, json, xml or spreadsheet", ErrOption, format, r.Form())
	case !ok:
		return 0, fmt.Errorf("%w: a result cannot be written as %q: use table, tsv, csv, json, xml or spreadsheet, or for triples nt, ttl, rdfxml or jsonld", ErrOption, format)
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
	writer := results.NewWriter(w, rowFormat, names, prefixes)
	rows, err := r.writeBytes(writer.AppendRow, writer.Write)
	if err != nil {
		writer.Abort()
		return rows, err
	}
	return rows, writer.Close()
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
		return rdfio.AppendStatement(dst, keys[0], keys[1], keys[2], nil), nil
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
	writer, err := rdfio.NewWriter(w, rdfio.Turtle, r.query.prefixes())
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
