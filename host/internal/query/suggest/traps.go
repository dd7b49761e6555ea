package suggest

import (
	"context"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/expr/xpath"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// walk visits each pattern and each expression, those inside EXISTS too, from the top down.
func walk(p sparql.Pattern, pattern func(sparql.Pattern), expression func(sparql.Expr)) {
	var within func(e sparql.Expr)
	within = func(e sparql.Expr) {
		switch expression(e); e := e.(type) {
		case *sparql.Call:
			for _, arg := range e.Args {
				within(arg)
			}
		case *sparql.Exists:
			walk(e.Pattern, pattern, expression)
		}
	}
	switch pattern(p); p := p.(type) {
	case *sparql.Filter:
		within(p.Expr)
	case *sparql.LeftJoin:
		within(p.Expr)
	case *sparql.Extend:
		within(p.Expr)
	case *sparql.Group:
		for _, a := range p.Aggregates {
			within(a.Expr)
		}
	case *sparql.OrderBy:
		for _, c := range p.Conditions {
			within(c.Expr)
		}
	}
	for _, input := range sparql.Inputs(p) {
		walk(input, pattern, expression)
	}
}

// mostWarnings bounds those of one kind for a query, and so the work that they take.
const mostWarnings = 5

// once passes each message on one time, and no more than mostWarnings of them.
func once(warn func(string)) func(string) {
	var said []string
	return func(message string) {
		if len(said) < mostWarnings && !slices.Contains(said, message) {
			said = append(said, message)
			warn(message)
		}
	}
}

func show(t rdf.Term) string {
	text := []rune(plan.Printable(t.String()))
	if len(text) > 200 {
		return string(text[:200]) + "..."
	}
	return string(text)
}

// Traps warns of what a query says that the standard reads otherwise than people expect, whatever the data.
func Traps(q *sparql.Query, warn func(string)) {
	warn = once(warn)
	assigned, patterns := map[sparql.Var]bool{}, 0
	walk(q.Pattern, func(p sparql.Pattern) {
		switch p := p.(type) {
		case *sparql.Extend:
			assigned[p.Var] = true
		case *sparql.Filter:
			if group, ok := p.Input.(*sparql.Group); ok {
				having(q, p.Expr, group, assigned, warn)
			}
		case *sparql.BGP:
			if slices.ContainsFunc(p.Triples, func(t sparql.Triple) bool {
				return strings.HasPrefix(t.Predicate.Term.Value(), "http://www.bigdata.com/queryHints#")
			}) {
				warn("Blazegraph's query hints are matched as data here, and so match nothing; leave them out")
			}
		}
	}, func(e sparql.Expr) {
		if call, ok := e.(*sparql.Call); ok && call.Op == sparql.OpReplace && patterns < 4*mostWarnings {
			patterns++
			replacing(call, warn)
		}
	})
}

func having(q *sparql.Query, condition sparql.Expr, group *sparql.Group, assigned map[sparql.Var]bool, warn func(string)) {
	switch e := condition.(type) {
	case *sparql.Call:
		for _, arg := range e.Args {
			having(q, arg, group, assigned, warn)
		}
	case sparql.Var:
		if assigned[e] && !slices.Contains(group.Keys, e) && !slices.ContainsFunc(group.Aggregates, func(a sparql.Aggregate) bool { return a.Var == e }) {
			warn("HAVING cannot see ?" + q.Vars[e].Name + ", which SELECT assigns after it; write its expression in HAVING, as in HAVING(COUNT(*) > 1)")
		}
	}
}

func replacing(call *sparql.Call, warn func(string)) {
	pattern, ok := call.Args[1].(*sparql.Constant)
	if !ok || len(pattern.Term.Value()) > 1000 {
		return
	}
	flags := ""
	if given, ok := call.Args[len(call.Args)-1].(*sparql.Constant); ok && len(call.Args) == 4 {
		flags = given.Term.Value()
	}
	if re, err := xpath.Compile(pattern.Term.Value(), flags); err == nil {
		if empty, _ := re.Match(context.Background(), nil); empty {
			warn("the pattern " + show(pattern.Term) + " matches the empty string, which makes REPLACE an error; let it take at least one character, with + for *")
		}
	}
}
