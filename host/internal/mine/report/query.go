package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// queryWriter writes a tree as a group of SPARQL. Absence is MINUS and a count is a subquery: both
// are evaluated from the inside out, so they nest, and mean the same to every engine.
type queryWriter struct {
	strings.Builder
	variables int
}

// treeQuery returns the query for a mined tree, among the members of class unless that is zero.
func treeQuery(p tree.Pattern, class rdf.Term) string {
	var w queryWriter
	w.WriteString("SELECT DISTINCT ?x WHERE {\n")
	if !class.IsZero() {
		fmt.Fprintf(&w.Builder, "  ?x a %s .\n", class)
	} else if !slices.ContainsFunc(p.Edges, func(e tree.PatternEdge) bool { return !e.Absent }) {
		w.WriteString("  { SELECT DISTINCT ?x WHERE { { ?x ?p ?o } UNION { ?s ?x ?o } UNION { ?s ?p ?x } } }\n")
	}
	w.node("  ", "?x", p)
	return w.String() + "}"
}

// node writes absences last, since MINUS takes from what stands before it.
func (w *queryWriter) node(indent, vertex string, p tree.Pattern) {
	if op, bound := threshold(p); op != "" {
		fmt.Fprintf(&w.Builder, "%sFILTER(%s %s %s)\n", indent, vertex, op, bound)
	}
	if p.NoLiteral {
		fmt.Fprintf(&w.Builder, "%sFILTER(!isLiteral(%s))\n", indent, vertex)
	}
	for _, e := range p.Edges {
		if !e.Absent {
			w.counted(indent, vertex, e)
		}
	}
	for _, e := range p.Edges {
		if e.Absent {
			w.WriteString(indent + "MINUS {\n")
			w.counted(indent+"  ", vertex, e)
			w.WriteString(indent + "}\n")
		}
	}
}

func (w *queryWriter) counted(indent, from string, e tree.PatternEdge) {
	if e.Count < 2 {
		w.edge(indent, from, e)
		return
	}
	fmt.Fprintf(&w.Builder, "%s{ SELECT %s WHERE {\n", indent, from)
	to := w.edge(indent+"  ", from, e)
	fmt.Fprintf(&w.Builder, "%s} GROUP BY %s HAVING(COUNT(DISTINCT %s) >= %d) }\n", indent, from, to, e.Count)
}

// edge returns what stands for the edge's end.
func (w *queryWriter) edge(indent, from string, e tree.PatternEdge) string {
	to, predicate := queryTerm(e.To.Is), e.Predicate.String()
	if e.To.Is.IsZero() {
		w.variables++
		to = fmt.Sprint("?v", w.variables)
	}
	if isClassEdge(e) {
		predicate = "a"
	}
	subject, object := from, to
	if e.Inverse {
		subject, object = to, from
	}
	fmt.Fprintf(&w.Builder, "%s%s %s %s .\n", indent, subject, predicate, object)
	w.node(indent, to, e.To)
	return to
}

// queryTerm keeps a backslash in a literal from standing before a u, because SPARQL
// lets a parser replace such escapes before it finds the strings.
func queryTerm(t rdf.Term) string {
	return strings.NewReplacer(`\\u`, `\\\U00000075`, `\\U`, `\\\U00000055`, `\\`, `\\`).Replace(t.String())
}
