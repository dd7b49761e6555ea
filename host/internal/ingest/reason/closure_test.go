package reason

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// repeated returns a format filled with i and i+1, for i from 0 to n-1.
func repeated(n int, format string) string {
	var b strings.Builder
	for i := range n {
		b.WriteString(strings.NewReplacer("%i", fmt.Sprint(i), "%j", fmt.Sprint(i+1), "%k", fmt.Sprint(i%7)).Replace(format) + "\n")
	}
	return b.String()
}

func (f *fixture) count(r *Result, predicate, object string) int {
	pairs := r.Inferred[f.id(word(predicate))]
	if object == "" {
		return len(pairs)
	}
	class := f.id(word(object))
	return len(slices.DeleteFunc(slices.Clone(pairs), func(pair uint64) bool { return index.ID(pair) != class }))
}

// Williams et al. found these two triples in a crawl, and they made everything an owl:Nothing.
func TestTrustStopsCrawledSchema(t *testing.T) {
	const (
		ontology = `:Author rdfs:subClassOf :Person . :Person rdfs:subClassOf owl:Thing . :email a owl:InverseFunctionalProperty .`
		data     = `:ada a :Author ; :email "a" . :al :email "a" . :bo a :Author ; owl:sameAs :bob .`
	)
	for _, c := range []struct {
		regime   Regime
		crawled  string
		warnings int
	}{
		{RDFS, `owl:Thing owl:equivalentClass owl:Nothing . owl:equivalentClass rdfs:subPropertyOf rdfs:subClassOf .`, 0},
		{RDFSFull, `owl:Thing owl:equivalentClass owl:Nothing . owl:equivalentClass rdfs:subPropertyOf rdfs:subClassOf .`, 0},
		{OWLRL, `owl:Thing owl:equivalentClass owl:Nothing . owl:equivalentClass rdfs:subPropertyOf rdfs:subClassOf .`, 0},
		{OWLRL, `:Person owl:sameAs owl:Nothing .`, 1},
		{OWLRL, `:Person :email "z" . owl:Nothing :email "z" .`, 1},
	} {
		f := newFixture(c.regime, turtle(t, ontology+data+c.crawled))
		if all := f.close(t, Options{}); f.count(all, "rdf:type", "owl:Nothing") < 2 {
			t.Errorf("%s: harmless even when believed", c.crawled)
		}
		r := f.close(t, Options{Trusted: f.encode(turtle(t, ontology))})
		people := 2
		if c.regime == OWLRL {
			people = 4
		}
		if f.count(r, "rdf:type", "owl:Nothing") > 0 || f.count(r, "rdf:type", ":Person") != people || r.ContradictionCount > 0 || len(r.Warnings) != c.warnings {
			t.Errorf("%s: %v %v\n%s", c.crawled, r.Contradictions, r.Warnings, f.text(listOf(r.Inferred)...))
		}
	}
}

func TestTooMuchIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		repeated(MaxClique, ":n%i owl:sameAs :n%j ."):                                        "more than 5000 terms equal, among them <http://e/n0>, ",
		":p a owl:InverseFunctionalProperty ." + repeated(4*MaxClique, `:n%i :p "" .`):       "more than 5000 terms equal, among them <http://e/n0>, ",
		":p a owl:TransitiveProperty . :n30000 :p :n0 ." + repeated(30000, ":n%i :p :n%j ."): "triples follow for <http://e/p>",
	} {
		f := newFixture(OWLRL, turtle(t, text))
		_, err := Close(t.Context(), f.dict, f.asserted, Options{Regime: OWLRL})
		if !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestBadListsAreNamedAndSkipped(t *testing.T) {
	for _, list := range []string{
		":l rdf:first :D ; rdf:rest :l .", ":l rdf:first :D .", ":l rdf:first :D, :E ; rdf:rest rdf:nil .", "",
	} {
		f := newFixture(OWLRL, turtle(t, ":C owl:intersectionOf :l . :a a :D ."+list))
		r := f.close(t, Options{})
		if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0], "<http://e/l>") || f.count(r, "rdf:type", ":C") > 0 {
			t.Errorf("%s: %v", list, r.Warnings)
		}
	}
}

func TestContradictionsAreCountedAndTheFirstDescribed(t *testing.T) {
	f := newFixture(OWLRL, turtle(t, ":C owl:disjointWith :D . :D owl:disjointWith :C ."+repeated(100, ":n%i a :C, :D .")))
	r := f.close(t, Options{})
	const want = `<http://e/n0> is a member of two disjoint classes (cax-dw)
  <http://e/n0> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/C> .
  <http://e/n0> <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://e/D> .
  <http://e/C> <http://www.w3.org/2002/07/owl#disjointWith> <http://e/D> .`
	if r.ContradictionCount != 100 || len(r.Contradictions) != mostListed || r.Contradictions[0].Describe(f.dict) != want {
		t.Errorf("%d in all, %d listed, first %s", r.ContradictionCount, len(r.Contradictions), r.Contradictions[0].Describe(f.dict))
	}
}

// These take a round for each link, which brings in the indexes by object and the merging of runs.
func TestDeepRecursion(t *testing.T) {
	const n = 400
	links := repeated(n, ":n%i :p :n%j .")
	for _, c := range []struct {
		text, predicate, object string
		want                    int
	}{
		{links + ":C owl:onProperty :p ; owl:allValuesFrom :C . :n0 a :C .", "rdf:type", ":C", n},
		{links + ":C owl:onProperty :p ; owl:someValuesFrom :C . :n400 a :C .", "rdf:type", ":C", n},
		{links + ":q owl:propertyChainAxiom (:q :p) . :p rdfs:subPropertyOf :q .", ":q", "", n * (n + 1) / 2},
		{links + ":q owl:propertyChainAxiom (:p :q) . :n400 :q :end .", ":q", "", n},
		{links + ":p a owl:TransitiveProperty, owl:SymmetricProperty .", ":p", "", (n+1)*(n+1) - n},
		{links + repeated(n, ":m%i :p :m%j .") + ":p a owl:FunctionalProperty . :n0 owl:sameAs :m0 .", "owl:sameAs", "", 4*(n+1) - 1},
		{repeated(n, ":C%i rdfs:subClassOf :C%j . :n%i a :C%i ."), "rdf:type", ":C400", n},
		{links + repeated(n, "[] owl:onProperty :p ; owl:hasValue :n%j ; rdfs:subClassOf :C ."), "rdf:type", ":C", n},
	} {
		f := newFixture(OWLRL, turtle(t, c.text))
		if got := f.count(f.close(t, Options{}), c.predicate, c.object); got != c.want {
			t.Errorf("...%s: %d, want %d", c.text[len(c.text)-70:], got, c.want)
		}
	}
}

const wideSchema = `:p rdfs:subPropertyOf :q ; rdfs:range :R . :q owl:inverseOf :r . :r rdfs:range :S . :K0 rdfs:subClassOf :K1 .
	:T owl:intersectionOf (:K1 [ owl:onProperty :p ; owl:someValuesFrom :K2 ]) .`

// wideFixture has lists long enough to be cut into tasks, and to be allocated by the caller.
func wideFixture(t *testing.T, n int) *fixture {
	quads := turtle(t, wideSchema)
	node := func(i int) rdf.Term { return rdf.IRI(fmt.Sprint("http://e/n", i)) }
	for i := range n {
		quads = append(quads, rdf.Quad{Subject: node(i), Predicate: word(":p"), Object: node(i + 1)},
			rdf.Quad{Subject: node(i), Predicate: word("rdf:type"), Object: word(fmt.Sprint(":K", i%7))})
	}
	return newFixture(OWLRL, quads)
}

func TestLongLists(t *testing.T) {
	const n = 70_000
	f := wideFixture(t, n)
	one := f.close(t, Options{Threads: 1})
	for class, want := range map[string]int{":R": n, ":S": n, ":K1": n / 7, ":T": n / 7} {
		if got := f.count(one, "rdf:type", class); got != want {
			t.Errorf("%d members of %s, want %d", got, class, want)
		}
	}
	var calls atomic.Int64
	many := f.close(t, Options{Threads: 5, Allocate: func(n int) ([]uint64, error) {
		calls.Add(1)
		return make([]uint64, n), nil
	}})
	if !maps.EqualFunc(one.Inferred, many.Inferred, slices.Equal) || f.count(many, ":r", "") != n || calls.Load() == 0 {
		t.Errorf("five threads and %d allocations give another closure", calls.Load())
	}

	full := errors.New("no space left")
	_, err := Close(t.Context(), f.dict, f.asserted, Options{Regime: OWLRL, Allocate: func(int) ([]uint64, error) { return nil, full }})
	if !errors.Is(err, full) {
		t.Errorf("with no memory: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	_, err = Close(ctx, f.dict, f.asserted, Options{Regime: OWLRL, Allocate: func(n int) ([]uint64, error) {
		cancel()
		return make([]uint64, n), nil
	}})
	if cancel(); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}

func TestPartsWithAllTheSchemaCloseApart(t *testing.T) {
	eachSeed(100, func(seed int) {
		f := newFixture(RDFS, randomGraph(RDFS, seed))
		whole := f.close(t, Options{}).Inferred
		var schema []index.ID
		for _, key := range SchemaPredicates() {
			schema = append(schema, f.dict.Lookup(key))
		}
		got := Triples{}
		for parity := range 2 {
			part := Triples{}
			for p, pairs := range f.asserted {
				part[p] = slices.DeleteFunc(slices.Clone(pairs), func(pair uint64) bool { return int(pair>>32+pair)%2 == parity })
			}
			for _, p := range schema {
				part[p] = slices.Concat(f.asserted[p], whole[p])
				got[p] = append(got[p], whole[p]...)
			}
			r := (&fixture{RDFS, f.dict, normalised(part)}).close(t, Options{})
			for _, triple := range slices.DeleteFunc(listOf(r.Inferred), f.asserted.Has) {
				got[triple.P] = append(got[triple.P], index.Pair(triple.S, triple.O))
			}
		}
		f.expectSame(t, seed, normalised(got), whole)
	})
}
