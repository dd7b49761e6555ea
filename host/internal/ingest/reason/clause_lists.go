package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// listClauses returns the tracer's rules for the axioms that have lists.
func (t *Tracer) listClauses() (clauses []*clause) {
	templates := slices.Concat(listAxioms, listRules)
	if t.isProving {
		templates = append(templates, listShortcuts...)
	}
	for _, template := range templates {
		t.ontology.eachList(template.schema, func(l list) {
			template.rules(t.names, l.axiom[0].S, l.items, func(head pattern, body ...pattern) {
				clauses = append(clauses, l.clause(template.name, head, body).evaluated(template.method))
			})
		})
	}
	t.disjoint = make([][]list, len(listConstraints))
	for i, c := range listConstraints {
		t.ontology.eachList(c.schema, func(l list) { t.disjoint[i] = append(t.disjoint[i], l) })
	}
	return clauses
}

// disjointUses returns the list constraints that the facts of a topic can break. There is one for each pair of items, so they are made on demand.
func (t *Tracer) disjointUses(topic index.Triple) (uses []use) {
	for kind, lists := range t.disjoint {
		c := listConstraints[kind]
		for _, l := range lists {
			for i, item := range l.items {
				own := c.use(t.names, item)
				for j := 0; j < len(l.items) && own.admits(topic); j++ {
					if t.spend(); i != j {
						clause := l.clause(c.name, pattern{}, []pattern{own, c.use(t.names, l.items[j])})
						clause.cause, uses = c.cause, append(uses, use{clause, clause.given})
					}
				}
			}
		}
	}
	return uses
}

// list is one way to read the list of an axiom.
type list struct {
	axiom, cells []index.Triple
	items        []index.ID
}

func (l list) clause(name string, head pattern, body []pattern) *clause {
	c := newClause(name, head, append(patternsOf(l.axiom), body...), len(l.axiom))
	c.given, c.cells = len(l.axiom), l.cells
	return c
}

// mostReadings bounds the ways to read one list, which are many if its items have other names.
const mostReadings = 64

// eachList calls f for each match of some schema patterns and each way to read its list, if that is well formed.
func (t *Tracer) eachList(schema string, f func(list)) {
	n := &notation{names: t.names}
	patterns := n.parse(schema)
	first, rest, end := t.lookup("rdf:first"), t.lookup("rdf:rest"), t.lookup("rdf:nil")
	if n.absent || first == 0 || rest == 0 {
		return
	}
	t.matchSchema(newClause("", pattern{}, patterns, len(patterns)), nil, func(s *search) bool {
		axiom, readings, onPath := s.premises(), 0, map[index.ID]bool{}
		var read func(cell index.ID, triples []index.Triple, items []index.ID) bool
		read = func(cell index.ID, triples []index.Triple, items []index.ID) (wellFormed bool) {
			if cell == end {
				if readings++; len(items) > 0 {
					f(list{axiom, slices.Clone(triples), slices.Clone(items)})
				}
				return true
			}
			if t.spend(); onPath[cell] {
				return false
			}
			onPath[cell] = true
			defer delete(onPath, cell)
			for _, next := range t.equalObjects(cell, rest) {
				for _, item := range t.equalObjects(cell, first) {
					if readings >= mostReadings || !read(next.O, append(triples, item, next), append(items, item.O)) {
						break
					}
					wellFormed = true
				}
			}
			return wellFormed
		}
		read(axiom[len(axiom)-1].O, nil, nil)
		return true
	})
}

// equalObjects returns a subject's triples of a predicate, the asserted ones first, or none unless their objects are all equal.
func (t *Tracer) equalObjects(subject, predicate index.ID) (triples []index.Triple) {
	var resource index.ID
	for object := range t.graph.Neighbours(predicate, subject, index.Out) {
		triple := index.Triple{S: subject, P: predicate, O: object}
		if triples = append(triples, triple); t.isAsserted(triple) {
			triples[0], triples[len(triples)-1] = triple, triples[0]
		}
		if !t.isLiteral(object) {
			resource = object
		}
	}
	if len(triples) > 1 && slices.ContainsFunc(triples, func(other index.Triple) bool {
		return resource == 0 || !t.isStored(index.Triple{S: resource, P: t.sameAs, O: other.O})
	}) {
		return nil
	}
	return triples
}
