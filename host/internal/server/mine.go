package server

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/mine/report"
	"github.com/sprinkledb/sprinkle/host/internal/query/match/tree"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Mining is outside the memory that queries share, so its size is bounded here.
const (
	mostDepth      = 4
	mostConditions = 5
	mostPatterns   = 1000
	mostExamples   = 100
)

// Mining is a search for patterns. Zero stands for a number's default.
type Mining struct {
	Class, AgainstClass    rdf.Term
	Targets, Against       []rdf.Term
	Thin, Cover            bool
	MinSupport             float64
	Depth, Conditions, Top int
}

func (s *Server) mine(x *exchange) (err error) {
	m, examples := Mining{Targets: x.iris("targets"), Against: x.iris("against")}, 0
	for name, class := range map[string]*rdf.Term{"class": &m.Class, "againstClass": &m.AgainstClass} {
		if iri := strings.Trim(x.parameters.Get(name), "<> "); iri != "" {
			*class = rdf.IRI(iri)
		}
	}
	if m.Class.IsZero() == (len(m.Targets) == 0) {
		return refuse(http.StatusBadRequest, "name the class to mine, or else list the targets")
	}
	if !m.AgainstClass.IsZero() && len(m.Against) > 0 {
		return refuse(http.StatusBadRequest, "give either against or againstClass")
	}
	for name, set := range map[string]*bool{"thin": &m.Thin, "cover": &m.Cover} {
		if text := x.parameters.Get(name); text != "" {
			if *set, err = strconv.ParseBool(text); err != nil {
				return refuse(http.StatusBadRequest, "%s must be true or false", name)
			}
		}
	}
	if text := x.parameters.Get("minSupport"); text != "" {
		if m.MinSupport, err = strconv.ParseFloat(text, 64); err != nil || m.MinSupport == 0 {
			return refuse(http.StatusBadRequest, "minSupport must be a number above 0 and at most 1")
		}
	}
	for _, p := range []struct {
		name  string
		value *int
		most  int
	}{{"depth", &m.Depth, mostDepth}, {"conditions", &m.Conditions, mostConditions}, {"top", &m.Top, mostPatterns}, {"examples", &examples, mostExamples}} {
		if text := x.parameters.Get(p.name); text != "" {
			if *p.value, err = strconv.Atoi(text); err != nil || *p.value < 1 || *p.value > p.most {
				return refuse(http.StatusBadRequest, "%s must be a whole number from 1 to %d; sprinkle mine goes further", p.name, p.most)
			}
		}
	}
	return s.sendJSON(x, func(ctx context.Context, store *servedStore) (any, error) {
		found, err := store.Mine(ctx, m)
		if err != nil {
			return nil, err
		}
		return minedJSON(found, examples), nil
	})
}

// iris reads a parameter that lists IRIs with white space between them.
func (x *exchange) iris(name string) (list []rdf.Term) {
	for iri := range strings.FieldsSeq(strings.Join(x.parameters[name], " ")) {
		list = append(list, rdf.IRI(strings.Trim(iri, "<>")))
	}
	return list
}

// minedJSON gives each pattern some of the targets that it matches and misses, and of the others
// that it matches, as positions in one list of entities.
func minedJSON(found *report.Report, examples int) map[string]any {
	all, entities, numbers := slices.Concat(found.Targets, found.Against), []string{}, map[int]int{}
	some := func(p report.Pattern, lo, hi int, matched bool) []int {
		list := []int{}
		for i := lo; i < hi && len(list) < examples; i++ {
			if p.Matches.Has(found.Positions[i]) == matched {
				if _, known := numbers[i]; !known {
					numbers[i], entities = len(entities), append(entities, all[i].String())
				}
				list = append(list, numbers[i])
			}
		}
		return list
	}
	patterns, targets := make([]map[string]any, len(found.Patterns)), len(found.Targets)
	for i, p := range found.Patterns {
		patterns[i] = map[string]any{
			"sparql": p.SPARQL, "support": p.Support, "against": p.Against, "tree": treeJSON(p.Tree),
			"matches": some(p, 0, targets, true), "misses": some(p, 0, targets, false), "others": some(p, targets, len(all), true),
		}
	}
	answer := map[string]any{
		"targets": targets, "others": len(found.Against), "missing": len(found.Missing), "entities": entities,
		"partial": found.Partial, "narrowed": found.Narrowed, "more": found.More, "patterns": patterns,
	}
	if found.Cover {
		union := found.Union()
		answer["cover"] = map[string]any{"support": union.Support, "against": union.Against}
	}
	return answer
}

func treeJSON(p tree.Pattern) map[string]any {
	edges := make([]map[string]any, len(p.Edges))
	for i, e := range p.Edges {
		edges[i] = map[string]any{"predicate": e.Predicate.Value(), "inverse": e.Inverse, "count": max(e.Count, 1), "absent": e.Absent, "to": treeJSON(e.To)}
	}
	node := map[string]any{"edges": edges}
	for name, t := range map[string]rdf.Term{"is": p.Is, "atLeast": p.AtLeast, "atMost": p.AtMost} {
		if !t.IsZero() {
			node[name] = t.String()
		}
	}
	return node
}
