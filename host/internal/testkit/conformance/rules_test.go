package conformance

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	userrules "github.com/sprinkledb/sprinkle/host/internal/query/rules"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const rulePrefixes = "PREFIX : <http://e/> PREFIX rdfs: <" + term.RDFS + "> PREFIX owl: <" + term.OWL + ">\n"

// ruleSet is random rules and data that are stratified by construction. Each class and predicate has a
// tier. Rules and axioms lead only upwards, and a rule negates or aggregates only what is below its own tier.
type ruleSet struct {
	*rand.Rand
	tiers [3][]string
	data  []string
}

func (g *ruleSet) one(choices ...string) string { return choices[g.IntN(len(choices))] }
func (g *ruleSet) node() string                 { return fmt.Sprint(":n", g.IntN(6)) }
func (g *ruleSet) property(tier int) string     { return fmt.Sprint(":p", tier, g.one("a", "b")) }
func (g *ruleSet) class(tier int) string        { return fmt.Sprint(":C", tier, g.one("a", "b")) }

// fill replaces the marks in a text: P and C with a predicate and a class up to a tier, Q and D
// with those below it, H and K with those of that tier, and N with a node.
func (g *ruleSet) fill(text string, tier int) string {
	words := strings.Split(text, "$")
	for i := 1; i < len(words); i++ {
		upTo, below := g.IntN(tier+1), g.IntN(max(tier, 1))
		words[i] = map[byte]string{
			'P': g.property(upTo), 'C': g.class(upTo), 'Q': g.property(below), 'D': g.class(below), 'H': g.property(tier), 'K': g.class(tier), 'N': g.node(),
		}[words[i][0]] + words[i][1:]
	}
	return strings.Join(words, "")
}

func (g *ruleSet) rule(tier int, monotone bool) string {
	bodies := []string{
		"?x $P ?y", "?y $P ?x . ?x a $C", "?x $P ?z . ?z $P ?y", "?x $H ?z . ?z $H ?y", "?z $P ?x . ?z $P ?y FILTER(?x != ?y)",
		"?x $P ?x . ?x $P ?y", "?x $P $N . ?y a $C", "?x $P ?y . ?y $P [] . [] $P ?x", "{ ?x $P ?y } UNION { ?y $P ?x . ?y a $C } UNION { ?x a $C }",
		"?x $P+ ?y", "?x ($P/^$P)+ ?y", "?x a $C . ?x ($P|$P)* ?y", "$N $P* ?x . ?x $P ?y", "?y $P+ $N . ?x $P ?y",
		"?x $P ?y FILTER EXISTS { ?y $P ?z . ?z a $C }", "?x $P ?y FILTER(isLiteral(?y) || EXISTS { ?y $P+ ?x })",
		"?x $P ?z BIND(IF(sameTerm(?z, 2), 3, IF(sameTerm(?z, 3), :made, ?none)) AS ?y)", "{ SELECT DISTINCT ?x { ?x $P ?y } } ?y a $C", "?x $P ?y VALUES ?x { $N $N :new }",
	}
	if tier == 2 {
		bodies = append(bodies, "?x ?p ?y . ?p rdfs:subPropertyOf $P", "?x ?p $N . $N ?p ?y", "?x a ?y . ?x $P []", "$N (!$P)+ ?x . ?x $P ?y", "?x $P? ?y FILTER(?x = $N)",
			"$N $P* ?x . ?x $P? ?y") // a walk of no steps between free variables reads every triple
	}
	if tier > 0 && !monotone && g.IntN(2) == 0 {
		bodies = []string{
			"?x $P ?y FILTER NOT EXISTS { ?y a $D }", "?x $P ?y MINUS { ?x $Q+ ?y }", "?x a $C OPTIONAL { ?x $Q ?y }", "?x $P ?y OPTIONAL { ?y $Q ?z } FILTER(!BOUND(?z))",
			"{ SELECT ?x (COUNT(*) AS ?y) { ?x $Q ?z } GROUP BY ?x }", "?x a $C { SELECT (COUNT(DISTINCT ?z) AS ?y) { ?z a $D } }", "?x a $C BIND(IF(EXISTS { ?x $Q [] }, 1, $N) AS ?y)",
		}
	}
	heads := []string{"?x $H ?y", "?x $H ?y", "?y $H ?x", "?x a $K", "?y a $K . ?x $H $N", "?x $H ?y . ?y a $K"}
	text := fmt.Sprintf("CONSTRUCT { %s } WHERE { %s }", g.one(heads...), g.one(bodies...))
	if tier == 0 && g.IntN(6) == 0 {
		text = "CONSTRUCT { " + g.one("$K rdfs:subClassOf $K", "$H a owl:SymmetricProperty", "?x owl:sameAs $N") + " } WHERE { ?x $P $N . ?x a $C }"
	}
	return g.fill(text, tier)
}

func newRuleSet(seed uint64, monotone bool) *ruleSet {
	g := &ruleSet{Rand: rand.New(rand.NewPCG(seed, 20))}
	for range 14 {
		g.data = append(g.data, g.fill(g.one("$N $P $N .", "$N $P $N .", "$N $P $N .", "$N a $C .", "$N a $C .", "$N $P 2 ."), g.IntN(2)))
	}
	for tier := range g.tiers {
		for range 1 + g.IntN(3) {
			g.tiers[tier] = append(g.tiers[tier], g.rule(tier, monotone))
		}
		for range 2 {
			g.data = append(g.data, g.fill(g.one("$P rdfs:subPropertyOf $H .", "$C rdfs:subClassOf $K .", "$P rdfs:domain $K .", "$P rdfs:range $K .",
				"$H a owl:TransitiveProperty .", "$H owl:inverseOf $H .", "$K owl:onProperty $P ; owl:someValuesFrom owl:Thing ."), tier))
		}
	}
	// Two restrictions on one property are subclasses of each other, which could lead downwards.
	seen := false
	g.data = slices.DeleteFunc(g.data, func(line string) bool {
		again := seen && strings.Contains(line, "onProperty")
		seen = seen || strings.Contains(line, "onProperty")
		return again
	})
	if g.IntN(3) == 0 {
		g.data = append(g.data, g.fill(g.one("$N owl:sameAs $N .", "$H a owl:FunctionalProperty ."), 0))
	}
	g.data = slices.Compact(slices.Sorted(slices.Values(g.data)))
	g.Shuffle(len(g.data), func(i, j int) { g.data[i], g.data[j] = g.data[j], g.data[i] })
	return g
}

// text returns the rules, in an order that says nothing of their tiers.
func (g *ruleSet) text() string {
	return rulePrefixes + strings.Join(slices.Sorted(slices.Values(slices.Concat(g.tiers[:]...))), "\n")
}

func turtleInput(lines []string) []host.Input {
	return []host.Input{{Path: "data.ttl", Reader: strings.NewReader(rulePrefixes + strings.Join(lines, "\n"))}}
}

func rulesInput(text string) []host.Input {
	return []host.Input{{Path: "rules.rq", Reader: strings.NewReader(text)}}
}

func triplesOf(t *testing.T, inputs []host.Input, options host.LoadOptions) (quads []rdf.Quad) {
	t.Helper()
	store, err := host.OpenSources(t.Context(), inputs, options)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	result, err := store.Query(t.Context(), "SELECT * { ?s ?p ?o }", host.QueryOptions{Device: "cpu"})
	if err != nil {
		t.Fatal(err)
	}
	all, err := collect(result)
	if err != nil {
		t.Fatal(err)
	}
	for _, row := range all.rows {
		quads = append(quads, rdf.Quad{Subject: row[0], Predicate: row[1], Object: row[2]})
	}
	return quads
}

// naive runs every rule up to each tier, whole and on the reference evaluator, in turn with a load that has no rules.
func (g *ruleSet) naive(t *testing.T, reasoning host.Reasoning) (quads []rdf.Quad) {
	lines := slices.Clone(g.data)
	closed := func() []rdf.Quad {
		return triplesOf(t, turtleInput(lines), host.LoadOptions{Reason: reasoning, Threads: 1})
	}
	quads = closed()
	for tier := range g.tiers {
		for before := 0; before < len(lines); {
			before = len(lines)
			for _, text := range slices.Concat(g.tiers[:tier+1]...) {
				query, err := sparql.Parse(rulePrefixes+text, sparql.Options{})
				if err != nil {
					t.Fatal(err)
				}
				made, ok := newWorld(quads).answer(query, host.QueryOptions{}, 1e8)
				if !ok {
					t.Fatalf("the reference cannot answer %s", text)
				}
				for _, row := range made.rows {
					if q := (rdf.Quad{Subject: row[0], Predicate: row[1], Object: row[2]}); !slices.Contains(quads, q) {
						quads, lines = append(quads, q), append(lines, q.String())
					}
				}
			}
			if before < len(lines) && reasoning != host.ReasonNone {
				quads = closed()
			}
		}
	}
	return quads
}

func (g *ruleSet) mustAgree(t *testing.T, what string, got, want []rdf.Quad) {
	t.Helper()
	signs := map[string]int{}
	for i, quads := range [][]rdf.Quad{got, want} {
		for _, q := range quads {
			signs[q.String()] += 1 - 2*i
		}
	}
	if maps.DeleteFunc(signs, func(_ string, sign int) bool { return sign == 0 }); len(signs) > 0 {
		t.Fatalf("%s has too many (1) or lacks (-1): %.1000s\n%s\n%s", what, fmt.Sprint(signs), g.text(), strings.Join(g.data, "\n"))
	}
}

// update deletes some statements and inserts them again, and holds the store against the naive closure after each step.
func (g *ruleSet) update(t *testing.T, path string, reasoning host.Reasoning) {
	writer, err := host.OpenWriter(t.Context(), path, host.WriterOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = writer.Close() }()
	all := g.data
	for _, step := range []struct {
		verb       string
		from, to   int
		thereafter []string
	}{{"DELETE", 0, 3, all[3:]}, {"INSERT", 1, 3, all[1:]}} {
		text := rulePrefixes + step.verb + " DATA { " + strings.Join(all[step.from:step.to], "\n") + " }"
		if _, err := writer.Update(t.Context(), text, host.UpdateOptions{}); err != nil {
			t.Fatalf("%s\n%v\n%s", text, err, g.text())
		}
		g.data = step.thereafter
		g.mustAgree(t, "after "+text+", the store", triplesOf(t, host.Files(path), host.LoadOptions{}), g.naive(t, reasoning))
	}
}

func checkRandomRules(t *testing.T, from, to uint64) {
	for _, reasoning := range []host.Reasoning{host.ReasonNone, host.ReasonRDFS, host.ReasonRDFSFull, host.ReasonOWLRL} {
		for seed := from; seed < to; seed++ {
			t.Run(fmt.Sprint(reasoning, "/", seed), func(t *testing.T) {
				g, path := newRuleSet(seed, seed%3 == 0), filepath.Join(t.TempDir(), "s.spk")
				want := g.naive(t, reasoning)
				options := host.LoadOptions{Reason: reasoning, Rules: rulesInput(g.text()), Threads: int(1 + seed%3)}
				if _, err := host.Load(t.Context(), path, turtleInput(g.data[:12]), options); err != nil {
					t.Fatalf("%v\n%s", err, g.text())
				}
				if _, err := host.Load(t.Context(), path, turtleInput(g.data[12:]), host.LoadOptions{Append: true}); err != nil {
					t.Fatalf("%v\n%s", err, g.text())
				}
				g.mustAgree(t, "the store", triplesOf(t, host.Files(path), host.LoadOptions{}), want)
				g.update(t, path, reasoning)
			})
		}
	}
}

func TestRandomRules(t *testing.T) { checkRandomRules(t, 0, 7) }

func TestManyRandomRules(t *testing.T) {
	need.Long(t)
	checkRandomRules(t, 7, 60)
}

// Each inferred triple has a proof whose every step the reference evaluator can repeat on
// the premises alone, and each such step is found forwards from any of its premises.
func TestStepsOfRandomRules(t *testing.T) {
	for seed := range uint64(25) {
		g, path := newRuleSet(seed, true), filepath.Join(t.TempDir(), "s.spk")
		if _, err := host.Load(t.Context(), path, turtleInput(g.data), host.LoadOptions{Rules: rulesInput(g.text())}); err != nil {
			t.Fatal(err)
		}
		store, err := load.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		g.checkSteps(t, store)
		if err := store.Close(); err != nil {
			t.Fatal(err)
		}
	}
}

func (g *ruleSet) checkSteps(t *testing.T, store *load.Store) {
	set, err := userrules.Parse(store.Rules)
	if err != nil || !set.Incremental() {
		t.Fatalf("%v\n%s", err, g.text())
	}
	quad := func(t index.Triple) rdf.Quad {
		of := func(id index.ID) rdf.Term { return term.Decode(store.Dict.AppendKey(nil, id)) }
		return rdf.Quad{Subject: of(t.S), Predicate: of(t.P), Object: of(t.O)}
	}
	proved, steps, forwards := map[index.Triple]bool{}, map[index.Triple][][]index.Triple{}, map[index.Triple][]index.Triple{}
	for _, p := range store.Graph.Predicates() {
		part, _ := store.Graph.Partition(p)
		for out, edge := part.Edges[index.Out].Arrays(), 0; edge < len(out.Neighbours); edge++ {
			triple := index.Triple{S: out.KeyOf(edge), P: p, O: out.Neighbours[edge]}
			proved[triple] = !part.IsInferred(edge)
			if err := set.Forward(t.Context(), store, []index.Triple{triple}, store.Dict.Lookup, func(head index.Triple) { forwards[triple] = append(forwards[triple], head) }); err != nil {
				t.Fatal(err)
			}
		}
	}
	for goal := range proved {
		err := set.Backward(t.Context(), store, goal, func(rule string, premises []index.Triple) bool {
			var line int
			_, _ = fmt.Sscanf(rule, "rules.rq:%d", &line)
			text, quads := strings.Split(g.text(), "\n")[line-1], []rdf.Quad{}
			for _, premise := range premises {
				if quads = append(quads, quad(premise)); !slices.Contains(forwards[premise], goal) {
					t.Fatalf("%s gives %s from %s, but not forwards\n%s", text, quad(goal), quad(premise), strings.Join(g.data, "\n"))
				}
			}
			query, _ := sparql.Parse(rulePrefixes+text, sparql.Options{})
			made, _ := newWorld(quads).answer(query, host.QueryOptions{}, 1e8)
			if want := quad(goal); !slices.ContainsFunc(made.rows, func(row []rdf.Term) bool {
				return slices.Equal(row, []rdf.Term{want.Subject, want.Predicate, want.Object})
			}) {
				t.Fatalf("%s does not give %s from %s", text, want, quads)
			}
			steps[goal] = append(steps[goal], premises)
			return true
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	for more := true; more; {
		more = false
		for goal, ways := range steps {
			for _, premises := range ways {
				if !proved[goal] && !slices.ContainsFunc(premises, func(t index.Triple) bool { return !proved[t] }) {
					proved[goal], more = true, true
				}
			}
		}
	}
	for goal, ok := range proved {
		if !ok {
			t.Fatalf("%s has no proof\n%s\n%s", quad(goal), g.text(), strings.Join(g.data, "\n"))
		}
	}
}
