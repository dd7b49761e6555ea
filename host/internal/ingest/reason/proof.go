package reason

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// Proof shows why a fact holds. Proofs of one fact are shared, so the premises form no tree but have no cycle.
type Proof struct {
	Fact index.Triple
	// Rule is "" for an asserted triple.
	Rule     string
	Premises []*Proof
	// size counts the steps below it, written out as a tree.
	size float64
}

// Bounds on the steps of a search.
const (
	// stepsForShallowest is about half a second's worth. The shallowest proof along a chain takes the cube of its length.
	stepsForShallowest = 3_000_000
	// stepsForSources is for each premise of a contradiction, once for a shallowest proof and once for any.
	stepsForSources = 100_000
	// mostRivals is how many derivations are tried after the first that is shallowest, in case one is smaller.
	mostRivals = 16
)

// MaxProofDepth bounds the levels of a proof.
const MaxProofDepth = 4000

// ErrNoProof says that a triple's proofs are too deep, or that the rules do not give it from the others that are stored.
var ErrNoProof = fmt.Errorf("no proof of at most %d levels was found", MaxProofDepth)

// Prove returns a proof of a triple of the graph. None is shallower, if the search for that ended within its bound.
// user is nil if there are no users' rules.
func Prove(ctx context.Context, g Graph, s Settings, user UserRules, triple index.Triple) (proof *Proof, shallowest bool, err error) {
	t := &Tracer{Settings: s, effort: &effort{ctx: ctx, most: math.MaxInt}, user: user, isProving: true}
	if err = catch(func() {
		t.read(g)
		proof, shallowest = t.prove(triple, stepsForShallowest, math.MaxInt)
	}); err == nil && proof == nil {
		err = ErrNoProof
	}
	return proof, shallowest, err
}

// prove finds any proof, which is quick and bounds the depth, and then a shallowest. It returns nil if it finds none.
func (t *Tracer) prove(fact index.Triple, forShallowest, forAny int) (proof *Proof, shallowest bool) {
	depth := 0
	ended := t.within(forAny, func() { proof, depth = t.anyProof(fact, map[*Tracer]*checker{}, map[*node]*attempt{}) })
	if ended && proof == nil {
		return nil, false
	}
	if !ended || depth > MaxProofDepth {
		proof, depth = nil, MaxProofDepth
	}
	t.within(forShallowest, func() {
		if best := t.proofWithin(fact, depth); best != nil {
			proof, shallowest = best, true
		}
	})
	return proof, shallowest
}

// anyProof returns the proof that a checker finds, and its depth.
func (t *Tracer) anyProof(fact index.Triple, checkers map[*Tracer]*checker, built map[*node]*attempt) (*Proof, int) {
	if checkers[t] == nil {
		checkers[t] = t.newChecker()
	}
	if !checkers[t].follows(fact) {
		return nil, 0
	}
	n := checkers[t].nodes[fact]
	if built[n] == nil {
		defer t.newSearch(nil).end() // which counts the depth
		a := &attempt{proof: &Proof{Fact: fact}}
		if n.by != nil {
			a.proof.Rule, a.depth = n.by.rule, 1
			for i, premise := range n.by.premises {
				proof, depth := t.sourceOf(*n.by, i).anyProof(premise, checkers, built)
				if proof == nil {
					return nil, 0
				}
				a.proof.Premises, a.depth = append(a.proof.Premises, proof), max(a.depth, depth+1)
			}
		}
		built[n] = a
	}
	return built[n].proof, built[n].depth
}

// sourceOf returns the tracer that proves a derivation's premise number i.
func (t *Tracer) sourceOf(d derivation, i int) *Tracer {
	if i < d.trusted {
		return t.ontology
	}
	return t
}

// attempt has a fact's shallowest proof and its depth, or else the greatest depth at which there is none.
type attempt struct {
	proof *Proof
	depth int
}

// proofWithin returns a fact's shallowest proof, if that has at most some depth. It deepens a level at a time.
func (t *Tracer) proofWithin(fact index.Triple, depth int) *Proof {
	t.spend()
	a := t.proofs[fact]
	if a == nil {
		switch {
		case t.isAsserted(fact):
			a = &attempt{proof: &Proof{Fact: fact}}
		case depth == 0:
			return nil
		default:
			a = &attempt{}
		}
		if t.proofs == nil {
			t.proofs = map[index.Triple]*attempt{}
		}
		t.proofs[fact] = a
	}
	for a.proof == nil && a.depth < depth {
		// The premises must be proved within the depth at which the fact has failed, which keeps it out of its own proof.
		below, rivals := a.depth, 0
		var best *Proof
		t.derivations(fact, func(c *clause) bool {
			return !slices.ContainsFunc(c.body[:c.given], func(p pattern) bool { return t.schemaOf(c).proofWithin(p.triple(), below) == nil })
		}, func(d derivation) bool {
			p := &Proof{Fact: fact, Rule: d.rule}
			for i, premise := range d.premises {
				proof := t.sourceOf(d, i).proofWithin(premise, below)
				if proof == nil {
					break
				}
				p.Premises, p.size = append(p.Premises, proof), p.size+1+proof.size
			}
			if len(p.Premises) == len(d.premises) && (best == nil || p.size < best.size) {
				best = p
			}
			if best != nil {
				rivals++
			}
			return rivals < mostRivals
		}, nil)
		a.proof, a.depth = best, below+1
	}
	if a.depth > depth {
		return nil
	}
	return a.proof
}

// sources returns the asserted triples from which some facts follow, less the cells of
// lists. A fact stands for its sources if the search for them gives up.
func (t *Tracer) sources(facts []index.Triple) (sources []index.Triple) {
	seen, visited := map[index.Triple]bool{}, map[*Proof]bool{}
	first, rest := t.lookup("rdf:first"), t.lookup("rdf:rest")
	var collect func(*Proof)
	collect = func(p *Proof) {
		if visited[p] {
			return
		}
		visited[p] = true
		if p.Rule == "" && !seen[p.Fact] && p.Fact.P != mustEqual {
			seen[p.Fact], sources = true, append(sources, p.Fact)
		}
		for _, premise := range p.Premises {
			if premise.Rule != "" || premise.Fact.P != first && premise.Fact.P != rest {
				collect(premise)
			}
		}
	}
	for _, fact := range facts {
		proof, _ := t.prove(fact, stepsForSources, stepsForSources)
		if proof == nil {
			proof = &Proof{Fact: fact}
		}
		collect(proof)
	}
	return sources
}
