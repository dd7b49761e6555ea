// Package serialize writes term keys and statements as N-Triples, N-Quads, Turtle and TriG.
package serialize

import (
	"bytes"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
)

const writeBufferSize = 128 << 10

// Writer writes statements as text. Turtle and TriG are shortest when statements
// come grouped by graph, then subject, then predicate, but any order is right.
type Writer struct {
	w      io.Writer
	format syntax.Format
	buf    []byte
	err    error

	names map[string]string // prefix by namespace
	// The open graph block and statement. No statement is open while subject is empty.
	graph, subject, predicate []byte
	datatype                  []byte
}

// NewWriter returns a writer of NTriples, NQuads, Turtle or TriG. The last two
// declare and use the prefixes, which map names to namespaces.
func NewWriter(w io.Writer, format syntax.Format, prefixes map[string]string) (*Writer, error) {
	out := &Writer{w: w, format: format}
	switch format {
	case syntax.NTriples, syntax.NQuads:
	case syntax.Turtle, syntax.TriG:
		out.declare(prefixes)
	default:
		return nil, fmt.Errorf("cannot write RDF as %s: use nt, nq, ttl or trig", format)
	}
	return out, nil
}

func (w *Writer) declare(prefixes map[string]string) {
	w.names = map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(prefixes)) {
		namespace := prefixes[name]
		if _, taken := w.names[namespace]; taken || !iri.Valid(namespace) || name != "" && !syntax.IsName([]byte(name), syntax.IsNameBase) {
			continue
		}
		w.names[namespace] = name
		w.buf = fmt.Appendf(w.buf, "@prefix %s: <%s> .\n", name, namespace)
	}
	if len(w.buf) > 0 {
		w.buf = append(w.buf, '\n')
	}
}

// Write writes one statement of keys. NTriples and Turtle leave out the graph.
func (w *Writer) Write(subject, predicate, object, graph []byte) error {
	if w.format == syntax.NTriples || w.format == syntax.Turtle {
		graph = nil
	}
	if w.format.LineBased() {
		w.buf = AppendStatement(w.buf, subject, predicate, object, graph)
	} else {
		w.lead(subject, predicate, graph)
		w.term(object)
	}
	return w.settle()
}

func (w *Writer) settle() error {
	if len(w.buf) >= writeBufferSize {
		w.endStatement() // a reader holds a whole statement in memory, so a hub's is written as several
		w.flush()
	}
	return w.err
}

// Close ends the document and flushes it. It does not close the underlying writer.
func (w *Writer) Close() error {
	w.endStatement()
	w.enterGraph(nil)
	w.flush()
	return w.err
}

func (w *Writer) flush() {
	if w.err == nil && len(w.buf) > 0 {
		_, w.err = w.w.Write(w.buf)
	}
	w.buf = w.buf[:0]
}

func (w *Writer) switchGraph(graph []byte) {
	if !bytes.Equal(graph, w.graph) {
		w.endStatement()
		w.enterGraph(graph)
	}
}

// lead writes what comes before an object, and leaves out what the statement before has said.
func (w *Writer) lead(subject, predicate, graph []byte) {
	w.switchGraph(graph)
	switch {
	case !bytes.Equal(subject, w.subject):
		w.endStatement()
		w.subject = append(w.subject, subject...)
		w.term(subject)
		w.verb(" ", predicate)
	case !bytes.Equal(predicate, w.predicate):
		w.verb(" ;\n    ", predicate)
	default:
		w.buf = append(w.buf, ",\n        "...)
	}
}

func (w *Writer) verb(lead string, predicate []byte) {
	w.buf = append(w.buf, lead...)
	w.predicate = append(w.predicate[:0], predicate...)
	w.appendVerb(predicate)
}

func (w *Writer) appendVerb(predicate []byte) {
	if string(predicate) == syntax.TypeKey {
		w.buf = append(w.buf, 'a')
	} else {
		w.term(predicate)
	}
	w.buf = append(w.buf, ' ')
}

func (w *Writer) endStatement() {
	if len(w.subject) > 0 {
		w.buf, w.subject = append(w.buf, " .\n"...), w.subject[:0]
	}
}

func (w *Writer) enterGraph(graph []byte) {
	if len(w.graph) > 0 {
		w.buf = append(w.buf, "}\n"...)
	}
	if w.graph = append(w.graph[:0], graph...); len(graph) > 0 {
		w.term(graph)
		w.buf = append(w.buf, " {\n"...)
	}
}

func (w *Writer) term(key []byte) {
	switch term.KindOf(key) {
	case term.IRI:
		w.iri(key[1:])
	case term.Blank, term.String, term.Lang:
		w.buf = AppendTerm(w.buf, key)
	case term.Triple:
		w.buf = append(w.buf, "<<( "...)
		for _, part := range term.Parts(key) {
			w.term(part)
			w.buf = append(w.buf, ' ')
		}
		w.buf = append(w.buf, ")>>"...)
	default:
		lexical := term.Lexical(key)
		w.datatype = term.AppendDatatype(w.datatype[:0], key)
		if isBare(lexical, w.datatype) {
			w.buf = append(w.buf, lexical...)
			return
		}
		w.buf = append(AppendQuoted(w.buf, lexical), "^^"...)
		w.iri(w.datatype)
	}
}

// isBare reports whether Turtle reads lexical, unquoted, as a literal of this datatype.
func isBare(lexical, datatype []byte) bool {
	if string(datatype) == syntax.XSDBoolean {
		return string(lexical) == "true" || string(lexical) == "false"
	}
	end, implied := syntax.NumeralEnd(lexical, 0)
	return end > 0 && end == len(lexical) && implied == string(datatype)
}

// iri shortens text if its namespace ends at its last '/', '#', ':' or '_'.
func (w *Writer) iri(text []byte) {
	for split := len(text); split > 0 && len(w.names) > 0; split-- {
		c := text[split-1]
		if c != '/' && c != '#' && c != ':' && c != '_' {
			continue
		}
		local := text[split:]
		if name, ok := w.names[string(text[:split])]; ok && (len(local) == 0 || syntax.IsName(local, syntax.IsNameStart)) {
			w.buf = append(append(append(w.buf, name...), ':'), local...)
			return
		}
		if c != '_' {
			break
		}
	}
	w.buf = AppendIRI(w.buf, text)
}
