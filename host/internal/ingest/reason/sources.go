package reason

import (
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// The closure records no provenance, which would cost more than the facts. The
// few facts that need it get a proof afterwards, by running the rules backwards.

// Bounds on the search for one fact's proof.
const (
	deepestProof   = 40
	mostProofSteps = 50_000
)

// prover finds the shallowest proof of a fact, by iterative deepening.
type prover struct {
	*engine
	// proofs has the premises of each fact that is proved, and failed the greatest depth at which others were not.
	proofs map[index.Triple][]index.Triple
	failed map[index.Triple]int
	steps  int
}

// sources returns the asserted triples from which some facts follow.
func (e *engine) sources(facts []index.Triple) []index.Triple {
	p := &prover{engine: e, proofs: map[index.Triple][]index.Triple{}, failed: map[index.Triple]int{}}
	var sources []index.Triple
	seen := map[index.Triple]bool{}
	var collect func(index.Triple)
	collect = func(fact index.Triple) {
		if seen[fact] {
			return
		}
		seen[fact] = true
		premises, proved := p.proofs[fact]
		if !proved {
			sources = append(sources, fact)
		}
		for _, premise := range premises {
			collect(premise)
		}
	}
	for _, fact := range facts {
		p.steps = 0
		for depth := 1; depth <= deepestProof && !p.prove(fact, depth); {
			depth++
		}
		collect(fact)
	}
	return sources
}

// prove reports whether a fact, which is true, has a proof of at most some depth.
func (p *prover) prove(fact index.Triple, depth int) bool {
	_, proved := p.proofs[fact]
	if _, asserted := slices.BinarySearch(p.asserted[fact.P], index.Pair(fact.S, fact.O)); asserted || proved {
		return true
	}
	if p.failed[fact] >= depth || p.steps > mostProofSteps {
		return false
	}
	// Marking it now keeps the fact out of its own proof.
	p.failed[fact] = depth
	try := func(premises []index.Triple) bool {
		p.steps++
		proved = !slices.ContainsFunc(premises, func(premise index.Triple) bool { return !p.prove(premise, depth-1) })
		if proved {
			p.proofs[fact] = premises
		}
		return !proved && p.steps <= mostProofSteps
	}
	_ = p.byRules(fact, try) && p.byEquality(fact, try)
	return proved
}

// byRules gives try the premises of each rule instance that concludes a fact, until it returns false.
func (p *prover) byRules(fact index.Triple, try func([]index.Triple) bool) bool {
	writers := p.relation(fact.P).writers
	if fact.P == p.rdfType() {
		writers = append(slices.Clip(p.class(fact.O).writers), writers...)
	}
	for _, r := range writers {
		object := fact.O
		if r.head.table.isClass {
			object = fact.S
		}
		if r.method == byGroup {
			if fact.S == fact.O {
				continue // one value alone makes nothing equal
			}
			r = r.withBothValues()
		}
		m := newMatcher(p.facts, r)
		m.atoms = append([]atom{r.head}, m.atoms...)
		m.found = func() bool { return try(p.premises(r, m.bindings)) }
		if !m.try(0, fact.S, object) {
			return false
		}
	}
	return true
}

// withBothValues returns a rule evaluated byGroup as the specification has it.
func (r *rule) withBothValues() *rule {
	value, other := r.head.s, len(r.bindings)
	both := &rule{head: atom{r.head.table, value, other}, body: slices.Clone(r.body), because: r.because, renamed: r.renamed}
	both.bindings = append(slices.Clone(r.bindings), 0)
	for _, a := range r.body {
		if a.s == value {
			a.s = other
		}
		if a.o == value {
			a.o = other
		}
		both.body = append(both.body, a)
	}
	return both
}

// byEquality is byRules for the facts that a fact is a twin of.
func (p *prover) byEquality(fact index.Triple, try func([]index.Triple) bool) bool {
	q := p.equal
	for _, predicate := range q.clique(nil, fact.P) {
		for _, s := range q.clique(nil, fact.S) {
			for _, o := range q.clique(nil, fact.O) {
				other := index.Triple{S: s, P: predicate, O: o}
				if p.steps++; p.steps > mostProofSteps {
					return false
				}
				if other == fact || !p.holds(other) {
					continue
				}
				premises := slices.Concat([]index.Triple{other},
					p.linksBetween(s, fact.S), p.linksBetween(predicate, fact.P), p.linksBetween(o, fact.O))
				if !try(premises) {
					return false
				}
			}
		}
	}
	return true
}

func (e *engine) holds(fact index.Triple) bool {
	return e.relation(fact.P).has(fact.S, fact.O) || fact.P == e.rdfType() && e.class(fact.O).has(fact.S, 0)
}

// premises returns the triples that a rule's body matched, and its schema.
func (e *engine) premises(r *rule, bindings []index.ID) []index.Triple {
	var triples []index.Triple
	for _, a := range r.body {
		if a.table.isClass {
			triples = append(triples, index.Triple{S: bindings[a.s], P: e.rdfType(), O: a.table.id})
		} else {
			triples = append(triples, index.Triple{S: bindings[a.s], P: a.table.id, O: bindings[a.o]})
		}
	}
	triples = append(triples, r.because...)
	if e.equal.leader == nil {
		return triples
	}
	// The rule has leaders where its schema, or the vocabulary, has other members of their cliques.
	spelled := slices.Clone(r.renamed)
	for _, t := range r.because {
		spelled = append(spelled, t.S, t.O)
	}
	for _, id := range slices.Sorted(maps.Values(e.ids)) {
		leader := e.equal.find(id)
		isNamed := func(t index.Triple) bool { return t.P == leader || t.O == leader }
		if leader != id && (slices.ContainsFunc(triples, isNamed) || slices.Contains(r.bindings, leader) || r.head.table != nil && r.head.table.id == leader) {
			spelled = append(spelled, id)
		}
	}
	for _, id := range spelled {
		triples = append(triples, e.linksBetween(id, e.equal.find(id))...)
	}
	return triples
}

// linksBetween returns the owl:sameAs triples that join two members of a clique.
func (e *engine) linksBetween(from, to index.ID) []index.Triple {
	if from == to {
		return nil
	}
	q := e.equal
	if q.linksAt == nil {
		q.links = e.sort(q.links)
		q.linksAt = e.union(q.links, e.flipped(q.links))
	}
	var path []index.Triple
	var search func(at, cameFrom index.ID) bool
	search = func(at, cameFrom index.ID) bool {
		for _, pair := range withKey(q.linksAt, at) {
			if next := index.ID(pair); next != cameFrom && (next == from || search(next, at)) {
				if _, asLinked := slices.BinarySearch(q.links, pair); !asLinked {
					at, next = next, at
				}
				path = append(path, index.Triple{S: at, P: e.sameAs.id, O: next})
				return true
			}
		}
		return false
	}
	search(to, 0)
	return path
}
