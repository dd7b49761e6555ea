package reason

import (
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// inferred returns the facts that are RDF triples and were not asserted, with cliques expanded.
func (e *engine) inferred() Triples {
	leaders := slices.DeleteFunc(inOrder(e.relations), func(t *table) bool {
		return t.size == 0 || e.equal.find(t.id) != t.id
	})
	parts := make([]Triples, len(leaders))
	e.each(len(leaders), func(i int) {
		t := leaders[i]
		parts[i] = Triples{}
		derived := t.runs[1:]
		if expanded := e.expand(t); len(expanded) > 0 {
			derived = append(slices.Clip(derived), e.subtract(expanded, t.runs))
		}
		for _, p := range e.equal.clique(nil, t.id) {
			if p < e.firstIRI || p >= e.firstLiteral {
				continue
			}
			run := e.union(derived...)
			if p != t.id {
				run = e.subtract(e.union(run, t.runs[0]), [][]uint64{e.asserted[p]})
			}
			if n := lowerBound(run, index.Pair(e.firstLiteral, 0)); n > 0 {
				parts[i][p] = run[:n:n]
			}
		}
	})
	all := Triples{}
	for _, part := range parts {
		for p, run := range part {
			all[p] = run
		}
	}
	return all
}

// expand returns the pairs that t's pairs stand for when they name the leader of a clique.
func (e *engine) expand(t *table) []uint64 {
	q := e.equal
	if q.leader == nil {
		return nil
	}
	eachShared := func(f func(s, o index.ID)) {
		for _, run := range t.runs {
			for _, pair := range run {
				if s, o := split(pair); (q.isShared(s) || q.isShared(o)) && q.leaders(pair) == pair {
					f(s, o)
				}
			}
		}
	}
	n := 0
	eachShared(func(s, o index.ID) { n += q.cliqueSize(s) * q.cliqueSize(o) })
	e.checkGrowth(t, n)
	pairs := e.pairs(n)[:0]
	var subjects, objects []index.ID
	eachShared(func(s, o index.ID) {
		subjects, objects = q.clique(subjects[:0], s), q.clique(objects[:0], o)
		for _, s := range subjects {
			for _, o := range objects {
				pairs = append(pairs, index.Pair(s, o))
			}
		}
	})
	return e.sort(pairs)
}

// KeepNamedClasses takes the memberships of anonymous classes and of owl:Thing out of the inferred triples. allocate is as in Options.
func (r *Result) KeepNamedClasses(dict Dictionary, allocate func(pairs int) ([]uint64, error)) error {
	const unknown, named, unnamed = 0, 1, 2
	v, classes := newNames(dict), make([]uint8, dict.Len()+1)
	types, n := v.lookup("rdf:type"), 0
	classes[v.lookup("owl:Thing")] = unnamed
	for _, pair := range r.Inferred[types] {
		class := &classes[index.ID(pair)]
		if *class == unknown {
			if *class = named; v.kind(index.ID(pair)) == term.Blank {
				*class = unnamed
			}
		}
		if *class == named {
			n++
		}
	}
	return catch(func() {
		kept := (&workers{allocate: allocate}).pairs(n)[:0]
		for _, pair := range r.Inferred[types] {
			if classes[index.ID(pair)] == named {
				kept = append(kept, pair)
			}
		}
		if delete(r.Inferred, types); n > 0 {
			r.Inferred[types] = kept
		}
	})
}
