package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// ErrNotStratified is wrapped by the error for rules that negate or aggregate what depends on their own results.
var ErrNotStratified = errors.New("the rules cannot be stratified")

// kind is the triples of a predicate or, for rdf:type, of one class. The zero Term stands for any.
type kind struct{ predicate, class rdf.Term }

func rdfType() rdf.Term { return rdf.IRI(term.RDF + "type") }

func kindOf(t sparql.Triple) kind {
	if t.Predicate.Term == rdfType() && t.Object.Term.Kind() == rdf.KindIRI {
		return kind{t.Predicate.Term, t.Object.Term}
	}
	return kind{predicate: t.Predicate.Term}
}

func (k kind) meets(l kind) bool {
	same := func(a, b rdf.Term) bool { return a.IsZero() || b.IsZero() || a == b }
	return same(k.predicate, l.predicate) && same(k.class, l.class)
}

func (k kind) String() string {
	switch {
	case k.predicate.IsZero():
		return "any triple"
	case !k.class.IsZero():
		return "members of " + k.class.String()
	case k.predicate == rdfType():
		return "members of any class"
	}
	return k.predicate.String()
}

// flow says that triples of one kind help to give those of another, by a user's rule or, if that is nil, a built-in one.
type flow struct {
	from, to kind
	rule     *rule
}

func (f flow) String() string {
	if f.rule == nil {
		return fmt.Sprintf("--reason derives %s from %s", f.to, f.from)
	}
	return fmt.Sprintf("the rule %s derives %s from %s", f.rule.name, f.to, f.from)
}

// stratify returns the rules that are not monotone, in groups. A group may start once the monotone rules and
// the groups before it have nothing more to give: nothing later feeds what it negates or aggregates.
func (s *Set) stratify(builtIn []flow) ([][]*rule, error) {
	flows := map[kind][]flow{}
	var kinds []kind
	add := func(f flow) {
		if flows[f.from] == nil {
			kinds = append(kinds, f.from)
		}
		flows[f.from] = append(flows[f.from], f)
	}
	var late []*rule
	for _, r := range s.rules {
		if !r.isMonotone() {
			late = append(late, r)
		}
		for _, a := range r.atoms {
			for _, t := range r.query.Template {
				add(flow{kindOf(a.Triple), kindOf(t), r})
			}
		}
	}
	for _, f := range builtIn {
		add(f)
	}
	// A rule's rank is twice the number that must precede it. Among equals, those that feed the schema or equality go first.
	ranks := map[*rule]int{}
	for _, r := range late {
		fed := reach(r, flows, kinds)
		if !slices.ContainsFunc(fed, func(f *chain) bool { return f.to.isSchema() }) {
			ranks[r]++
		}
		for _, other := range late {
			if c, a := other.waitsFor(fed); c != nil && other == r {
				return nil, fmt.Errorf("%w: the rule %s reads %s under %s, and itself feeds that:%s", ErrNotStratified, r.name, kindOf(a.Triple), a.under, c)
			} else if c != nil {
				ranks[other] += 2
			}
		}
	}
	slices.SortStableFunc(late, func(a, b *rule) int { return cmp.Compare(ranks[a], ranks[b]) })
	var strata [][]*rule
	for i, r := range late {
		if i == 0 || ranks[r] != ranks[late[i-1]] {
			strata = append(strata, nil)
		}
		strata[len(strata)-1] = append(strata[len(strata)-1], r)
	}
	return strata, nil
}

func (k kind) isSchema() bool {
	name := cmp.Or(k.class, k.predicate).Value()
	return strings.HasPrefix(name, term.OWL) || strings.HasPrefix(name, term.RDFS)
}

// chain is a flow, and those that lead to it from a rule.
type chain struct {
	flow
	before *chain
}

func (c *chain) String() string {
	if c.before == nil {
		return fmt.Sprintf("\n  the rule %s derives %s", c.rule.name, c.to)
	}
	return fmt.Sprintf("%s\n  %s", c.before, c.flow)
}

// reach returns a shortest chain to each kind that a rule feeds. kinds lists the keys of flows.
func reach(r *rule, flows map[kind][]flow, kinds []kind) (found []*chain) {
	seen := map[kind]bool{}
	visit := func(f flow, before *chain) {
		if !seen[f.to] {
			seen[f.to], found = true, append(found, &chain{f, before})
		}
	}
	for _, t := range r.query.Template {
		visit(flow{to: kindOf(t), rule: r}, nil)
	}
	for i := 0; i < len(found); i++ {
		c := found[i]
		readers := []kind{c.to, {predicate: c.to.predicate}, {}}
		if c.to == (kind{}) || c.to == (kind{predicate: rdfType()}) {
			readers = kinds
		}
		for _, k := range readers {
			if k.meets(c.to) {
				for _, f := range flows[k] {
					visit(f, c)
				}
			}
		}
	}
	return found
}

// waitsFor returns the first chain that ends in triples which must be complete before the rule runs, and where it reads them.
func (r *rule) waitsFor(chains []*chain) (*chain, *atom) {
	for _, c := range chains {
		for _, a := range r.atoms {
			if a.under != "" && kindOf(a.Triple).meets(c.to) {
				return c, a
			}
		}
	}
	return nil, nil
}
