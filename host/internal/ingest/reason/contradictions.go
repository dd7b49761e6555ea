package reason

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sprinkledb/sprinkle/index"
)

// owlConstraints is the rules that conclude false. A cause names the subject of the body's first pattern.
var owlConstraints = []struct{ name, schema, body, cause string }{
	{"cls-nothing2", "", "?x a owl:Nothing", "%s is a member of owl:Nothing"},
	{"eq-diff1", "", "?x owl:differentFrom ?x", "%s is both the same as something and different from it"},
	{"cax-dw", "?c owl:disjointWith ?d", "?x a ?c, ?x a ?d", inDisjointClasses},
	{"cls-com", "?c owl:complementOf ?d", "?x a ?c, ?x a ?d", "%s is a member of a class and of its complement"},
	{"prp-irp", "?p a owl:IrreflexiveProperty", "?x ?p ?x", "%s is related to itself by an irreflexive property"},
	{"prp-asyp", "?p a owl:AsymmetricProperty", "?x ?p ?y, ?y ?p ?x", "%s is related to something both ways by an asymmetric property"},
	{"prp-pdw", "?p owl:propertyDisjointWith ?q", "?x ?p ?y, ?x ?q ?y", inDisjointProperties},
	{"prp-npa1", "?n owl:sourceIndividual ?x, ?n owl:assertionProperty ?p, ?n owl:targetIndividual ?y", "?x ?p ?y", hasDeniedValue},
	{"prp-npa2", "?n owl:sourceIndividual ?x, ?n owl:assertionProperty ?p, ?n owl:targetValue ?y", "?x ?p ?y", hasDeniedValue},
	{"cls-maxc1", "?r owl:maxCardinality 0, ?r owl:onProperty ?p", "?x a ?r, ?x ?p ?y", hasTooManyValues},
	{"cls-maxqc1", "?r owl:maxQualifiedCardinality 0, ?r owl:onProperty ?p, ?r owl:onClass ?c", "?x a ?r, ?x ?p ?y, ?y a ?c", hasTooManyValues},
	{"cls-maxqc2", "?r owl:maxQualifiedCardinality 0, ?r owl:onProperty ?p, ?r owl:onClass owl:Thing", "?x a ?r, ?x ?p ?y", hasTooManyValues},
}

const (
	inDisjointClasses    = "%s is a member of two disjoint classes"
	inDisjointProperties = "%s has one value for two disjoint properties"
	hasDeniedValue       = "%s has a value that a negative assertion denies"
	hasTooManyValues     = "%s has a value where a restriction allows none"
)

// constraint is a rule whose body must not match.
type constraint struct {
	*rule
	name, cause string
}

// compileConstraints returns the constraints of the schema. They add no facts, so they are checked once, at the end.
func (e *engine) compileConstraints() []constraint {
	if e.regime != OWLRL {
		return nil
	}
	var constraints []constraint
	seen := map[string]bool{}
	add := func(name, cause string, body []pattern, because []index.Triple) {
		if r, _ := e.newRule(e.facts, pattern{}, body, because); !seen[r.key()] {
			constraints, seen[r.key()] = append(constraints, constraint{r, name, cause}), true
		}
	}
	for _, c := range owlConstraints {
		e.instantiate(template{schema: c.schema, body: c.body}, func(_, body []pattern, because []index.Triple) {
			add(c.name, c.cause, body, because)
		})
	}
	eachPairInUse := func(in instance, table func(index.ID) *table, f func(a, b index.ID)) {
		used := slices.DeleteFunc(in.items, func(id index.ID) bool { return table(e.equal.find(id)).size == 0 })
		for i, a := range used {
			e.checkContext()
			for _, b := range used[:i] {
				f(b, a)
			}
		}
	}
	x, y := variable(0), variable(1)
	e.eachInstance("?n a owl:AllDisjointClasses, ?n owl:members ?list...", func(in instance) {
		eachPairInUse(in, e.class, func(c, d index.ID) {
			add("cax-adc", inDisjointClasses, []pattern{e.isA(x, c), e.isA(x, d)}, in.because)
		})
	})
	e.eachInstance("?n a owl:AllDisjointProperties, ?n owl:members ?list...", func(in instance) {
		eachPairInUse(in, e.relation, func(p, q index.ID) {
			add("prp-adp", inDisjointProperties, []pattern{{x, arg(p), y}, {x, arg(q), y}}, in.because)
		})
	})
	return constraints
}

// report collects contradictions.
type report struct {
	e *engine
	*Result
}

// add counts a contradiction and, if it is among the first, traces its premises.
func (r report) add(rule, cause string, about []index.ID, premises func() []index.Triple) {
	if r.ContradictionCount++; len(r.Contradictions) == mostListed {
		return
	}
	names := make([]any, len(about))
	for i, id := range about {
		names[i] = name(r.e.dict, id)
	}
	r.Contradictions = append(r.Contradictions, Contradiction{rule, fmt.Sprintf(cause, names...), r.e.sources(premises())})
}

func (e *engine) findContradictions(result *Result) {
	r := report{e, result}
	if e.regime == OWLRL {
		r.checkConstraints()
		r.checkAllDifferent("eq-diff2", "owl:members")
		r.checkAllDifferent("eq-diff3", "owl:distinctMembers")
		r.checkEqualLiterals()
	}
	r.checkDatatypes()
}

func (r report) checkConstraints() {
	e := r.e
	constraints := e.compileConstraints()
	counts, matches := make([]int, len(constraints)), make([][][]index.ID, len(constraints))
	e.each(len(constraints), func(i int) {
		c := constraints[i]
		m := newMatcher(e.facts, c.rule)
		m.found = func() bool {
			// A match that names a term other than a leader has a twin, and so does one of an asymmetric pair.
			hasTwin := slices.ContainsFunc(m.bindings, func(id index.ID) bool { return e.equal.find(id) != id })
			if hasTwin || c.name == "prp-asyp" && m.bindings[0] > m.bindings[1] {
				return true
			}
			if counts[i]++; counts[i] <= mostListed {
				matches[i] = append(matches[i], slices.Clone(m.bindings))
			}
			return true
		}
		m.solve(0)
	})
	for i, c := range constraints {
		r.ContradictionCount += counts[i] - len(matches[i])
		for _, bindings := range matches[i] {
			r.add(c.name, c.cause, []index.ID{bindings[c.body[0].s]}, func() []index.Triple { return e.premises(c.rule, bindings) })
		}
	}
}

func (r report) checkAllDifferent(rule, property string) {
	e := r.e
	reported := map[uint64]bool{}
	e.eachInstance("?n a owl:AllDifferent, ?n "+property+" ?list...", func(in instance) {
		first := map[index.ID]index.ID{}
		for _, item := range in.items {
			other, seen := first[e.equal.find(item)]
			if !seen {
				first[e.equal.find(item)] = item
			} else if pair := index.Pair(other, item); !reported[pair] {
				reported[pair] = true
				r.add(rule, "%s and %s are the same, but are listed as all different", []index.ID{other, item}, func() []index.Triple {
					return append(e.linksBetween(other, item), in.because...)
				})
			}
		}
	})
}

func (r report) checkEqualLiterals() {
	const cause = "%s and %s are different values, but would have to be the same"
	e := r.e
	for _, pair := range e.union(e.equalLiterals.runs...) {
		// Literals in cliques have twins that are leaders, and are compared below.
		if x, y := split(pair); !e.equal.isShared(x) && !e.equal.isShared(y) && e.value(x).differs(e.value(y)) {
			r.add("dt-diff", cause, []index.ID{x, y}, func() []index.Triple { return []index.Triple{{S: x, P: e.sameAs.id, O: y}} })
		}
	}
	first := map[index.ID]index.ID{}
	for y := e.firstLiteral; int(y) < len(e.equal.leader); y++ {
		if !e.equal.isShared(y) || e.value(y).space == "" {
			continue
		}
		if x, seen := first[e.equal.find(y)]; !seen {
			first[e.equal.find(y)] = y
		} else if e.value(x).differs(e.value(y)) {
			r.add("dt-diff", cause, []index.ID{x, y}, func() []index.Triple { return e.linksBetween(x, y) })
		}
	}
}

func (r report) checkDatatypes() {
	e := r.e
	var illTyped idSet
	for name := range strings.FieldsSeq(checkedDatatypes) {
		for ids := e.typed(expand(name)); ids.Lo < ids.Hi; ids.Lo++ {
			if e.value(ids.Lo).space == "" {
				illTyped.addAll(nil, []index.ID{ids.Lo}, e.words)
			}
		}
		class := e.term(name)
		for _, literal := range e.misfits(name, e.class(class).members.sorted()) {
			r.add("dt-not-type", "%s is not a value of %s", []index.ID{literal, e.lookup(name)}, func() []index.Triple {
				leader := e.equal.find(literal)
				return append(e.linksBetween(literal, leader), index.Triple{S: leader, P: e.rdfType(), O: class})
			})
		}
	}
	if illTyped.size == 0 {
		return
	}
	for _, t := range inOrder(e.relations) {
		for _, pair := range t.runs[0] {
			if s, o := split(pair); illTyped.has(o) {
				r.add("ill-typed", "%s is not valid for its datatype", []index.ID{o}, func() []index.Triple { return []index.Triple{{S: s, P: t.id, O: o}} })
			}
		}
	}
}
