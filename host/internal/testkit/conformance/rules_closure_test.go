package conformance

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// Updates keep the closure of random rules, and its triples have proofs in which those rules and the built-in ones take turns.
func TestRandomRulesAreKeptAndProved(t *testing.T) {
	for i, reasoning := range []host.Reasoning{host.ReasonNone, host.ReasonRDFS, host.ReasonRDFSFull, host.ReasonOWLRL} {
		for seed := range max(3, *closureSeeds) {
			t.Run(fmt.Sprint(reasoning, "/", seed), func(t *testing.T) {
				must := func(err error) {
					if t.Helper(); err != nil {
						t.Fatal(err)
					}
				}
				monotone := seed%3 != 2
				g, path := newRuleSet(uint64(4*seed+i), monotone), filepath.Join(t.TempDir(), "s.spk")
				late := slices.Clone(g.data[:4])
				g.data = g.data[4:]
				_, err := host.Load(t.Context(), path, turtleInput(g.data), host.LoadOptions{Reason: reasoning, Rules: rulesInput(g.text())})
				must(err)
				w, err := host.OpenWriter(t.Context(), path, host.WriterOptions{})
				must(err)
				defer func() { must(w.Close()) }()
				for _, line := range late {
					gone := g.data[g.IntN(len(g.data))]
					g.data = append(slices.DeleteFunc(g.data, func(other string) bool { return other == gone }), line)
					_, err := w.Update(t.Context(), rulePrefixes+"DELETE DATA { "+gone+" } ; INSERT DATA { "+strings.Join(g.data, " ")+" }", host.UpdateOptions{})
					must(err)
					g.mustAgree(t, "after deleting "+gone+" and inserting "+line+" the store", triplesOf(t, host.Files(path), host.LoadOptions{}),
						triplesOf(t, turtleInput(g.data), host.LoadOptions{Reason: reasoning, Rules: rulesInput(g.text())}))
				}
				store, err := w.Snapshot()
				must(err)
				defer func() { must(store.Close()) }()
				ours := slices.DeleteFunc(triplesOf(t, host.Files(path), host.LoadOptions{}), func(q rdf.Quad) bool { return !strings.HasPrefix(q.Subject.Value(), "http://e/") })
				asserted := triplesOf(t, turtleInput(g.data), host.LoadOptions{})
				for range 10 {
					q := ours[g.IntN(len(ours))]
					why, err := store.Why(t.Context(), q.String(), host.WhyOptions{})
					if err == nil {
						err = g.checkProof(why.Proof, asserted, monotone)
					}
					if err != nil {
						t.Fatalf("why %s: %v\n%s\n%s\n%s", q, err, why, g.text(), strings.Join(g.data, "\n"))
					}
				}
			})
		}
	}
}

// checkProof has the reference evaluator repeat each step of a user's rule on the premises alone, if the rules are monotone.
func (g *ruleSet) checkProof(p *host.Proof, asserted []rdf.Quad, monotone bool) error {
	triple := func(p *host.Proof) rdf.Quad {
		return rdf.Quad{Subject: p.Subject, Predicate: p.Predicate, Object: p.Object}
	}
	if slices.Contains(asserted, triple(p)) != (p.Rule == "") {
		return fmt.Errorf("%s has the rule %q", triple(p), p.Rule)
	}
	var premises []rdf.Quad
	for _, premise := range p.Premises {
		if err := g.checkProof(premise, asserted, monotone); err != nil {
			return err
		}
		premises = append(premises, triple(premise))
	}
	var line int
	if _, _ = fmt.Sscanf(p.Rule, "rules.rq:%d", &line); line == 0 || !monotone {
		return nil
	}
	query, err := sparql.Parse(rulePrefixes+strings.Split(g.text(), "\n")[line-1], sparql.Options{})
	if err != nil {
		return err
	}
	made, _ := newWorld(premises).answer(query, host.QueryOptions{}, 1e8)
	if !slices.ContainsFunc(made.rows, func(row []rdf.Term) bool { return slices.Equal(row, []rdf.Term{p.Subject, p.Predicate, p.Object}) }) {
		return fmt.Errorf("%s does not give %s from %s", p.Rule, triple(p), premises)
	}
	return nil
}
