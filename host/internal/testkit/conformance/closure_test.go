package conformance

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

var closureSeeds = flag.Int("closure-seeds", 0, "how many random histories of updates to try under each reasoning")

const owlPrefixes = prefixes + "PREFIX owl: <" + term.OWL + ">\n"

// In these, C is a class, P a property, I an individual and V any value. R, L and M are the blank nodes of one axiom.
var (
	factShapes  = []string{"I P V", "I P I", "I P I", "I P I", "I a C", "I a C", "I owl:sameAs I", "I rdf:_1 V"}
	axiomShapes = []string{
		"C rdfs:subClassOf C", "C rdfs:subClassOf C", "P rdfs:subPropertyOf P", "P rdfs:domain C", "P rdfs:range C", "P rdfs:range C",
		"C a owl:Class", "C owl:equivalentClass C", "C owl:disjointWith C", "P owl:inverseOf P", "P owl:sameAs P", "C owl:sameAs C", "I owl:sameAs V",
		"P a owl:TransitiveProperty", "P a owl:SymmetricProperty", "P a owl:FunctionalProperty", "P a owl:InverseFunctionalProperty",
		"P rdfs:subPropertyOf rdf:type", "P rdfs:subPropertyOf rdfs:subClassOf", "rdf:type rdfs:range C",
		"R owl:inverseOf P; R rdfs:subPropertyOf P", "P rdfs:subPropertyOf R; R rdfs:domain C",
		"R owl:onProperty P; R owl:someValuesFrom C; C owl:equivalentClass R", "R owl:onProperty P; R owl:someValuesFrom xsd:integer; R rdfs:subClassOf C",
		"R owl:onProperty P; R owl:allValuesFrom C; C rdfs:subClassOf R", "R owl:onProperty P; R owl:hasValue V; C owl:equivalentClass R",
		"R owl:onProperty P; R owl:maxCardinality 1; C rdfs:subClassOf R", "C owl:hasKey L; L rdf:first P; L rdf:rest rdf:nil",
		"R owl:intersectionOf L; L rdf:first C; L rdf:rest M; M rdf:first C; M rdf:rest rdf:nil; C owl:equivalentClass R",
		"P owl:propertyChainAxiom L; L rdf:first P; L rdf:rest M; M rdf:first P; M rdf:rest rdf:nil",
	}
	shapeTerms = map[string][]string{
		"I": {":a", ":b", ":c", ":d", ":e", ":f", "_:i"}, "P": {":p", ":p", ":q", ":q", ":r"}, "C": {":A", ":B", ":C", ":D"},
		"V": {":a", `"x"`, `"y"@en`, "1", "2.5", "<<( :a rdf:_2 7 )>>"},
	}
	userRules = []string{
		"CONSTRUCT { ?x :r ?z } { ?x :p ?y . ?y :r ?z }",
		"CONSTRUCT { ?x a :A } { ?x :q+ ?y . ?y a :B }",
		"CONSTRUCT { ?x :q ?y } { ?x :p ?y FILTER EXISTS { ?y :q ?z } }",
		"CONSTRUCT { ?x :label ?s } { ?x a :C FILTER isIRI(?x) BIND(STR(?x) AS ?s) }",
		"CONSTRUCT { ?x :owns [ a :Made ] } { ?x :r :a FILTER isIRI(?x) }",
		"CONSTRUCT { ?x :kind ?c } { ?x a ?c }",
		"CONSTRUCT { ?x :said ?t } { ?x :q :a BIND(TRIPLE(?x, :says, 1 + 8) AS ?t) }",
	}
)

// modelQuad is a triple and its graph, which is "" for the default one.
type modelQuad struct{ triple, graph string }

// history is a store that changes at random, and a model of its asserted quads.
type history struct {
	*rand.Rand
	t       *testing.T
	path    string
	options host.LoadOptions
	rules   string
	// known is the triples that updates choose from, and ontology those of them that came as ontology.
	known    []string
	ontology map[string]bool
	model    map[modelQuad]bool
	log      []string
}

func (h *history) pick(from ...string) string { return from[h.IntN(len(from))] }

// invent adds the triples of a shape to the known ones. Each blank node is tagged, so that an update can find it.
// An ontology shares none with the data, so it gets IRIs instead.
func (h *history) invent(shapes []string, isOntology bool) (triples []string) {
	for triple := range strings.SplitSeq(h.pick(shapes...), ";") {
		words := strings.Fields(triple)
		for i, word := range words {
			if choices := shapeTerms[word]; choices != nil {
				words[i] = h.pick(choices...)
			} else if word == "R" || word == "L" || word == "M" {
				words[i] = fmt.Sprint("_:", word, len(h.known))
			}
			if label, ok := strings.CutPrefix(words[i], "_:"); ok && isOntology {
				words[i] = ":" + label
			} else if ok {
				h.model[modelQuad{words[i] + " :tag :" + label, ":tags"}] = true
			}
		}
		triples = append(triples, strings.Join(words, " "))
	}
	h.known = append(h.known, triples...)
	return triples
}

func (h *history) quad(triple string) modelQuad {
	if h.ontology[triple] {
		return modelQuad{triple, ""}
	}
	return modelQuad{triple, h.pick("", "", "", ":g", ":h")}
}

func (q modelQuad) text(graphKeyword string) string {
	if q.graph == "" {
		return q.triple + " .\n"
	}
	return graphKeyword + q.graph + " { " + q.triple + " }\n"
}

func (h *history) quads() []modelQuad {
	return slices.SortedFunc(maps.Keys(h.model), func(a, b modelQuad) int { return cmp.Compare(a.triple+a.graph, b.triple+b.graph) })
}

// inputs returns the model as a load takes it.
func (h *history) inputs() ([]host.Input, host.LoadOptions) {
	var data, ontology string
	for _, q := range h.quads() {
		if h.ontology[q.triple] && q.graph == "" {
			ontology += q.text("")
		} else {
			data += q.text("")
		}
	}
	input := func(name, text string) []host.Input {
		return []host.Input{{Path: name, Reader: strings.NewReader(owlPrefixes + text)}}
	}
	options := h.options
	if options.Ontology = input("ontology.ttl", ontology); h.rules != "" {
		options.Rules = input("rules.rq", h.rules)
	}
	return input("data.trig", data), options
}

// operation returns a random one, and makes it in the model.
func (h *history) operation() string {
	verb, q := "INSERT", h.quad(h.known[max(h.IntN(len(h.known)), h.IntN(len(h.known)))])
	switch n := h.IntN(20); {
	case n == 0:
		maps.DeleteFunc(h.model, func(q modelQuad, _ bool) bool { return q.graph == ":g" })
		return "CLEAR SILENT GRAPH :g"
	case n < 10:
		asserted := slices.DeleteFunc(h.quads(), func(q modelQuad) bool { return q.graph == ":tags" })
		if verb = "DELETE"; n < 8 && len(asserted) > 0 {
			q = asserted[h.IntN(len(asserted))]
		}
		delete(h.model, q)
	default:
		h.model[q] = true
	}
	tags := ""
	for word := range strings.FieldsSeq(q.triple) {
		if label, ok := strings.CutPrefix(word, "_:"); ok {
			tags += "?" + label + " :tag :" + label + " . "
		}
	}
	if tags == "" {
		return verb + " DATA { " + q.text("GRAPH ") + " }"
	}
	return verb + " { " + strings.ReplaceAll(q.text("GRAPH "), "_:", "?") + " } WHERE { GRAPH :tags { " + tags + "} }"
}

func (h *history) check(err error) {
	if h.t.Helper(); err != nil {
		h.t.Fatalf("%v\n%+v\n%s\n%s", err, h.options, h.rules, strings.Join(h.log, "\n"))
	}
}

// contents returns all that a store has, a line for each row of some queries and for each inferred triple.
func (h *history) contents(store *host.Store, device string) []string {
	var out strings.Builder
	for _, pattern := range []string{"?s ?p ?o", "GRAPH ?g { ?s ?p ?o }", "?s :p ?o . ?o a ?c"} {
		result, err := store.Query(h.t.Context(), owlPrefixes+"SELECT * {"+pattern+"}", host.QueryOptions{Device: device, Threads: 1})
		h.check(err)
		_, err = result.Write(&out, host.FormatTSV)
		h.check(err)
	}
	h.check(store.Dump(h.t.Context(), &out, host.DumpOptions{Format: host.FormatNTriples, Only: host.OriginInferred, Threads: 1}))
	info, err := store.Info()
	h.check(err)
	fmt.Fprintln(&out, info.Asserted, "asserted and", info.Inferred, "inferred")
	return slices.Sorted(strings.Lines(out.String()))
}

// compare holds a store against a fresh load of the model, and asks it why it has an inferred triple.
func (h *history) compare(store *host.Store, device string) {
	inputs, options := h.inputs()
	fresh, err := host.OpenSources(h.t.Context(), inputs, options)
	h.check(err)
	defer func() { h.check(fresh.Close()) }()
	got, want := h.contents(store, device), h.contents(fresh, "cpu")
	if !slices.Equal(got, want) {
		outside := func(lines, others []string) []string {
			return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
		}
		h.check(fmt.Errorf("wrong:\n%s\nmissing:\n%s", outside(got, want), outside(want, got)))
	}
	if inferred := slices.DeleteFunc(got, func(line string) bool { return !strings.HasSuffix(line, " .\n") }); len(inferred) > 0 {
		triple := h.pick(inferred...)
		got, err := store.Why(h.t.Context(), triple, host.WhyOptions{})
		if err != nil {
			h.check(fmt.Errorf("why %s: %w", triple, err))
		}
		if depth := h.depth(got.Proof, fresh); got.Status != host.TripleInferred || depth == 0 {
			h.check(fmt.Errorf("why %s: %s", triple, got))
		}
	}
}

// depth returns that of a proof, whose leaves must be asserted in a store too, in the same graphs.
func (h *history) depth(p *host.Proof, fresh *host.Store) (depth int) {
	if p.Rule == "" {
		leaf, err := fresh.Why(h.t.Context(), rdf.Quad{Subject: p.Subject, Predicate: p.Predicate, Object: p.Object}.String(), host.WhyOptions{})
		if h.check(err); leaf.Status != host.TripleAsserted || len(leaf.Proof.Graphs) != len(p.Graphs) {
			h.check(fmt.Errorf("a proof ends in %v, which is %s", p, leaf))
		}
		return 0
	}
	for _, premise := range p.Premises {
		depth = max(depth, h.depth(premise, fresh))
	}
	return depth + 1
}

func newHistory(t *testing.T, reason host.Reasoning, seed int) *history {
	h := &history{
		Rand: rand.New(rand.NewPCG(uint64(seed), uint64(len(reason)))), t: t, path: filepath.Join(t.TempDir(), "changing.spk"),
		ontology: map[string]bool{}, model: map[modelQuad]bool{},
	}
	h.options = host.LoadOptions{Reason: reason, SharedBlankNodes: true, Threads: 1, TrustOntologyOnly: seed%4 == 1, NamedClassesOnly: seed%3 == 2}
	if seed%7 == 6 {
		h.options.Layout = host.LayoutCompact
	}
	if seed%5 == 3 {
		h.rules = h.pick(userRules...) + "\n" + h.pick(userRules[:3]...)
	}
	for i := range 30 {
		shapes := factShapes
		if i < 10 {
			shapes = axiomShapes
		}
		isLoaded, isOntology := h.IntN(4) > 0, h.options.TrustOntologyOnly && i < 7
		for _, triple := range h.invent(shapes, isOntology) {
			if isLoaded {
				h.ontology[triple] = h.ontology[triple] || isOntology
				h.model[h.quad(triple)] = true
			}
		}
	}
	for _, q := range h.quads() {
		h.log = append(h.log, fmt.Sprint(q, " ontology: ", h.ontology[q.triple]))
	}
	inputs, options := h.inputs()
	_, err := host.Load(t.Context(), h.path, inputs, options)
	h.check(err)
	return h
}

// run makes some updates, and returns how many of them closed afresh.
func (h *history) run(updates int, device string) (afresh int) {
	ctx := h.t.Context()
	w, err := host.OpenWriter(ctx, h.path, host.WriterOptions{Threads: 1})
	h.check(err)
	defer func() { _ = w.Close() }()
	for range updates {
		before, operations := maps.Clone(h.model), []string{h.operation()}
		for h.IntN(2) == 0 {
			operations = append(operations, h.operation())
		}
		// One that fails does so after its closure was brought up to date, for the WHERE.
		fails := h.IntN(8) == 0
		if fails {
			h.model, operations = before, append(operations, "INSERT { ?s :z ?o } WHERE { ?s :p ?o }", "LOAD <http://e/refused>")
		}
		h.log = append(h.log, strings.Join(operations, " ; "))
		report, err := w.Update(ctx, owlPrefixes+h.log[len(h.log)-1], host.UpdateOptions{})
		if fails != (err != nil) {
			h.check(fmt.Errorf("the update gave the error %w", err))
		}
		if err == nil && report.ClosedAfresh {
			afresh++
		}
		if h.IntN(6) == 0 {
			h.log = append(h.log, "fold")
			h.check(w.Fold(ctx))
		}
		snapshot, err := w.Snapshot()
		h.check(err)
		h.compare(snapshot, device)
		h.check(snapshot.Close())
	}
	h.check(w.Close())

	// An append remembers how the store is closed.
	h.model[modelQuad{":a :p :late", ""}], h.log = true, append(h.log, "append")
	_, err = host.Load(ctx, h.path, []host.Input{{Path: "more.ttl", Reader: strings.NewReader(owlPrefixes + ":a :p :late .")}}, host.LoadOptions{Append: true, Threads: 1})
	h.check(err)
	store, err := host.Open(h.path)
	h.check(err)
	h.compare(store, device)
	h.check(store.Close())
	return afresh
}

func TestUpdatedStoresEqualFreshLoads(t *testing.T) {
	const updates = 8
	for _, device := range []string{"cpu", "opencl"} {
		t.Run(device, func(t *testing.T) {
			seeds := 4
			if device != "cpu" {
				need.Long(t)
				if _, err := ask(t, Engine{}.Open(t, "nt", "<a:s> <a:p> <a:o> ."), "ASK { ?s <a:p> ?o }", host.QueryOptions{Device: device}); err != nil {
					need.Missing(t, err.Error())
				}
			} else if os.Getenv("SPRINKLE_LONG") == "1" {
				seeds = 15
			}
			seeds = max(seeds, *closureSeeds)
			for _, reason := range []host.Reasoning{host.ReasonNone, host.ReasonRDFS, host.ReasonRDFSFull, host.ReasonOWLRL} {
				afresh := 0
				for seed := range seeds {
					t.Run(fmt.Sprint(reason, "/", seed), func(t *testing.T) { afresh += newHistory(t, reason, seed).run(updates, device) })
				}
				if t.Logf("%s: %d of %d updates closed afresh", reason, afresh, seeds*updates); afresh > seeds*updates*2/3 {
					t.Error("too few updates were followed step by step")
				}
			}
		})
	}
}
