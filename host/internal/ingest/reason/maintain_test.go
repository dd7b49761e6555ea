package reason

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// growing is a dictionary whose IDs are in the order of first use.
type growing struct {
	keys [][]byte
	ids  map[string]index.ID
}

func (d *growing) Len() int                                 { return len(d.keys) }
func (d *growing) Lookup(key []byte) index.ID               { return d.ids[string(key)] }
func (d *growing) AppendKey(dst []byte, id index.ID) []byte { return append(dst, d.keys[id-1]...) }
func (d *growing) Kind(id index.ID) term.Kind               { return term.KindOf(d.keys[id-1]) }

func (d *growing) intern(key []byte) index.ID {
	if d.Lookup(key) == 0 {
		d.keys = append(d.keys, key)
		d.ids[string(key)] = index.ID(len(d.keys))
	}
	return d.Lookup(key)
}

// changing is a closure in memory, with the tracer that keeps it.
type changing struct {
	Settings
	t                  *testing.T
	dict               *growing
	asserted, inferred Triples
	tracer             *Tracer
}

// liveGraph reads a changing closure as it is at each call.
type liveGraph struct {
	*lists
	c *changing
}

func (g liveGraph) Sorted() int { return 0 }

func (g liveGraph) refresh() {
	*g.lists = *newLists(newWorkers(g.c.t.Context(), Options{Threads: 1}), newNames(g.c.dict), g.c.asserted, g.c.inferred)
}

func (c *changing) graph() liveGraph {
	g := liveGraph{&lists{}, c}
	g.refresh()
	return g
}

func (triples Triples) set(t index.Triple, present bool) {
	pair := index.Pair(t.S, t.O)
	switch at, found := slices.BinarySearch(triples[t.P], pair); {
	case present && !found:
		triples[t.P] = slices.Insert(slices.Clone(triples[t.P]), at, pair)
	case found && !present:
		if triples[t.P] = slices.Delete(slices.Clone(triples[t.P]), at, at+1); len(triples[t.P]) == 0 {
			delete(triples, t.P)
		}
	}
}

func newChanging(t *testing.T, s Settings, ontology, data []rdf.Quad) *changing {
	c := &changing{Settings: s, t: t, dict: &growing{ids: map[string]index.ID{}}, asserted: Triples{}}
	for _, key := range Vocabulary(s.Regime) {
		c.dict.intern(key)
	}
	if ontology != nil {
		c.Trusted = Triples{}
	}
	for i, triple := range c.encode(slices.Concat(ontology, data)) {
		if c.asserted.set(triple, true); i < len(ontology) {
			c.Trusted.set(triple, true)
		}
	}
	c.inferred, c.tracer = c.closeAfresh().Inferred, NewTracer(c.Settings)
	return c
}

func (c *changing) encode(quads []rdf.Quad) (triples []index.Triple) {
	id := func(t rdf.Term) index.ID { return c.dict.intern(term.Append(nil, t)) }
	for _, q := range quads {
		triples = append(triples, index.Triple{S: id(q.Subject), P: id(q.Predicate), O: id(q.Object)})
	}
	return triples
}

func (c *changing) closeAfresh() *Result {
	r, err := Close(c.t.Context(), c.dict, c.asserted, Options{Regime: c.Regime, Trusted: c.Trusted, Unordered: true, Threads: 1})
	if err == nil && c.NamedClassesOnly {
		err = r.KeepNamedClasses(c.dict, nil)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	return r
}

// change inserts and deletes triples, and keeps the closure.
func (c *changing) change(insert, remove []index.Triple) *Upkeep {
	var change Change
	for _, t := range remove {
		if c.asserted.Has(t) && !c.Trusted.Has(t) {
			c.asserted.set(t, false)
			c.inferred.set(t, true)
			change.Retracted = append(change.Retracted, t)
		}
	}
	for _, t := range insert {
		if !c.asserted.Has(t) && !slices.Contains(remove, t) {
			c.asserted.set(t, true)
			c.inferred.set(t, false)
			change.Asserted = append(change.Asserted, t)
		}
	}
	g := c.graph()
	change.Graph, change.MostSteps = g, 200_000
	change.SetInferred = func(t index.Triple, present bool) {
		c.inferred.set(t, present)
		g.refresh()
	}
	upkeep, err := c.tracer.Maintain(c.t.Context(), change)
	if err != nil {
		c.t.Fatal(err)
	}
	if upkeep.Afresh != "" {
		c.inferred, c.tracer = c.closeAfresh().Inferred, NewTracer(c.Settings)
	}
	return upkeep
}

func (c *changing) text(triples ...index.Triple) string { return textOf(c.dict, triples) }

func TestUpkeepAgreesWithClosingAfresh(t *testing.T) {
	for regime, usual := range map[Regime]int{RDFS: 40, RDFSFull: 12, OWLRL: 40} {
		changes, afresh := 0, 0
		eachSeed(usual, func(seed int) {
			random := rand.New(rand.NewPCG(uint64(seed), 19))
			all := randomGraph(regime, seed)
			var ontology, data []rdf.Quad
			for i, q := range all {
				if seed%4 == 3 && i <= len(all)/2 {
					ontology = append(ontology, q)
				} else if random.IntN(8) > 0 || q.Subject.Kind() == rdf.KindBlank {
					data = append(data, q)
				}
			}
			g := &generator{Rand: random, classes: []string{":A", ":B", ":C", ":D"}, quads: all}
			g.add(10, dataShapes)
			c := newChanging(t, Settings{Regime: regime, NamedClassesOnly: seed%3 == 1}, ontology, data)
			some := func() (quads []rdf.Quad) {
				for range random.IntN(3) {
					quads = append(quads, g.quads[max(random.IntN(len(g.quads)), random.IntN(len(g.quads)))])
				}
				return quads
			}
			wasContradictory := c.closeAfresh().ContradictionCount > 0
			for range 8 {
				insert, remove := c.encode(some()), c.encode(some())
				upkeep := c.change(insert, remove)
				if changes++; upkeep.Afresh != "" {
					afresh++
				}
				want := c.closeAfresh()
				wrong, missing := slices.DeleteFunc(listOf(c.inferred), want.Inferred.Has), slices.DeleteFunc(listOf(want.Inferred), c.inferred.Has)
				isContradictory, isReported := want.ContradictionCount > 0, upkeep.ContradictionCount > 0
				if len(wrong)+len(missing) > 0 || isReported && !isContradictory || isContradictory && !wasContradictory && !isReported && upkeep.Afresh == "" {
					t.Fatalf("regime %d, seed %d:\n%s\ntrusted:\n%s\ninserted:\n%s\ndeleted:\n%s\nwrong:\n%s\nmissing:\n%s\ncontradictions: %v, want %v", regime, seed,
						c.text(listOf(c.asserted)...), c.text(listOf(c.Trusted)...), c.text(insert...), c.text(remove...),
						c.text(wrong...), c.text(missing...), upkeep.Contradictions, want.Contradictions)
				}
				wasContradictory = isContradictory
			}
		})
		if t.Logf("regime %d: %d of %d changes closed afresh", regime, afresh, changes); afresh > changes/4 {
			t.Error("too few changes were followed step by step")
		}
	}
}
