package host

import (
	"errors"
	"io"
	"iter"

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

// Format is a way to write a result.
type Format string

// The formats. FormatNTriples and FormatTurtle are for triples only.
const (
	FormatTable       Format = "table"
	FormatTSV         Format = "tsv"
	FormatCSV         Format = "csv"
	FormatJSON        Format = "json"
	FormatXML         Format = "xml"
	FormatSpreadsheet Format = "spreadsheet"
	FormatNTriples    Format = "nt"
	FormatTurtle      Format = "ttl"
)

// Result is the answer to a query, worked out as it is read. Each call of Rows,
// Triples, Bool or Write runs the query, under the context given to Query. A
// Result holds nothing between those calls, so there is nothing to close.
type Result struct {
	form      Form
	variables []string
	plan      *Plan
}

// Form returns the kind of query.
func (r *Result) Form() Form { return r.form }

// Variables returns the names, without "?", of a SELECT query's columns.
func (r *Result) Variables() []string { return r.variables }

// Rows iterates over a SELECT query's rows: a term for each of Variables, zero
// where it is unbound. The caller may keep a row. An error ends the iteration.
func (r *Result) Rows() iter.Seq2[[]rdf.Term, error] {
	return func(yield func([]rdf.Term, error) bool) { yield(nil, errors.ErrUnsupported) }
}

// Triples iterates over the distinct triples of a CONSTRUCT or DESCRIBE query,
// as quads in the default graph. An error ends the iteration.
func (r *Result) Triples() iter.Seq2[rdf.Quad, error] {
	return func(yield func(rdf.Quad, error) bool) { yield(rdf.Quad{}, errors.ErrUnsupported) }
}

// Bool returns the answer to an ASK query.
func (r *Result) Bool() (bool, error) { return false, errors.ErrUnsupported }

// Write writes the result to w and returns the number of rows or triples. An
// empty format means TSV, or N-Triples for triples. Nothing is written before
// the first row is known, and after an error what was written is incomplete.
func (r *Result) Write(_ io.Writer, _ Format) (int64, error) { return 0, errors.ErrUnsupported }

// Plan returns what the latest run did, or nil without QueryOptions.Explain.
func (r *Result) Plan() *Plan { return r.plan }
