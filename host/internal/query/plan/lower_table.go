package plan

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/index"
)

// mostRestricting is the most rows of a sparql.Table whose columns are worth sorting, to restrict a pattern by them.
const mostRestricting = 1 << 16

// lowerTable is lowerValues for rows that are IDs already. Their columns may be too large to copy.
func (p *planner) lowerTable(a *sparql.Values, fixed substitution) *logical {
	table := &Values{Rows: a.Table.Rows}
	var tests []func(row int) bool
	for i, v := range a.Vars {
		column := a.Table.Columns[i]
		if t, ok := fixed.terms[v]; ok {
			id := p.intern(t)
			tests = append(tests, func(row int) bool { return column[row] != 0 && column[row] != id })
		} else {
			table.Vars, table.Columns = append(table.Vars, v), append(table.Columns, column)
		}
	}
	if tests != nil {
		kept := &Values{Vars: table.Vars, Columns: make([][]index.ID, len(table.Vars))}
		for row := range table.Rows {
			if !slices.ContainsFunc(tests, func(differs func(int) bool) bool { return differs(row) }) && p.affords(2*varBytes*len(kept.Vars)) {
				for i, column := range table.Columns {
					kept.Columns[i] = append(kept.Columns[i], column[row])
				}
				kept.Rows++
			}
		}
		table = kept
	}
	var certain []Var
	for i, v := range table.Vars {
		if !slices.Contains(table.Columns[i], 0) {
			certain = append(certain, v)
		}
	}
	l := newLogical(kindValues).binding(varsOf(table.Vars...), varsOf(certain...))
	if l.op = table; table.Rows > mostRestricting || a.Table.Leads { // a filter that passes every row hides the table from rewrites
		l = newLogical(kindFilter, l).filtering(p.conditions(truth(), fixed))
		if l.rows = float64(table.Rows); a.Table.Leads {
			l.rows = 1
		}
	}
	return l
}
