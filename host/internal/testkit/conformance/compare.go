package conformance

import (
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// rules say how far an answer may differ from the one expected. Blank node labels always may.
type rules struct {
	// computed names the columns that expressions fill. The specification fixes a
	// computed number's datatype and value, and not its spelling.
	computed []string
	// sorted names the columns whose order is checked.
	sorted []string
	// lax lets a row come fewer times than expected, but at least once, for REDUCED.
	lax bool
}

func rulesFor(query *sparql.Query) rules {
	var r rules
	var visit func(sparql.Pattern)
	visit = func(p sparql.Pattern) {
		if extend, ok := p.(*sparql.Extend); ok {
			r.computed = append(r.computed, query.Vars[extend.Var].Name)
		}
		for _, input := range sparql.Inputs(p) {
			visit(input)
		}
	}
	visit(query.Pattern)
	for _, v := range sortedColumns(query) {
		r.sorted = append(r.sorted, query.Vars[v].Name)
	}
	return r
}

// sortedColumns returns the keys of a SELECT's ORDER BY, which leaves rows that
// tie free to swap. If a key is not a column, it returns all the columns.
func sortedColumns(query *sparql.Query) []sparql.Var {
	if query.Form != sparql.Select {
		return nil
	}
	for p := query.Pattern; ; p = sparql.Inputs(p)[0] {
		project, ok := p.(*sparql.Project)
		if !ok {
			continue
		}
		order, ok := project.Input.(*sparql.OrderBy)
		if !ok {
			return nil
		}
		var keys []sparql.Var
		for _, condition := range order.Conditions {
			key, ok := condition.Expr.(sparql.Var)
			if !ok || !slices.Contains(query.Columns, key) {
				return query.Columns
			}
			keys = append(keys, key)
		}
		return keys
	}
}

func (r rules) compare(got, want answer) error {
	if !slices.Equal(slices.Sorted(slices.Values(got.names)), slices.Sorted(slices.Values(want.names))) {
		return fmt.Errorf("got the columns %v, want %v", got.names, want.names)
	}
	a, b := got.rows, want.rows
	if want.names != nil {
		a, b = r.columns(got, want.names), r.columns(want, want.names)
	}
	same := w3c.Isomorphic(a, b)
	if r.lax {
		same = len(a) <= len(b) && w3c.Isomorphic(distinct(a), distinct(b))
	}
	if !same {
		return fmt.Errorf("wrong rows for %v\ngot\n%s\nwant\n%s", want.names, listRows(a), listRows(b))
	}
	tie := func(x, y rdf.Term) bool { return x.Equal(y) || x.Kind() == rdf.KindBlank && y.Kind() == rdf.KindBlank }
	sameKeys := func(x, y []rdf.Term) bool { return slices.EqualFunc(x, y, tie) }
	if r.sorted != nil && !slices.EqualFunc(r.columns(got, r.sorted), r.columns(want, r.sorted), sameKeys) {
		return fmt.Errorf("wrong order for %v\ngot\n%s\nwant\n%s", want.names, listRows(a), listRows(b))
	}
	return nil
}

// columns picks columns by name, and gives each computed number one spelling.
func (r rules) columns(a answer, names []string) [][]rdf.Term {
	rows := make([][]rdf.Term, len(a.rows))
	for _, name := range names {
		column, computed := slices.Index(a.names, name), slices.Contains(r.computed, name)
		for i, row := range a.rows {
			value := row[column]
			if computed {
				value = byValue(value)
			}
			rows[i] = append(rows[i], value)
		}
	}
	return rows
}

func byValue(t rdf.Term) rdf.Term {
	switch t.Datatype() {
	case term.XSD + "integer", term.XSD + "decimal":
		if value, ok := new(big.Rat).SetString(t.Value()); ok {
			return rdf.TypedLiteral(value.RatString(), t.Datatype())
		}
	case term.XSD + "float", term.XSD + "double":
		if value, err := strconv.ParseFloat(t.Value(), 64); err == nil {
			return rdf.TypedLiteral(strconv.FormatFloat(value, 'g', -1, 64), t.Datatype())
		}
	}
	return t
}

func distinct(rows [][]rdf.Term) [][]rdf.Term {
	var kept [][]rdf.Term
	for _, row := range rows {
		if !slices.ContainsFunc(kept, func(other []rdf.Term) bool { return slices.Equal(row, other) }) {
			kept = append(kept, row)
		}
	}
	return kept
}

func listRows(rows [][]rdf.Term) string {
	lines := make([]string, len(rows))
	for i, row := range rows {
		lines[i] = rowText(row)
	}
	return strings.Join(lines, "\n")
}

// rowText writes a row briefly, with ":" for <http://e/>.
func rowText(row []rdf.Term) string {
	cells := make([]string, len(row))
	for i, t := range row {
		cells[i] = t.String()
		name, isXSD := strings.CutPrefix(t.Datatype(), term.XSD)
		switch local, isLocal := strings.CutPrefix(cells[i], "<http://e/"); {
		case t.IsZero():
			cells[i] = "UNDEF"
		case isLocal:
			cells[i] = ":" + strings.TrimSuffix(local, ">")
		case isXSD && (name == "integer" || name == "boolean"):
			cells[i] = t.Value()
		case isXSD && name != "string":
			cells[i] = strconv.Quote(t.Value()) + "^^xsd:" + name
		}
	}
	return strings.Join(cells, " ")
}
