package report

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/base/option"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

const partialNote = "PARTIAL: the search was stopped, and these are the best patterns so far"

// Write takes the name of a host.Format.
func (r *Report) Write(w io.Writer, format string) error {
	if r.Partial && len(r.Patterns) == 0 {
		return errors.New("the search was stopped before it found a pattern")
	}
	b := new(bytes.Buffer)
	if r.Partial && (format == "sparql" || format == "shacl") {
		b.WriteString("# " + partialNote + "\n")
	}
	switch format {
	case "", "table":
		r.writeTable(b)
	case "json":
		return r.writeJSON(w)
	case "sparql":
		r.writeQueries(b)
	case "shacl":
		r.writeSHACL(b)
	case "csv":
		return r.writeCSV(w)
	default:
		return fmt.Errorf("%w: patterns cannot be written as %q: use table, json, sparql, shacl or csv", option.Err, format)
	}
	_, err := b.WriteTo(w)
	return err
}

// coverage never rounds to all or none.
func coverage(n int64, entities []rdf.Term) string {
	of := int64(max(1, len(entities)))
	percent := (200*n + of) / (2 * of)
	if n > 0 && n < of {
		percent = min(max(percent, 1), 99)
	}
	return fmt.Sprintf("%d %3d%%", n, percent)
}

func (r *Report) writeTable(w *bytes.Buffer) {
	rows := [][]string{{"#", fmt.Sprint(len(r.Targets), " targets"), fmt.Sprint(len(r.Against), " against"), "score", "pattern"}}
	for i, p := range r.Patterns {
		rows = append(rows, []string{
			strconv.Itoa(i + 1), coverage(p.Support, r.Targets), coverage(p.Against, r.Against), fmt.Sprintf("%.3f", p.Score), p.Text,
		})
	}
	if r.Cover && len(r.Patterns) > 0 {
		f := r.Union()
		q := QualityOf(f)
		rows = append(rows, []string{
			"any", coverage(f.Support, r.Targets), coverage(f.Against, r.Against), fmt.Sprintf("%.3f", q.Recall-float64(f.Against)/float64(f.Others)),
			fmt.Sprintf("(precision %.3f, recall %.3f, F1 %.3f on these entities)", q.Precision, q.Recall, q.F1),
		})
	}
	widths := make([]int, 4)
	if len(r.Against) == 0 {
		widths = widths[:2]
	}
	for _, row := range rows {
		for i := range widths {
			widths[i] = max(widths[i], len(row[i]))
		}
	}
	for _, row := range rows {
		for i, width := range widths {
			fmt.Fprintf(w, "%*s  ", width, row[i])
		}
		fmt.Fprintln(w, row[4])
	}
	w.WriteString("\n")
	for _, prefix := range slices.Sorted(maps.Keys(r.Prefixes)) {
		fmt.Fprintln(w, plan.Printable("PREFIX "+prefix+": "+rdf.IRI(r.Prefixes[prefix]).String()))
	}
	switch {
	case r.Partial:
		fmt.Fprintf(w, "(%s)\n", partialNote)
	case len(r.Patterns) == 1:
		w.WriteString("(1 pattern)\n")
	default:
		fmt.Fprintf(w, "(%d patterns)\n", len(r.Patterns))
	}
}

func (r *Report) writeJSON(w io.Writer) error {
	type object struct {
		Pattern string  `json:"pattern"`
		SPARQL  string  `json:"sparql"`
		Support int64   `json:"support"`
		Targets int     `json:"targets"`
		Against int64   `json:"against"`
		Others  int     `json:"others"`
		Score   float64 `json:"score"`
		Partial bool    `json:"partial,omitempty"`
	}
	objects := make([]object, len(r.Patterns))
	for i, p := range r.Patterns {
		objects[i] = object{p.Text, p.SPARQL, p.Support, len(r.Targets), p.Against, len(r.Against), p.Score, r.Partial}
	}
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	e.SetIndent("", "  ")
	return e.Encode(objects)
}

// writeQueries keeps Text out of the comments, where a parser could turn an escape into a line end.
func (r *Report) writeQueries(w *bytes.Buffer) {
	for i, p := range r.Patterns {
		if i > 0 {
			w.WriteString("\n")
		}
		fmt.Fprintf(w, "# Pattern %d: %d of %d targets", i+1, p.Support, len(r.Targets))
		if len(r.Against) > 0 {
			fmt.Fprintf(w, ", %d of %d against", p.Against, len(r.Against))
		}
		fmt.Fprintf(w, "\n%s\n", p.SPARQL)
	}
}

func (r *Report) writeCSV(out io.Writer) error {
	w := bufio.NewWriter(out)
	line := []byte("entity")
	if r.Partial {
		line = append(line, " (partial result)"...)
	}
	if len(r.Against) > 0 {
		line = append(line, ",target"...)
	}
	for i, p := range r.Patterns {
		line = results.AppendSpreadsheetCell(append(line, ','), term.Append(nil, rdf.Literal(fmt.Sprintf("p%d %s", i+1, p.Text))))
	}
	if _, err := w.Write(append(line, "\r\n"...)); err != nil {
		return err
	}
	for i, entity := range slices.Concat(r.Targets, r.Against) {
		line = results.AppendSpreadsheetCell(line[:0], term.Append(nil, entity))
		if len(r.Against) > 0 {
			line = appendFlag(line, i < len(r.Targets))
		}
		for j := range r.Patterns {
			line = appendFlag(line, r.Patterns[j].Matches.Has(r.Positions[i]))
		}
		if _, err := w.Write(append(line, "\r\n"...)); err != nil {
			return err
		}
	}
	return w.Flush()
}

func appendFlag(line []byte, set bool) []byte {
	if set {
		return append(line, ",1"...)
	}
	return append(line, ",0"...)
}
