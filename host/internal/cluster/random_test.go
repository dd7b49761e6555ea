package cluster

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/term"
)

type generator struct{ *rand.Rand }

func (g generator) pick(words ...string) string { return words[g.IntN(len(words))] }

func (g generator) iri(prefix string, n int) string {
	return fmt.Sprintf("<http://e/%s%d>", prefix, g.IntN(n))
}

func (g generator) literal() string {
	return g.pick(`"a"`, `"ab"`, `"a"@en`, `"a"@EN`, `"1"^^<`+term.XSD+`integer>`, `"01"^^<`+term.XSD+`integer>`, `"2.5"^^<`+term.XSD+`decimal>`,
		`"x"^^<`+term.XSD+`integer>`, `"2020-01-01T00:00:00Z"^^<`+term.XSD+`dateTime>`)
}

func (g generator) node(n int) string {
	if g.IntN(5) == 0 {
		return fmt.Sprint("_:n", g.IntN(3))
	}
	return g.iri("n", n)
}

func (g generator) data(triples int) string {
	var text strings.Builder
	for range triples {
		object := g.pick(g.node(6), g.node(6), g.node(6), g.node(6), g.literal(), g.literal(), g.iri("p", 3))
		fmt.Fprintf(&text, "%s %s %s .\n", g.node(6), g.iri("p", 3), object)
	}
	return text.String()
}

// schema uses a few terms as classes, properties and members at once, and extends the vocabulary itself.
func (g generator) schema(triples int) string {
	rdfs := func() string { return "<" + term.RDFS + g.pick("subClassOf", "subPropertyOf", "domain", "range") + ">" }
	rdfType := "<" + term.RDF + "type>"
	var text strings.Builder
	for range triples {
		s, p, o := g.node(14), g.pick(rdfs(), rdfs(), rdfType, g.iri("n", 5), g.iri("n", 5), g.iri("n", 5)), g.node(14)
		switch g.IntN(14) {
		case 0:
			s, p, o = g.iri("n", 5), "<"+term.RDFS+"subPropertyOf>", g.pick(rdfs(), rdfType)
		case 1:
			s, p = g.pick(rdfs(), rdfType), rdfs()
		case 2:
			p, o = g.pick(g.iri("n", 5), "<"+term.RDF+"_2>"), g.literal()
		}
		fmt.Fprintf(&text, "%s %s %s .\n", s, p, o)
	}
	return text.String()
}

func (g generator) variable() string { return g.pick("?a", "?b", "?c", "?d") }

func (g generator) pattern(depth int) string {
	text := ""
	for range 1 + g.IntN(3) {
		s := g.pick(g.variable(), g.variable(), g.variable(), g.variable(), g.iri("n", 7), "[]")
		p := g.pick(g.iri("p", 3), g.iri("p", 3), g.iri("p", 3), g.iri("p", 3), g.iri("p", 3), g.iri("p", 4), "?p", g.pick("?q", g.variable()))
		o := g.pick(g.variable(), g.variable(), g.variable(), g.variable(), g.variable(), g.iri("n", 7), g.literal())
		text += s + " " + p + " " + o + " . "
	}
	if depth == 0 && g.IntN(5) == 0 {
		text += "{ " + g.pattern(1) + "} "
	}
	if x, y := g.variable(), g.variable(); g.IntN(3) == 0 {
		text += "FILTER(" + g.pick(x+" != "+y, x+" = "+y, x+" < 2", "isIRI("+x+") && !isBlank("+y+")", "!BOUND("+x+")", "STR("+x+") < STR("+y+")",
			x+" = "+g.iri("n", 7)+" || "+y+" = 1", "!sameTerm("+x+", "+g.literal()+")", "REGEX(STR("+x+"), '[a1]')", x+" < NOW()", "RAND() < 2") + ") "
	}
	return text
}

func (g generator) query() string {
	x, y := g.variable(), "?e"
	if x != "?a" {
		y = "?a"
	}
	return "SELECT " + g.pick("*", x, x+" "+y, "DISTINCT *", "DISTINCT "+x, "DISTINCT "+x+" "+y, "(COUNT(*) AS ?n)", "(COUNT(DISTINCT "+x+") AS ?n)",
		"(COUNT(DISTINCT *) AS ?n) (COUNT("+x+") AS ?m)") + " { " + g.pattern(0) + "}"
}

func (g generator) job() job {
	return job{ranks: 1 + g.IntN(5), partBytes: []int{64, 1024, 16 << 10}[g.IntN(3)]}
}

func seeds(quick int) uint64 {
	if os.Getenv("SPRINKLE_LONG") == "1" {
		return uint64(3 * quick)
	}
	return uint64(quick)
}

func TestRandomQueriesAgreeWithOneMachine(t *testing.T) {
	asked, answered := 0, 0
	for seed := range seeds(8) {
		g := generator{rand.New(rand.NewPCG(seed, 1))}
		j, data := g.job(), writeFile(t, "data.nt", g.data(50))
		dir, _ := j.load(t, LoadOptions{}, data)
		store := single(t, LoadOptions{}, data)
		j.agrees(t, dir, store, "SELECT * {}")
		for range 50 {
			if asked++; j.agrees(t, dir, store, g.query()) > 1 {
				answered++
			}
		}
	}
	if answered < asked/6 {
		t.Errorf("only %d of %d queries had several rows", answered, asked)
	}
}

func TestRandomClosuresAgreeWithOneMachine(t *testing.T) {
	for seed := range seeds(30) {
		g := generator{rand.New(rand.NewPCG(seed, 2))}
		j, data := g.job(), []string{writeFile(t, "a.nt", g.schema(12)), writeFile(t, "b.ttl", g.schema(5))}
		opts := LoadOptions{Reason: g.pick("rdfs", "rdfs", "rdfs-full"), Ontology: []string{writeFile(t, "o.nt", g.schema(8))}, TrustOntologyOnly: g.IntN(4) == 0}
		opts.Read.ShareBlanks = g.IntN(2) == 0
		dir, got := j.load(t, opts, data...)
		store := single(t, opts, data...)
		j.agrees(t, dir, store, everything)
		if want := store.LoadReport(); got.Triples != want.Triples || got.Inferred != want.Inferred || got.Terms != want.Terms || got.Statements != want.Statements {
			t.Fatalf("seed %d: got %+v, want %+v", seed, got, want)
		}
	}
}

func TestRandomReductionsAgreeWithOneMachine(t *testing.T) {
	g := generator{rand.New(rand.NewPCG(0, 3))}
	j, data := job{ranks: 3, partBytes: 256}, writeFile(t, "data.nt", g.data(60))
	dir, _ := j.load(t, LoadOptions{}, data)
	store := single(t, LoadOptions{}, data)
	for range seeds(15) {
		query := g.pick("SELECT *", "SELECT DISTINCT ?a", `CONSTRUCT { ?b <http://e/new> ?a . ?a ?c "new" . <http://e/n1> <http://e/p1> ?d }`) + " WHERE { " + g.pattern(1) + "}"
		name := g.pick("part.spk", "part.spk", "part.nt", "part.ttl.gz")
		got, want := filepath.Join(t.TempDir(), name), filepath.Join(t.TempDir(), name)
		report, err := store.Reduce(t.Context(), query, host.ReduceOptions{Path: want})
		must(t, err)
		must(t, j.run(t, func(g *Group) error {
			n, err := Reduce(t.Context(), g, Request{Dir: dir, Text: query}, got, false)
			if g.rank == 0 && n != report.Triples {
				t.Errorf("%s: %d triples, want %d", query, n, report.Triples)
			}
			return err
		}))
		if got, want := answer(t, single(t, LoadOptions{}, got), everything), answer(t, single(t, LoadOptions{}, want), everything); got != want {
			t.Fatalf("%s\ngot\n%s\nwant\n%s", query, got, want)
		}
	}
}
