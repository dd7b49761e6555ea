package sparql

import (
	"fmt"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// printer writes the algebra in a form like the specification's.
type printer struct{ *Query }

func (p printer) query() string {
	var lines []string
	if p.Dataset != nil {
		lines = append(lines, fmt.Sprintf("from %v named %v", p.Dataset.Default, p.Dataset.Named))
	}
	switch p.Form {
	case Construct:
		lines = append(lines, "construct "+list(p, p.Template, " . "))
	case Describe:
		lines = append(lines, "describe "+list(p, p.Targets, " "))
	}
	text := strings.Join(append(lines, p.tree(p.Pattern, "")), "\n")
	return strings.NewReplacer("<http://e/", "<", term.XSD, "xsd:", term.RDF, "rdf:").Replace(text)
}

func list[T any](p printer, items []T, separator string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = p.text(item)
	}
	return strings.Join(texts, separator)
}

func (p printer) tree(pattern Pattern, indent string) string {
	name := strings.TrimPrefix(fmt.Sprintf("%T", pattern), "*sparql.")
	text := indent + strings.TrimSpace(name+" "+p.details(pattern))
	for _, input := range Inputs(pattern) {
		text += "\n" + p.tree(input, indent+"  ")
	}
	return text
}

func (p printer) details(pattern Pattern) string {
	switch n := pattern.(type) {
	case *BGP:
		return list(p, n.Triples, " . ")
	case *PathPattern:
		return list(p, []any{n.Subject, n.Path, n.Object}, " ")
	case *LeftJoin:
		return p.text(n.Expr)
	case *Filter:
		return p.text(n.Expr)
	case *Graph:
		return p.text(n.Name)
	case *Extend:
		return p.text(n.Var) + " = " + p.text(n.Expr)
	case *Values:
		return list(p, n.Vars, " ") + " " + list(p, n.Rows, " ")
	case *Group:
		return "[" + list(p, n.Keys, " ") + "] " + list(p, n.Aggregates, ", ")
	case *OrderBy:
		return list(p, n.Conditions, " ")
	case *Project:
		return list(p, n.Vars, " ")
	case *Slice:
		return fmt.Sprint(n.Offset, n.Limit)
	}
	return ""
}

func (p printer) text(item any) string {
	switch n := item.(type) {
	case Var:
		name := "?" + p.Vars[n].Name
		for _, earlier := range p.Vars[:n] {
			if earlier == p.Vars[n] {
				name += "'"
			}
		}
		return name
	case rdf.Term:
		if n.IsZero() {
			return "UNDEF"
		}
		return n.String()
	case []rdf.Term:
		return "(" + list(p, n, " ") + ")"
	case Node:
		if n.IsVar() {
			return p.text(n.Var)
		}
		return p.text(n.Term)
	case Triple:
		return list(p, []Node{n.Subject, n.Predicate, n.Object}, " ")
	case *Constant:
		return p.text(n.Term)
	case *Call:
		return n.Op.String() + n.IRI + "(" + list(p, n.Args, ", ") + ")"
	case *Exists:
		return fmt.Sprintf("exists(%t, %s)", !n.Not, strings.Join(strings.Fields(p.tree(n.Pattern, "")), " "))
	case *Path:
		name := [...]string{"", "!", "^", "/", "|", "*", "+", "?"}[n.Op]
		if n.Args == nil {
			return name + "<" + strings.Join(n.IRIs, "> <") + ">"
		}
		return name + "(" + list(p, n.Args, " ") + ")"
	case Aggregate:
		return fmt.Sprintf("%s = %s(%s%s)%s", p.text(n.Var), n.Function, map[bool]string{true: "DISTINCT "}[n.Distinct], p.text(n.Expr), n.Separator)
	case OrderCondition:
		return map[bool]string{true: "desc "}[n.Descending] + p.text(n.Expr)
	}
	return ""
}
