package plan

import (
	"slices"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/query/match"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// countFromIndex reads how many subjects or objects the graph has. It is sound for COUNT(DISTINCT), or a count of
// SELECT DISTINCT, over one pattern of three different variables that nothing restricts, in a graph that is stored whole.
const countFromIndex Rewrite = "count-from-index"

// countFromIndex returns the one row of a GROUP BY without keys, or nil unless the index has each of its aggregates.
func (p *planner) countFromIndex(l *logical, s scope) *Node {
	op, ok := l.op.(*Group)
	if !ok || op.Grouped || s.graphVar != noVar || p.Match.Strategy != match.Auto {
		return nil
	}
	input := l.inputs[0]
	distinct, _ := input.op.(*Distinct)
	if distinct != nil {
		input = input.inputs[0]
	}
	if input.kind != kindBGP || len(input.triples) != 1 || len(input.maybe) != 3 || len(input.conditions) > 0 {
		return nil
	}
	if !slices.ContainsFunc(op.Aggregates, func(a Aggregate) bool { return a.Distinct }) && distinct == nil {
		return nil
	}
	t, row := input.triples[0], &Values{Rows: 1, FromIndex: true}
	for _, a := range op.Aggregates {
		of := a.Args
		if distinct != nil && a.Args.within(distinct.Keys) {
			of = distinct.Keys
		} else if distinct != nil || !a.Args.within(input.maybe) {
			return nil
		} else if !a.Distinct {
			of = input.maybe
		}
		var n uint64
		switch ok = a.Function == sparql.Count && len(a.Weights) == 0; {
		case ok && len(of) == 3:
			_, ok = s.graph.CountVertices(index.Out) // only a graph that has this knows its size exactly
			n = s.graph.Len()
		case ok && len(of) == 1 && int(of[0]) == t.S.Var:
			n, ok = s.graph.CountVertices(index.Out)
		case ok && len(of) == 1 && int(of[0]) == t.O.Var:
			n, ok = s.graph.CountVertices(index.In)
		default:
			ok = false
		}
		if !ok {
			return nil
		}
		id := p.intern(rdf.TypedLiteral(strconv.FormatUint(n, 10), term.XSD+"integer"))
		row.Vars, row.Columns = append(row.Vars, a.Var), append(row.Columns, []index.ID{id})
	}
	if !p.use(countFromIndex) {
		return nil
	}
	return &Node{Op: row, Maybe: l.maybe, Certain: l.maybe, Rows: 1}
}
