package reason

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

var seeds = flag.Int("seeds", 0, "how many random graphs to try for each regime")

// In these, C is a class, P a property, I an individual, V an individual or a
// literal, R one fresh restriction, and (...) a list.
var (
	dataShapes = []string{"I P V", "I P I", "I P I", "I rdf:type C"}
	rdfsShapes = []string{"C rdfs:subClassOf C", "C rdfs:subClassOf C", "P rdfs:subPropertyOf P", "P rdfs:domain C", "P rdfs:range C"}
	owlShapes  = []string{
		"I owl:sameAs I", "I owl:differentFrom I", "C owl:equivalentClass C", "P owl:equivalentProperty P", "P owl:inverseOf P",
		"C rdf:type owl:Class", "P rdf:type owl:ObjectProperty", "P rdf:type owl:DatatypeProperty",
		"P rdf:type owl:FunctionalProperty", "P rdf:type owl:InverseFunctionalProperty", "P rdf:type owl:SymmetricProperty",
		"P rdf:type owl:TransitiveProperty", "P rdf:type owl:TransitiveProperty", "P rdf:type owl:IrreflexiveProperty", "P rdf:type owl:AsymmetricProperty",
		"P owl:propertyChainAxiom (P,P)", "P owl:propertyChainAxiom (P,P)", "P owl:propertyChainAxiom (P,P,P)", "C owl:hasKey (P)", "C owl:hasKey (P,P)",
		"C owl:intersectionOf (C,C)", "C owl:intersectionOf (C,C,C)", "C owl:unionOf (C,C)", "C owl:oneOf (I,V)",
		"C owl:disjointWith C", "C owl:complementOf C", "P owl:propertyDisjointWith P",
		"R owl:onProperty P; R owl:someValuesFrom C", "R owl:onProperty P; R owl:someValuesFrom C", "R owl:onProperty P; R owl:someValuesFrom xsd:string",
		"R owl:onProperty P; R owl:allValuesFrom C", "R owl:onProperty P; R owl:allValuesFrom C", "R owl:onProperty P; R owl:hasValue V",
		"R owl:onProperty P; R owl:maxCardinality 0", "R owl:onProperty P; R owl:maxCardinality 1",
		"R owl:onProperty P; R owl:onClass C; R owl:maxQualifiedCardinality 0", "R owl:onProperty P; R owl:onClass C; R owl:maxQualifiedCardinality 1",
		"R rdf:type owl:AllDifferent; R owl:members (I,I)", "R rdf:type owl:AllDifferent; R owl:distinctMembers (I,I)",
		"R rdf:type owl:AllDisjointClasses; R owl:members (C,C)", "R rdf:type owl:AllDisjointProperties; R owl:members (P,P)",
		"R owl:sourceIndividual I; R owl:assertionProperty P; R owl:targetIndividual I",
		"R owl:sourceIndividual I; R owl:assertionProperty P; R owl:targetValue V",
	}
	// These make the rules derive schema.
	rdfsTwists = []string{"P rdfs:subPropertyOf W", "W rdfs:subPropertyOf P", "W rdfs:domain C", "W rdfs:range C", "C P C", "P P P", "P P C", "P rdf:type C", "I rdf:_1 V"}
	owlTwists  = []string{
		"P owl:sameAs P", "C owl:sameAs C", "P owl:sameAs W", "I owl:sameAs V", "I owl:sameAs C", "P owl:inverseOf W", "W owl:equivalentProperty P",
		"P rdfs:subPropertyOf owl:sameAs", "owl:sameAs rdfs:subPropertyOf P", "P owl:sameAs owl:sameAs", "P rdfs:subPropertyOf owl:inverseOf",
		"C rdfs:subClassOf owl:TransitiveProperty", "C owl:sameAs owl:SymmetricProperty", "P rdfs:domain owl:FunctionalProperty",
	}
	pools = map[string][]string{
		"I": {":a", ":b", ":c", ":d", ":e", "_:f"},
		"V": {":a", ":b", `"x"`, `"y"`},
		"P": {":p", ":p", ":q", ":q", ":r", "_:s"},
		"W": {"rdf:type", "rdf:type", "rdfs:subClassOf", "rdfs:subPropertyOf", "rdfs:domain", "rdfs:range"},
	}
)

type generator struct {
	*rand.Rand
	classes []string
	fresh   int
	quads   []rdf.Quad
}

func (g *generator) pick(from []string) string { return from[g.IntN(len(from))] }

func (g *generator) blank() string {
	g.fresh++
	return fmt.Sprint("_:n", g.fresh)
}

func (g *generator) emit(s, p, o string) {
	g.quads = append(g.quads, rdf.Quad{Subject: word(s), Predicate: word(p), Object: word(o)})
}

func (g *generator) term(w, restriction string) string {
	switch {
	case w == "R":
		return restriction
	case w == "C":
		return g.pick(g.classes)
	case pools[w] != nil:
		return g.pick(pools[w])
	case w[0] != '(':
		return w
	}
	list := "rdf:nil"
	for item := range strings.SplitSeq(strings.Trim(w, "()"), ",") {
		cell := g.blank()
		g.emit(cell, "rdf:first", g.term(item, ""))
		g.emit(cell, "rdf:rest", list)
		list = cell
	}
	return list
}

func (g *generator) add(n int, shapes []string) {
	for range n {
		shape, restriction := g.pick(shapes), g.blank()
		for triple := range strings.SplitSeq(shape, ";") {
			w := strings.Fields(triple)
			g.emit(g.term(w[0], restriction), strings.Replace(g.term(w[1], ""), "_:s", ":r", 1), g.term(w[2], restriction))
		}
		if strings.Contains(shape, "onProperty") {
			g.classes = append(g.classes, restriction, restriction)
		}
	}
}

func randomGraph(regime Regime, seed int) []rdf.Quad {
	g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), uint64(regime))), classes: []string{":A", ":B", ":C", ":D"}}
	twists := rdfsTwists
	if regime == OWLRL {
		g.classes, twists = append(g.classes, "owl:Thing"), slices.Concat(rdfsTwists, owlTwists)
		g.add(1+g.IntN(7), owlShapes)
	}
	g.add(g.IntN(8), rdfsShapes)
	g.add(g.IntN(2)*g.IntN(6), twists)
	g.add(2+g.IntN(14), dataShapes)
	return g.quads
}

func eachSeed(usual int, f func(seed int)) {
	if os.Getenv("SPRINKLE_LONG") == "1" {
		usual *= 6
	}
	for seed := range max(usual, *seeds) {
		f(seed)
	}
}

func (f *fixture) expectSame(t *testing.T, seed int, got, want Triples) {
	t.Helper()
	wrong, missing := slices.DeleteFunc(listOf(got), want.Has), slices.DeleteFunc(listOf(want), got.Has)
	if len(wrong)+len(missing) > 0 {
		t.Fatalf("seed %d:\n%s\nwrong:\n%s\nmissing:\n%s", seed, f.text(listOf(f.asserted)...), f.text(wrong...), f.text(missing...))
	}
}

func TestAgreesWithNaiveFixpoint(t *testing.T) {
	// With more terms, the smaller classes are hash sets rather than bitmaps.
	var padding [][]byte
	for i := range 600 {
		padding = append(padding, iriKey(fmt.Sprint("http://e/c", i)))
	}
	for regime, usual := range map[Regime]int{RDFS: 500, RDFSFull: 100, OWLRL: 600} {
		table, tried, tooLarge := naiveTable(regime), 0, 0
		eachSeed(usual, func(seed int) {
			f := newFixture(regime, randomGraph(regime, seed), padding[:seed%2*len(padding)]...)
			rules := f.naiveRules(table)
			want, contradictory, ok := f.naiveClosure(rules, listOf(f.asserted))
			if tried++; !ok {
				tooLarge++
				return
			}
			got := f.close(t, Options{Threads: 1 + seed%3})
			f.expectSame(t, seed, got.Inferred, want)
			if regime != OWLRL {
				return
			}
			// The table has no rule for literals outside a datatype.
			found := slices.DeleteFunc(got.Contradictions, func(c Contradiction) bool { return c.Rule == "dt-not-type" })
			if contradictory != (len(found) > 0) {
				t.Fatalf("seed %d:\n%s\nfound %v, but contradictory is %v", seed, f.text(listOf(f.asserted)...), found, contradictory)
			}
			// Where the vocabulary's own properties have other names, a proof may end in inferred triples that use them.
			renamed := slices.ContainsFunc(got.Inferred[f.id(word("owl:sameAs"))], func(pair uint64) bool {
				text := f.text(index.Triple{S: index.ID(pair >> 32), P: index.ID(pair), O: index.ID(pair)})
				return strings.HasPrefix(text, "rdf") || strings.HasPrefix(text, "owl:sameAs")
			})
			if contradictory && !renamed {
				f.expectContradictory(t, seed, rules, found[0])
			}
		})
		if tooLarge > tried/10 {
			t.Errorf("regime %d: %d of %d closures were too large to compare", regime, tooLarge, tried)
		}
	}
}

// expectContradictory checks that a contradiction's triples are one, given the cells of their lists.
func (f *fixture) expectContradictory(t *testing.T, seed int, rules []naiveRule, c Contradiction) {
	t.Helper()
	first, rest := f.id(word("rdf:first")), f.id(word("rdf:rest"))
	cells := slices.DeleteFunc(listOf(f.asserted), func(t index.Triple) bool { return t.P != first && t.P != rest })
	if _, contradictory, ok := f.naiveClosure(rules, append(cells, c.Triples...)); ok && !contradictory {
		t.Errorf("seed %d:\n%s\nthese do not contradict each other (%s):\n%s", seed, f.text(listOf(f.asserted)...), c.Rule, f.text(c.Triples...))
	}
}

// With no schema in the data, trusting only the ontology changes nothing.
func TestTrustKeepsWhatFollowsFromTheOntology(t *testing.T) {
	for _, regime := range []Regime{RDFS, OWLRL} {
		eachSeed(200, func(seed int) {
			g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 7)), classes: []string{":A", ":B", ":C", ":D"}}
			g.add(g.IntN(7), rdfsShapes)
			g.add(g.IntN(7), append([]string{"P owl:sameAs P", "C owl:sameAs C"}, owlShapes...))
			g.add(g.IntN(3), dataShapes)
			ontology := slices.Clone(g.quads)
			g.add(12, append([]string{"I owl:sameAs I"}, dataShapes...))
			f := newFixture(regime, g.quads)
			all, trusted := f.close(t, Options{}), f.close(t, Options{Trusted: f.encode(ontology)})
			// Equal individuals can make owl:hasValue restrictions equal, which is new schema.
			for _, p := range []string{"rdfs:subClassOf", "owl:equivalentClass", "rdfs:domain", "rdfs:range"} {
				if f.id(word("owl:hasValue")) != 0 {
					delete(all.Inferred, f.id(word(p)))
					delete(trusted.Inferred, f.id(word(p)))
				}
			}
			f.expectSame(t, seed, trusted.Inferred, all.Inferred)
			if (trusted.ContradictionCount > 0) != (all.ContradictionCount > 0) {
				t.Fatalf("seed %d: %d contradictions with trust, %d without", seed, trusted.ContradictionCount, all.ContradictionCount)
			}
		})
	}
}
