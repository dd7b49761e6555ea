// Package results is an engine part: it writes the answers to SELECT and ASK
// queries from term keys.
//
// Formatting and writing are apart, so that workers can each fill a buffer with
// Writer.AppendRow while one of them at a time hands a full one to Writer.Write.
package results

import (
	"io"
)

// Format is a way to write results.
type Format uint8

// The formats. Spreadsheet is CSV in which no cell can be taken for a formula.
const (
	Table Format = iota
	TSV
	CSV
	JSON
	XML
	Spreadsheet
)

// Writer writes the rows of one result. It writes nothing before it has a row
// or is closed, so a query that fails early leaves no output.
type Writer struct {
	out    io.Writer
	format Format
	names  []string
	// bindings holds what JSON or XML puts before each column's term.
	bindings []string
	table    *table

	started bool
	err     error
}

// NewWriter returns a writer for columns whose names are written without "?".
// A table shortens IRIs with prefixes, and with rdf, rdfs, owl and xsd.
func NewWriter(out io.Writer, format Format, names []string, prefixes map[string]string) *Writer {
	w := &Writer{out: out, format: format, names: names}
	switch format {
	case Table:
		w.table = newTable(names, prefixes)
	case JSON:
		w.bindings = jsonBindings(names)
	case XML:
		w.bindings = xmlBindings(names)
	}
	return w
}

// AppendRow appends a row to a buffer meant for Write. It takes a key for each
// column, empty where that is unbound, and is safe for concurrent use. It fails
// only on a character that XML cannot carry, and then appends nothing.
func (w *Writer) AppendRow(dst []byte, keys [][]byte) ([]byte, error) {
	switch w.format {
	case Table:
		return w.table.appendRow(dst, keys), nil
	case TSV:
		return appendTSVRow(dst, keys), nil
	case JSON:
		return w.appendJSONRow(dst, keys), nil
	case XML:
		return w.appendXMLRow(dst, keys)
	default:
		return appendCSVRow(dst, keys, w.format == Spreadsheet), nil
	}
}

// Write writes whole rows that AppendRow made, and does not keep the buffer.
// Calls of Write, Close and Abort must not overlap.
func (w *Writer) Write(rows []byte) error {
	switch {
	case len(rows) == 0:
	case w.format == Table:
		w.emit(w.table.add(rows))
	case w.started:
		w.emit(rows)
	default:
		w.emit(w.header())
		if w.format == JSON {
			rows = rows[1:] // the comma before the first row
		}
		w.emit(rows)
	}
	return w.err
}

// Close ends a result that is whole.
func (w *Writer) Close() error {
	if w.format == Table {
		w.emit(w.table.finish())
		return w.err
	}
	if !w.started {
		w.emit(w.header())
	}
	switch w.format {
	case JSON:
		w.emit([]byte(jsonFooter))
	case XML:
		w.emit([]byte(xmlFooter))
	}
	return w.err
}

// ByteOrderMark starts a Spreadsheet. Without it, Excel reads UTF-8 as a legacy code page.
const ByteOrderMark = "\uFEFF"

const incomplete = "ERROR: the query failed, and this result is incomplete"

// Abort ends a result that failed, so that what was written cannot pass for
// whole. JSON and XML stay unclosed. TSV and CSV have no end mark to leave out,
// so they get a last line that is not valid: a quote that never closes.
func (w *Writer) Abort() {
	switch {
	case !w.started:
	case w.format == Table:
		w.emit([]byte(incomplete + "\n"))
	case w.format == JSON, w.format == XML:
		w.emit([]byte("\n"))
	default:
		w.emit([]byte(`"` + incomplete + "\n"))
	}
}

func (w *Writer) header() []byte {
	switch w.format {
	case TSV:
		return delimitedHeader(w.names, "?", "\t", "\n")
	case JSON:
		return jsonHeader(w.names)
	case XML:
		return xmlHeader(w.names)
	case Spreadsheet:
		return append([]byte(ByteOrderMark), delimitedHeader(w.names, "", ",", "\r\n")...)
	default:
		return delimitedHeader(w.names, "", ",", "\r\n")
	}
}

// emit writes nothing more after an error, which would leave a gap.
func (w *Writer) emit(b []byte) {
	if w.err == nil && len(b) > 0 {
		w.started = true
		_, w.err = w.out.Write(b)
	}
}

// WriteBoolean writes the answer to an ASK query. The formats that have no
// standard for it get one line, true or false.
func WriteBoolean(out io.Writer, format Format, answer bool) error {
	text := "false"
	if answer {
		text = "true"
	}
	switch format {
	case JSON:
		text = `{"head":{},"boolean":` + text + "}"
	case XML:
		text = xmlOpening + "<head/>\n<boolean>" + text + "</boolean>\n</sparql>"
	case CSV, Spreadsheet:
		text += "\r"
	}
	_, err := io.WriteString(out, text+"\n")
	return err
}
