// Package rules is an engine part: it runs users' rules, which are CONSTRUCT queries, to a fixpoint
// together with the built-in ones. Every join is a query of package exec.
package rules

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/syntax"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Set is the rules of some files. It holds no IDs, never changes, and is safe for concurrent use.
type Set struct{ rules []*rule }

type rule struct {
	// name is the rule's comment and place.
	name  string
	query *sparql.Query
	atoms []*atom
	// reads are the variables that the template needs: its own and, if it has blank nodes, all that decide those.
	reads []sparql.Var
	// identity stands for the rule's text in the labels of its blank nodes, and decides holds the rest, by name.
	identity [16]byte
	decides  []sparql.Var
	// computes says that the template may get terms that are not in the data.
	computes bool
	// takesApart says that a pattern looks inside a triple term.
	takesApart bool
	// linear is nil unless the rule has that form.
	linear *linear
	// proof is the pattern as Backward runs it.
	proof *proof
}

// Parse reads rules. It refuses those whose result would depend on more than the triples, and a set that cannot be stratified.
func Parse(files []load.RuleFile) (*Set, error) {
	s := &Set{}
	for _, file := range files {
		name := syntax.Printable(file.Name)
		parsed, err := sparql.ParseRules(file.Text, sparql.Options{Base: file.Base})
		if e, ok := errors.AsType[*sparql.Error](err); ok {
			return nil, fmt.Errorf("%s:%d:%d: %s\n%s", name, e.Line, e.Column, e.Message, e.Excerpt)
		} else if err != nil {
			return nil, err
		}
		for _, p := range parsed {
			r := &rule{name: fmt.Sprintf("%s:%d", name, p.Line), query: p.Query, identity: xxh3.HashString128(p.Text).Bytes()}
			if p.Comment != "" {
				r.name = p.Comment + " (" + r.name + ")"
			}
			if err := r.compile(); err != nil {
				return nil, r.failed(err)
			}
			s.rules = append(s.rules, r)
		}
	}
	_, err := s.stratify(nil)
	return s, err
}

func (r *rule) failed(err error) error { return fmt.Errorf("the rule %s: %w", r.name, err) }

func (r *rule) compile() error {
	q := r.query
	if q.Dataset != nil {
		return errors.New("FROM cannot be used: rules see the union of all graphs")
	}
	hasBlanks := false
	for _, t := range q.Template {
		for _, n := range nodes(t) {
			if hasBlanks = hasBlanks || n.Term.Kind() == rdf.KindBlank; n.IsVar() {
				r.reads = append(r.reads, n.Var)
			}
		}
	}
	if hasBlanks {
		r.computes, r.decides = true, slices.DeleteFunc(inScope(q.Pattern), func(v sparql.Var) bool { return q.Vars[v].Hidden })
		slices.SortFunc(r.decides, func(a, b sparql.Var) int { return cmp.Compare(q.Vars[a].Name, q.Vars[b].Name) })
	}
	r.reads = slices.Compact(slices.Sorted(slices.Values(slices.Concat(r.reads, r.decides))))
	if err := r.findAtoms(); err != nil {
		return err
	}
	r.linear, r.proof = linearOf(q), newProof(q, q.Pattern)
	return nil
}

// warnings names the template variables that nothing binds. SPARQL leaves their triples out, which would hide a misspelling.
func (s *Set) warnings() (all []string) {
	for _, r := range s.rules {
		bound := inScope(r.query.Pattern)
		for _, v := range r.reads {
			if variable := r.query.Vars[v]; !variable.Hidden && !slices.Contains(bound, v) {
				all = append(all, fmt.Sprintf("the rule %s never binds ?%s, so it gives no triple with that", r.name, variable.Name))
			}
		}
	}
	return all
}

func nodes(t sparql.Triple) [3]sparql.Node { return [3]sparql.Node{t.Subject, t.Predicate, t.Object} }

func inScope(p sparql.Pattern) []sparql.Var {
	return slices.Compact(slices.Sorted(slices.Values(inScopeRepeated(p))))
}

func (r *rule) isMonotone() bool {
	return !slices.ContainsFunc(r.atoms, func(a *atom) bool { return a.under != "" })
}

// Incremental reports whether more triples only ever give more, so that Forward and Backward can keep a closure.
func (s *Set) Incremental() bool {
	return !slices.ContainsFunc(s.rules, func(r *rule) bool { return !r.isMonotone() })
}

// Terms returns the keys of the templates' constants, and whether the rules may make other terms.
func (s *Set) Terms() (keys [][]byte, more bool) {
	for _, r := range s.rules {
		more = more || r.computes
		for _, t := range r.query.Template {
			for _, n := range nodes(t) {
				if kind := n.Term.Kind(); kind == rdf.KindIRI || kind == rdf.KindLiteral {
					keys = append(keys, term.Append(nil, n.Term))
				} else if kind == rdf.KindTriple {
					more = true
				}
			}
		}
	}
	return keys, more
}
