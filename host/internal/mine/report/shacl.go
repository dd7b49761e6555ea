package report

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

func (r *Report) writeSHACL(w *bytes.Buffer) {
	w.WriteString("@prefix sh: <http://www.w3.org/ns/shacl#> .\n@prefix mine: <urn:sprinkle:mine:> .\n")
	var shapes []string
	for i, p := range r.Patterns {
		shapes = append(shapes, fmt.Sprint("mine:pattern", i+1))
		fmt.Fprintf(w, "\n%s a sh:NodeShape ;\n  <http://www.w3.org/2000/01/rdf-schema#label> %s ;\n", shapes[i], rdf.Literal(p.Text))
		fmt.Fprintf(w, "  mine:support %d ;\n  mine:targets %d ;\n", p.Support, len(r.Targets))
		if len(r.Against) > 0 {
			fmt.Fprintf(w, "  mine:against %d ;\n  mine:others %d ;\n", p.Against, len(r.Against))
		}
		if r.Partial {
			w.WriteString("  mine:partial true ;\n")
		}
		if !r.Class.IsZero() && !r.Cover {
			fmt.Fprintf(w, "  sh:targetClass %s ;\n", r.Class)
		}
		fmt.Fprintf(w, "%s .\n", constraints(p.Tree, "  "))
	}
	// A list of targets is written once, on a shape that holds all the others.
	var targets []string
	for _, t := range r.Targets {
		if r.Class.IsZero() && t.Kind() != rdf.KindBlank {
			targets = append(targets, t.String())
		}
	}
	switch {
	case len(shapes) == 0:
	case r.Cover:
		// A target has to conform to only one of a cover's shapes.
		w.WriteString("\nmine:any a sh:NodeShape ;\n")
		if !r.Class.IsZero() {
			fmt.Fprintf(w, "  sh:targetClass %s ;\n", r.Class)
		} else if len(targets) > 0 {
			fmt.Fprintf(w, "  sh:targetNode\n    %s ;\n", strings.Join(targets, " ,\n    "))
		}
		fmt.Fprintf(w, "  sh:or ( %s ) .\n", strings.Join(shapes, " "))
	case len(targets) > 0:
		fmt.Fprintf(w, "\nmine:all a sh:NodeShape ;\n  sh:node\n    %s ;\n  sh:targetNode\n    %s .\n",
			strings.Join(shapes, " ,\n    "), strings.Join(targets, " ,\n    "))
	}
}

// constraints returns what a node shape asks of a vertex that matches a pattern.
func constraints(p tree.Pattern, indent string) string {
	var all []string
	for i, bound := range []rdf.Term{p.Is, p.AtLeast, p.AtMost} {
		if !bound.IsZero() {
			all = append(all, indent+[...]string{"sh:hasValue ", "sh:minInclusive ", "sh:maxInclusive "}[i]+bound.String())
		}
	}
	for _, e := range p.Edges {
		path := e.Predicate.String()
		if e.Inverse {
			path = "[ sh:inversePath " + path + " ]"
		}
		all = append(all, fmt.Sprintf("%[1]ssh:property [\n%[1]s  sh:path %[2]s ;\n%[1]s  %[3]s\n%[1]s]", indent, path, edgeConstraint(e, indent+"  ")))
	}
	if p.NoLiteral {
		all = append(all, indent+"sh:not [ sh:nodeKind sh:Literal ]")
	}
	return strings.Join(all, " ;\n")
}

// edgeConstraint asks for some values that fit, where plain constraints would ask it of
// every value. A class is a value of rdf:type, since sh:class would follow rdfs:subClassOf.
func edgeConstraint(e tree.PatternEdge, indent string) string {
	// Absence is a most, one below the least that it denies.
	bound, n := "Min", max(e.Count, 1)
	if e.Absent {
		bound, n = "Max", n-1
	}
	shape := constraints(e.To, indent+"  ")
	switch line := strings.TrimSpace(shape); {
	case line == "":
		return fmt.Sprintf("sh:%sCount %d", strings.ToLower(bound), n)
	case strings.Contains(line, "\n"):
		shape = "\n" + shape + "\n" + indent
	case !e.To.Is.IsZero() && !e.Absent && n == 1:
		return line
	default:
		shape = " " + line + " "
	}
	return fmt.Sprintf("sh:qualified%sCount %d ; sh:qualifiedValueShape [%s]", bound, n, shape)
}
