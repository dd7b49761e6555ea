package reason

import (
	"fmt"
	"math"
	"slices"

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
	areDifferentValues   = "%s and %s are different values, but would have to be the same"
	isNotAValue          = "%s is not a value of %s"
	isNotValid           = "%s is not valid for its datatype"
)

// constraint is a rule whose body must not match.
type constraint struct {
	*rule
	name, cause string
	// premises is the body as the schema spells it, and then the schema. args says what the rule's bindings stand for.
	premises []pattern
	args     []arg
}

// matched returns the premises of a match.
func (c constraint) matched(bindings []index.ID) []index.Triple {
	values := make([]index.ID, -min(slices.Min(c.args), 0))
	for i, a := range c.args {
		if a < 0 {
			values[-1-a] = bindings[i]
		}
	}
	triples := make([]index.Triple, len(c.premises))
	for i, p := range c.premises {
		triples[i] = p.with(values).triple()
	}
	return triples
}

// compileConstraints returns the constraints of the schema. They add no facts, so they are checked once, at the end.
func (e *engine) compileConstraints() []constraint {
	if e.regime != OWLRL {
		return nil
	}
	var constraints []constraint
	seen := map[string]bool{}
	add := func(name, cause string, body []pattern, because []index.Triple) {
		if r, args := e.newRule(e.facts, pattern{}, body); !seen[r.key()] {
			constraints, seen[r.key()] = append(constraints, constraint{r, name, cause, append(body, patternsOf(because)...), args}), true
		}
	}
	for _, c := range owlConstraints {
		e.instantiate(template{schema: c.schema, body: c.body}, func(_, body []pattern, because []index.Triple) {
			add(c.name, c.cause, body, because)
		})
	}
	for _, c := range listConstraints {
		e.eachInstance(c.schema, func(in instance) {
			c.eachPair(e.names, slices.DeleteFunc(in.items, func(id index.ID) bool {
				r, _ := e.newRule(e.facts, pattern{}, []pattern{c.use(e.names, id)})
				return r.body[0].table.size == 0
			}), func(body []pattern) {
				e.checkContext()
				add(c.name, c.cause, body, in.because)
			})
		})
	}
	return constraints
}

// findings collects contradictions.
type findings struct {
	*Result
	dict Dictionary
	// premises has the facts behind each of Result.Contradictions.
	premises [][]index.Triple
}

// add counts a contradiction, and lists it if it is among the first.
func (f *findings) add(rule, cause string, about []index.ID, premises ...index.Triple) {
	if f.ContradictionCount++; len(f.Contradictions) == mostListed {
		return
	}
	names := make([]any, len(about))
	for i, id := range about {
		names[i] = name(f.dict, id)
	}
	f.Contradictions = append(f.Contradictions, Contradiction{Rule: rule, Cause: fmt.Sprintf(cause, names...)})
	f.premises = append(f.premises, premises)
}

// trace finds the asserted triples behind the contradictions that are listed.
func (f *findings) trace(t *Tracer) {
	for i, premises := range f.premises {
		f.Contradictions[i].Triples = t.sources(premises)
	}
}

// report looks for contradictions in the engine's closure.
type report struct {
	e *engine
	*findings
}

func (e *engine) findContradictions(result *Result, trusted Triples) {
	r := report{e, &findings{Result: result, dict: e.dict}}
	if e.regime == OWLRL {
		r.checkConstraints()
		r.checkAllDifferent("eq-diff2", "owl:members")
		r.checkAllDifferent("eq-diff3", "owl:distinctMembers")
		r.checkEqualLiterals()
	}
	if r.checkDatatypes(); result.ContradictionCount > 0 {
		t := &Tracer{Settings: Settings{Regime: e.regime, Trusted: trusted}, effort: &effort{ctx: e.ctx, most: math.MaxInt}, isProving: true}
		t.read(newLists(e.workers, e.names, e.asserted, result.Inferred))
		r.trace(t)
	}
}

// sameness returns the facts that say that two members of a clique are the same.
func (e *engine) sameness(x, y index.ID) []index.Triple {
	sameAs, leader := e.lookup("owl:sameAs"), e.equal.find(x)
	switch {
	case x == y:
		return nil
	case min(x, y) < e.firstLiteral:
		return []index.Triple{{S: min(x, y), P: sameAs, O: max(x, y)}}
	}
	return []index.Triple{{S: leader, P: sameAs, O: x}, {S: leader, P: sameAs, O: y}}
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
			r.add(c.name, c.cause, []index.ID{bindings[c.body[0].s]}, c.matched(bindings)...)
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
				r.add(rule, "%s and %s are the same, but are listed as all different", []index.ID{other, item}, append(e.sameness(other, item), in.because...)...)
			}
		}
	})
}

func (r report) checkEqualLiterals() {
	e := r.e
	for _, pair := range e.union(e.equalLiterals.runs...) {
		// Literals in cliques have twins that are leaders, and are compared below.
		if x, y := split(pair); !e.equal.isShared(x) && !e.equal.isShared(y) && e.value(x).differs(e.value(y)) {
			r.add("dt-diff", areDifferentValues, []index.ID{x, y}, index.Triple{S: x, P: mustEqual, O: y})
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
			r.add("dt-diff", areDifferentValues, []index.ID{x, y}, e.sameness(x, y)...)
		}
	}
}

func (r report) checkDatatypes() {
	e := r.e
	var illTyped idSet
	for _, name := range checkedNames {
		for ids := e.typed(expand(name)); ids.Lo < ids.Hi; ids.Lo++ {
			if e.value(ids.Lo).space == "" {
				illTyped.addAll(nil, []index.ID{ids.Lo}, e.words)
			}
		}
		class := e.term(name)
		for _, literal := range e.misfits(name, e.class(class).members.sorted()) {
			r.add("dt-not-type", isNotAValue, []index.ID{literal, e.lookup(name)}, index.Triple{S: literal, P: e.typeID, O: e.lookup(name)})
		}
	}
	if illTyped.size == 0 {
		return
	}
	for _, t := range inOrder(e.relations) {
		for _, pair := range t.runs[0] {
			if s, o := split(pair); illTyped.has(o) {
				r.add("ill-typed", isNotValid, []index.ID{o}, index.Triple{S: s, P: t.id, O: o})
			}
		}
	}
}
