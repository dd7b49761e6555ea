package host

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const rdfsAsRules = `
CONSTRUCT { ?x a ?c } WHERE { ?p rdfs:domain ?c . ?x ?p ?y }
CONSTRUCT { ?y a ?c } WHERE { ?p rdfs:range ?c . ?x ?p ?y }
CONSTRUCT { ?p rdfs:subPropertyOf ?r } WHERE { ?p rdfs:subPropertyOf ?q . ?q rdfs:subPropertyOf ?r }
CONSTRUCT { ?x ?q ?y } WHERE { ?p rdfs:subPropertyOf ?q . ?x ?p ?y }
CONSTRUCT { ?x a ?d } WHERE { ?c rdfs:subClassOf ?d . ?x a ?c }
CONSTRUCT { ?c rdfs:subClassOf ?e } WHERE { ?c rdfs:subClassOf ?d . ?d rdfs:subClassOf ?e }`

// BenchmarkRulesRDFS closes the file that SPRINKLE_BENCH_LUBM names under the RDFS rules, as a
// user's and as built in. It reports the ratio of the whole loads, and that of their reasoning.
func BenchmarkRulesRDFS(b *testing.B) {
	input, path := os.Getenv("SPRINKLE_BENCH_LUBM"), storePath(b)
	if input == "" {
		b.Skip("set SPRINKLE_BENCH_LUBM to the output of sprinkle gen lubm --axioms")
	}
	var inferred [2]int64
	var seconds [2][]float64
	load := func(i int, options LoadOptions) {
		options.Force = true
		report := mustLoad(b, path, Files(input), options)
		at := slices.IndexFunc(report.Phases, func(p PhaseTime) bool { return p.Phase == "reason" })
		inferred[i], seconds[i] = report.Inferred, append(seconds[i], report.Phases[at].Time.Seconds())
	}
	reportRatio(b, [2]string{"rules", "built-in"}, [2]func(){
		func() { load(0, withRules(rdfsAsRules, ReasonNone)) }, func() { load(1, LoadOptions{Reason: ReasonRDFS}) },
	})
	if inferred[0] != inferred[1] {
		b.Fatalf("the rules inferred %d triples, and the built-in ones %d", inferred[0], inferred[1])
	}
	median := func(i int) float64 { return slices.Sorted(slices.Values(seconds[i]))[len(seconds[i])/2] }
	b.ReportMetric(median(0), "rules-reason-s")
	b.ReportMetric(median(1), "built-in-reason-s")
	b.ReportMetric(median(0)/median(1), "reason-ratio")
}

// BenchmarkRulesGringo times a whole load, from text to a synced store, against gringo on the same facts with its output in a file.
func BenchmarkRulesGringo(b *testing.B) {
	if _, err := exec.LookPath("gringo"); err != nil {
		b.Skip("install gringo")
	}
	closure := [2]string{
		`CONSTRUCT { ?x :r ?y } { ?x :e ?y } CONSTRUCT { ?x :r ?z } { ?x :r ?y . ?y :e ?z }`,
		`r(X,Y) :- e(X,Y). r(X,Z) :- r(X,Y), e(Y,Z).`,
	}
	generation := [2]string{
		`CONSTRUCT { ?x :r ?y } { ?x :e ?p . ?y :e ?p FILTER(!sameTerm(?x, ?y)) } CONSTRUCT { ?x :r ?y } { ?x :e ?a . ?a :r ?b . ?y :e ?b }`,
		`r(X,Y) :- e(X,P), e(Y,P), X != Y. r(X,Y) :- e(X,A), r(A,B), e(Y,B).`,
	}
	random := func(nodes int) func(*rand.Rand, int) (int, int) {
		return func(r *rand.Rand, _ int) (int, int) { return r.IntN(nodes), r.IntN(nodes) }
	}
	for _, c := range []struct {
		name  string
		rules [2]string
		edges int
		edge  func(r *rand.Rand, i int) (from, to int)
	}{
		{"closure-random", closure, 10_000, random(1000)},
		{"closure-chain", closure, 2000, func(_ *rand.Rand, i int) (int, int) { return i, i + 1 }},
		{"generation-random", generation, 3000, random(1000)},
		{"generation-tree", generation, 3279, func(_ *rand.Rand, i int) (int, int) { return i + 1, i / 3 }},
	} {
		b.Run(c.name, func(b *testing.B) {
			var triples, facts strings.Builder
			for i, r := 0, rand.New(rand.NewPCG(1, 2)); i < c.edges; i++ {
				from, to := c.edge(r, i)
				fmt.Fprintf(&triples, "<e:%d> <e:e> <e:%d> .\n", from, to)
				fmt.Fprintf(&facts, "e(%d,%d).\n", from, to)
			}
			path := storePath(b)
			program := putFile(b, filepath.Join(b.TempDir(), "p.lp"), []byte(facts.String()+c.rules[1]))
			var report *LoadReport
			reportRatio(b, [2]string{"gringo", "load"}, [2]func(){func() {
				if err := exec.Command("sh", "-c", `gringo --text "$0" > "$0.out"`, program).Run(); err != nil {
					b.Fatal(err)
				}
			}, func() {
				options := withRules(c.rules[0], ReasonNone)
				options.Force = true
				report = mustLoad(b, path, textInput(triples.String()), options)
			}})
			if n := bytes.Count(fileBytes(b, program+".out"), []byte("r(")); int64(n) != report.Inferred {
				b.Fatalf("gringo derived %d facts, and the load %d", n, report.Inferred)
			}
			b.ReportMetric(float64(report.Inferred), "inferred")
		})
	}
}
