package report

import (
	"fmt"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/internal/query/results"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func isClassEdge(e tree.PatternEdge) bool {
	return !e.Inverse && e.Predicate.Value() == term.RDF+"type"
}

// threshold returns the comparison of a mined node, which has at most one, or "".
func threshold(p tree.Pattern) (op string, bound rdf.Term) {
	switch {
	case !p.AtLeast.IsZero():
		return ">=", p.AtLeast
	case !p.AtMost.IsZero():
		return "<=", p.AtMost
	}
	return "", rdf.Term{}
}

// treeNamer writes mined trees for people.
type treeNamer struct {
	results.Namer
	known, used map[string]string
	invented    int
}

// nameTrees sets the patterns' Text, and returns the prefixes in it.
func nameTrees(patterns []Pattern, prefixes map[string]string) map[string]string {
	n := treeNamer{Namer: results.NewNamer(prefixes), known: term.WithStandardPrefixes(prefixes), used: map[string]string{}}
	for _, p := range patterns {
		n.inventPrefixes(p.Tree)
	}
	for i := range patterns {
		patterns[i].Text = n.text(patterns[i].Tree)
	}
	return n.used
}

// inventPrefixes shortens the predicates and classes for which the data declares no prefix.
func (n *treeNamer) inventPrefixes(p tree.Pattern) {
	for _, e := range p.Edges {
		word := e.Predicate
		if isClassEdge(e) {
			word = e.To.Is
		}
		namespace, _ := term.SplitIRI(word.Value())
		key, prefix := term.Append(nil, word), ""
		if n.Name(key)[0] == '<' && results.NewNamer(map[string]string{"": namespace}).Name(key)[0] != '<' {
			for n.known[prefix] != "" {
				n.invented++
				prefix = fmt.Sprint("ns", n.invented)
			}
			n.known[prefix] = namespace
			n.Namer = results.NewNamer(n.known)
		}
		n.inventPrefixes(e.To)
	}
}

func (n *treeNamer) text(p tree.Pattern) string {
	parts := make([]string, len(p.Edges))
	for i, e := range p.Edges {
		predicate := "a"
		if e.Inverse {
			predicate = "^" + n.name(e.Predicate)
		} else if !isClassEdge(e) {
			predicate = n.name(e.Predicate)
		}
		switch op, bound := threshold(e.To); {
		case op != "":
			parts[i] = predicate + " " + op + " " + bound.Value()
		case !e.To.Is.IsZero():
			parts[i] = predicate + " " + n.name(e.To.Is)
		default:
			parts[i] = predicate + " [" + n.text(e.To) + "]"
		}
		switch {
		case e.Count > 1 && e.Absent:
			parts[i] = fmt.Sprint("at most ", e.Count-1, " of ", parts[i])
		case e.Count > 1:
			parts[i] = fmt.Sprint("at least ", e.Count, " of ", parts[i])
		case e.Absent:
			parts[i] = "not " + parts[i]
		}
	}
	return strings.Join(parts, "; ")
}

func (n *treeNamer) name(t rdf.Term) string {
	key := term.Append(nil, t)
	if term.KindOf(key) == term.Number {
		return t.Value()
	}
	name := n.Name(key)
	short := name
	if t.Kind() == rdf.KindLiteral {
		short = strings.TrimPrefix(name[strings.LastIndexByte(name, '"')+1:], "^^")
	}
	if prefix, _, ok := strings.Cut(short, ":"); ok && n.known[prefix] != "" {
		n.used[prefix] = n.known[prefix]
	}
	return name
}
