package match

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/kernels"
)

// countFromLeaves counts a connected pattern that way, whatever it costs.
func countFromLeaves(t *testing.T, m *Matcher) (uint64, error) {
	planned, err := m.parts[0].program(countRows)
	if err != nil {
		t.Fatal(err)
	}
	return m.parts[0].countFromLeaves(t.Context(), planned, 0)
}

func TestAcyclicCountsMatchBruteForce(t *testing.T) {
	compared := 0
	for seed := range 6000 {
		r := rand.New(rand.NewPCG(uint64(seed), 3))
		w := randomWorld(r, 2+r.IntN(20), r.IntN(80))
		p := w.randomPattern(r)
		if seed%2 == 0 {
			p.Triples, p.Output, p.Restrictions = nil, nil, nil
			for v := range 1 + r.IntN(5) {
				ends, turn := [2]Node{{Var: r.IntN(v + 1)}, {Var: v + 1}}, r.IntN(2)
				if p.Triples = append(p.Triples, Triple{ends[turn], Node{ID: oneOf(r, w.predicates)}, ends[1-turn]}); r.IntN(4) == 0 {
					p.Restrictions = append(p.Restrictions, w.randomRestriction(r, r.IntN(v+2)))
				}
			}
		}
		p.Given = nil
		m := onCPU(t, w.graph, p)
		if len(m.parts) > 1 || m.isEmpty() || math.IsInf(m.parts[0].acyclicWork(), 1) {
			continue
		}
		want, steps := uint64(0), 100_000
		if !bruteForce(w.triples, &p, map[Var]index.ID{}, &steps, func(map[Var]index.ID) { want++ }) {
			continue
		}
		if got, err := countFromLeaves(t, m); got != want || err != nil {
			t.Fatalf("seed %d: %+v: %d, %v; want %d", seed, p, got, err, want)
		}
		compared += int(min(want, 1))
	}
	if compared < 1000 {
		t.Errorf("only %d patterns have solutions", compared)
	}
}

func TestCountsOfLongPathsDoNotListThem(t *testing.T) {
	m := onCPU(t, clique(100), Pattern{Triples: path(8)})
	if n, err := m.Count(t.Context()); n != 1e18 || err != nil {
		t.Errorf("8 edges: %d, %v", n, err)
	}
	if r := m.Report(); r.Backend != "cpu" || len(r.Joins) != 1 || len(r.Joins[0].Triples) != 8 || r.Joins[0].Rows != 1e18 {
		t.Errorf("report: %+v", r)
	}
	if _, err := onCPU(t, clique(100), Pattern{Triples: path(9)}).Count(t.Context()); !errors.Is(err, kernels.ErrCountOverflow) {
		t.Errorf("9 edges: %v", err)
	}
}

func TestABranchOfTooManyPathsThatNothingReachesIsNoOverflow(t *testing.T) {
	triples := []index.Triple{{S: 500, P: 1, O: 500}}
	for i := range index.ID(100 * 100) {
		triples = append(triples, index.Triple{S: 2 + i/100, P: 1, O: 2 + i%100})
	}
	m := onCPU(t, index.FromTriples(triples), Pattern{Triples: path(15), Restrictions: []Restriction{{Var: 1, IDs: []index.ID{500}}}})
	if n, err := countFromLeaves(t, m); n != 1 || err != nil {
		t.Errorf("got %d, %v; want 1", n, err)
	}
}
