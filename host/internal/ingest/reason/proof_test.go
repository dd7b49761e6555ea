package reason

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

// proofTable is naiveTable with a line for each rule that a proof may name.
func proofTable(regime Regime) (lines []string) {
	names := strings.NewReplacer("axioms ", "axiom ", "cmp ", "axiom ")
	if regime == OWLRL {
		names = strings.NewReplacer("rdfs2 ", "prp-dom ", "rdfs3 ", "prp-rng ", "rdfs5 ", "scm-spo ", "rdfs7 ", "prp-spo1 ", "rdfs9 ", "cax-sco ", "rdfs11 ", "scm-sco ")
	}
	for _, line := range naiveTable(regime) {
		// The tables take two steps to make terms equal, so that they can tell a contradiction.
		if before, head, ok := strings.Cut(line, "=> "); ok && strings.Contains(head, " equals ") {
			ends := strings.Fields(head)
			line = fmt.Sprintf("%s, %s ~ %s => %[2]s owl:sameAs %[3]s", before, ends[0], ends[2])
		}
		if !strings.Contains(line, "=> false") && !strings.Contains(line, " equals ") {
			lines = append(lines, names.Replace(line))
		}
	}
	return lines
}

func (f *fixture) newNaive(facts ...index.Triple) *naive {
	n := &naive{fixture: f, has: map[[3]int]bool{}, byPredicate: map[int][][3]int{}}
	for _, t := range facts {
		n.add([3]int{int(t.S), int(t.P), int(t.O)})
	}
	return n
}

// step returns what rules give in one step.
func (n *naive) step(rules []naiveRule) map[index.Triple]bool {
	heads := map[index.Triple]bool{}
	n.conclude = func(t [3]int) { heads[index.Triple{S: index.ID(t[0]), P: index.ID(t[1]), O: index.ID(t[2])}] = true }
	for _, r := range rules {
		n.apply(r, 0, [16]int{})
	}
	return heads
}

// depths returns the round of a naive fixpoint in which each fact first comes, or nil if there are too many.
func (f *fixture) depths(rules []naiveRule) map[index.Triple]int {
	n, depths := f.newNaive(listOf(f.asserted)...), map[index.Triple]int{}
	for _, t := range listOf(f.asserted) {
		depths[t] = 0
	}
	for round, size := 1, -1; size < len(depths); round++ {
		if size = len(depths); size > 600 {
			return nil
		}
		for t := range n.step(rules) {
			if _, known := depths[t]; !known {
				depths[t] = round
				n.add([3]int{int(t.S), int(t.P), int(t.O)})
			}
		}
	}
	return depths
}

// check returns a proof's depth, or an error if a step is not an instance of the rule that it names.
func (f *fixture) check(p *Proof, rules []naiveRule) (depth int, _ error) {
	if p.Rule == "" {
		if !f.asserted.Has(p.Fact) {
			return 0, fmt.Errorf("%s is not asserted", f.text(p.Fact))
		}
		return 0, nil
	}
	var premises []index.Triple
	for _, premise := range p.Premises {
		below, err := f.check(premise, rules)
		if err != nil {
			return 0, err
		}
		premises, depth = append(premises, premise.Fact), max(depth, below)
	}
	named := slices.DeleteFunc(slices.Clone(rules), func(r naiveRule) bool { return r.name != p.Rule })
	if !f.newNaive(premises...).step(named)[p.Fact] {
		return 0, fmt.Errorf("%s does not give %s from\n%s", p.Rule, f.text(p.Fact), f.text(premises...))
	}
	return depth + 1, nil
}

func TestProofsAreSoundAndShallowest(t *testing.T) {
	for regime, usual := range map[Regime]int{RDFS: 60, RDFSFull: 10, OWLRL: 60} {
		table, proofs := proofTable(regime), 0
		eachSeed(usual, func(seed int) {
			quads := randomGraph(regime, seed)
			f, s := newFixture(regime, quads), Settings{Regime: regime, NamedClassesOnly: seed%3 == 1}
			rules := f.naiveRules(table)
			depths := f.depths(rules)
			if depths == nil {
				return
			}
			if seed%4 == 3 {
				s.Trusted = f.encode(quads[:len(quads)/2])
			}
			result := f.close(t, Options{Trusted: s.Trusted, Unchecked: true})
			if s.NamedClassesOnly {
				if err := result.KeepNamedClasses(f.dict, nil); err != nil {
					t.Fatal(err)
				}
			}
			g := newLists(newWorkers(t.Context(), Options{}), newNames(f.dict), f.asserted, result.Inferred)
			inferred := listOf(result.Inferred)
			slices.SortFunc(inferred, func(a, b index.Triple) int {
				return slices.Compare([]int{depths[b], int(a.S), int(a.P), int(a.O)}, []int{depths[a], int(b.S), int(b.P), int(b.O)})
			})
			// The deepest are all tried, and fewer and fewer of the others.
			for i := 0; i < len(inferred); i += 1 + i/3 {
				proofs++
				proof, shallowest, err := Prove(t.Context(), g, s, nil, inferred[i])
				depth := 0
				if err == nil {
					depth, err = f.check(proof, rules)
				}
				// The table believes all schema, so it may know of a shorter way.
				if want := depths[inferred[i]]; err == nil && (!shallowest || depth != want && s.Trusted == nil) {
					err = fmt.Errorf("its depth is %d, want %d; shallowest is %v", depth, want, shallowest)
				}
				if err != nil {
					t.Fatalf("regime %d, seed %d:\n%s\nthe proof of %s: %v", regime, seed, f.text(listOf(f.asserted)...), f.text(inferred[i]), err)
				}
			}
		})
		t.Logf("regime %d: %d proofs", regime, proofs)
	}
}
