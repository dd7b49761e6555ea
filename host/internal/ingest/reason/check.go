package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/index"
)

// checker finds out which facts still follow from the asserted triples. It is the heart of the backward/forward
// algorithm (Motik et al., 2015): it searches back from a fact, visiting each once, and passes
// proofs forward from the asserted triples that it meets, so a cycle proves nothing.
type checker struct {
	*Tracer
	nodes map[index.Triple]*node
	// search counts the calls of follows. A fact that an earlier one left unproved has no proof.
	search int
}

type node struct {
	fact   index.Triple
	proved bool
	// by is the derivation that proved it, or nil if it is asserted.
	by *derivation
	// searchedIn is the search that visited it, or 0.
	searchedIn int
	waiting    []*pending
}

// pending is a derivation with premises that are not yet proved.
type pending struct {
	derivation
	head     *node
	unproved []*node
	missing  int
}

func (t *Tracer) newChecker() *checker { return &checker{Tracer: t, nodes: map[index.Triple]*node{}} }

func (c *checker) node(fact index.Triple) *node {
	n := c.nodes[fact]
	if n == nil {
		n = &node{fact: fact, proved: c.isAsserted(fact)}
		c.nodes[fact] = n
	}
	return n
}

// follows reports whether a fact has a proof that uses only what the closure holds.
func (c *checker) follows(fact index.Triple) bool {
	c.search++
	n := c.node(fact)
	c.visit(n)
	return n.proved
}

// mostPutOff is how many derivations wait while the checker looks for one that needs no search.
const mostPutOff = 16

func (c *checker) visit(n *node) {
	if n.proved || n.searchedIn != 0 {
		return
	}
	n.searchedIn = c.search
	defer c.newSearch(nil).end() // which counts the depth
	var putOff []*pending
	pursue := func() bool {
		slices.SortStableFunc(putOff, func(a, b *pending) int { return len(a.unproved) - len(b.unproved) })
		for _, p := range putOff {
			if !n.proved {
				c.pursue(p)
			}
		}
		putOff = putOff[:0]
		return !n.proved
	}
	c.derivations(n.fact, nil, func(d derivation) bool {
		p := &pending{derivation: d, head: n}
		for _, fact := range d.premises[d.trusted:] {
			switch premise := c.node(fact); {
			case premise.proved:
			case premise == n || c.isRefuted(premise):
				return true
			default:
				p.unproved = append(p.unproved, premise)
			}
		}
		if len(p.unproved) == 0 {
			c.prove(p)
			return false
		}
		putOff = append(putOff, p)
		return len(putOff) < mostPutOff || pursue()
	}, pursue)
	pursue()
}

func (c *checker) isRefuted(n *node) bool {
	return !n.proved && n.searchedIn != 0 && n.searchedIn < c.search
}

// pursue searches for proofs of a derivation's premises. One that is still open may be proved later.
func (c *checker) pursue(p *pending) {
	for _, premise := range p.unproved {
		c.visit(premise)
	}
	for _, premise := range p.unproved {
		if !premise.proved {
			premise.waiting = append(premise.waiting, p)
			p.missing++
		}
	}
	if p.missing == 0 {
		c.prove(p)
	}
}

func (c *checker) prove(first *pending) {
	for ready := []*pending{first}; len(ready) > 0; ready = ready[1:] {
		n := ready[0].head
		if n.proved {
			continue
		}
		n.proved, n.by = true, &ready[0].derivation
		for _, p := range n.waiting {
			if p.missing--; p.missing == 0 {
				ready = append(ready, p)
			}
		}
		n.waiting = nil
	}
}
