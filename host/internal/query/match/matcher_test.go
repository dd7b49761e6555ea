package match

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
)

var strategies = []Strategy{Auto, Sprinkle, BitMat, Naive}

// solve returns the rows of a pattern, each after its origin if it is probed.
func solve(t *testing.T, g *index.Graph, p Pattern, o Options, given [][]index.ID) bag {
	t.Helper()
	m, err := New(g, p, o)
	if err != nil {
		t.Fatal(err)
	}
	defer m.Close()
	got := bag{}
	var mu sync.Mutex
	collect := func(worker int, b Batch) error {
		mu.Lock()
		defer mu.Unlock()
		if worker >= max(1, o.Workers) || b.Rows == 0 {
			return fmt.Errorf("worker %d sent %d rows", worker, b.Rows)
		}
		for i := range b.Rows {
			var row []index.ID
			if given != nil {
				row = append(row, b.Origin[i])
			}
			for _, c := range b.Columns {
				row = append(row, c[i])
			}
			got.add(row)
		}
		return nil
	}
	if given != nil {
		err = m.Probe(t.Context(), len(given[0]), given, func(b Batch) error { return collect(0, b) })
	} else if err = m.Run(t.Context(), collect); err == nil && !p.Distinct {
		var n uint64
		if n, err = m.Count(t.Context()); n != got.size() {
			t.Errorf("%+v: counted %d, listed %d", p, n, got.size())
		}
	}
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	return got
}

func holdAgainstBruteForce(t *testing.T, cases int, chooser func(*rand.Rand) kernels.Chooser) {
	withRows := 0
	for seed := range cases {
		r := rand.New(rand.NewPCG(uint64(seed), 1))
		w := randomWorld(r, 1+r.IntN(1<<(2+r.IntN(5))), r.IntN(200))
		p := w.randomPattern(r)
		var given [][]index.ID
		rows := 1
		if len(p.Given) > 0 {
			rows, given = 1+r.IntN(20), make([][]index.ID, len(p.Given))
		}
		want, steps, done := bag{}, 300_000, true
		for i := range rows {
			bound := map[Var]index.ID{}
			for c, v := range p.Given {
				bound[v] = w.vertex(r)
				given[c] = append(given[c], bound[v])
			}
			done = done && bruteForce(w.triples, &p, bound, &steps, func(solution map[Var]index.ID) {
				var row []index.ID
				if given != nil {
					row = append(row, index.ID(i))
				}
				for _, v := range p.Output {
					row = append(row, solution[v])
				}
				want.add(row)
			})
		}
		if !done {
			continue
		}
		withRows += min(1, len(want))
		for _, strategy := range strategies {
			got := solve(t, w.graph, p, Options{Strategy: strategy, Chooser: chooser(r), Workers: 1 + seed%3, Timed: seed%2 == 0}, given)
			if !got.sameRows(want) || !p.Distinct && !maps.Equal(got, want) {
				t.Fatalf("seed %d, strategy %d: %+v\ngot  %v\nwant %v", seed, strategy, p, got, want)
			}
		}
	}
	if withRows < cases/3 {
		t.Errorf("only %d of %d cases have solutions", withRows, cases)
	}
}

func TestRandomPatternsMatchBruteForceOnCPU(t *testing.T) {
	holdAgainstBruteForce(t, 1500, func(*rand.Rand) kernels.Chooser { return cpuref.New() })
}

func TestRandomPatternsMatchBruteForceOnOpenCL(t *testing.T) {
	var devices gpu.Devices
	defer devices.Close()
	chooser, err := devices.Chooser(gpu.Options{Device: "opencl", CPU: cpuref.New()})
	if err != nil {
		need.Missing(t, "no OpenCL device: "+err.Error())
	}
	holdAgainstBruteForce(t, 200, func(*rand.Rand) kernels.Chooser { return chooser })
}

func TestNoRowIsLostOrRepeatedWhenTheDeviceFails(t *testing.T) {
	holdAgainstBruteForce(t, 600, func(r *rand.Rand) kernels.Chooser {
		return &failing{Backend: cpuref.New(), left: r.IntN(1 << r.IntN(9))}
	})
}

// These graphs are large enough for morsels, shared tasks, bitmaps and the sprinkling of trees.
func TestStrategiesAgreeOnLargeGraphs(t *testing.T) {
	compared := 0
	for seed := range 6 {
		r := rand.New(rand.NewPCG(uint64(seed), 2))
		w := randomWorld(r, 500<<seed, 30_000)
		for range 25 {
			p := w.randomPattern(r)
			p.Given, p.Output = nil, p.Output[:min(len(p.Output), 1+seed%2)]
			naive := Options{Strategy: Naive, Chooser: cpuref.New()}
			if m, _ := New(w.graph, p, naive); !staysSmall(t, m) {
				continue
			}
			want := solve(t, w.graph, p, naive, nil)
			compared++
			for _, strategy := range strategies[:3] {
				got := solve(t, w.graph, p, Options{Strategy: strategy, Chooser: cpuref.New(), Workers: 4}, nil)
				if !got.sameRows(want) || !p.Distinct && !maps.Equal(got, want) {
					t.Fatalf("seed %d, strategy %d: %v: %d rows, want %d", seed, strategy, p.Triples, got.size(), want.size())
				}
			}
		}
	}
	if compared < 50 {
		t.Errorf("only %d patterns were small enough to compare", compared)
	}
}

// staysSmall reports whether a matcher's joins are all small, giving up on it when one is not.
func staysSmall(t *testing.T, m *Matcher) bool {
	m.options.Chooser = &failing{Backend: cpuref.New(), left: 60, batch: emitRows, alone: true}
	m.parts[0].distinct = false
	err := m.Run(t.Context(), func(int, Batch) error { return nil })
	if err != nil && !errors.Is(err, kernels.ErrDevice) {
		t.Fatal(err)
	}
	return err == nil
}

// clique has an edge of predicate 1 between every two of n vertices.
func clique(n index.ID) *index.Graph {
	var triples []index.Triple
	for i := range n * n {
		triples = append(triples, index.Triple{S: 2 + i/n, P: 1, O: 2 + i%n})
	}
	return index.FromTriples(triples)
}

func path(length int) (triples []Triple) {
	for i := range length {
		triples = append(triples, Triple{Node{Var: i}, Node{ID: 1}, Node{Var: i + 1}})
	}
	return triples
}

func onCPU(t *testing.T, g *index.Graph, p Pattern) *Matcher {
	t.Helper()
	m, err := New(g, p, Options{Chooser: cpuref.New(), Workers: 3})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEndlessJoinsStop(t *testing.T) {
	m := onCPU(t, clique(100), Pattern{Triples: path(9), Output: []Var{0, 9}})
	enough := errors.New("enough")
	if err := m.Run(t.Context(), func(int, Batch) error { return enough }); !errors.Is(err, enough) {
		t.Errorf("an error from emit came back as %v", err)
	}
	ctx, cancel := context.WithCancelCause(t.Context())
	if err := m.Run(ctx, func(int, Batch) error { cancel(enough); return nil }); !errors.Is(err, enough) {
		t.Errorf("a cancelled run gave %v", err)
	}
	if _, err := m.Count(ctx); !errors.Is(err, enough) {
		t.Errorf("a cancelled count gave %v", err)
	}
}

func TestDistinctRootsDoNotListPaths(t *testing.T) {
	p := Pattern{Triples: path(12), Output: []Var{3}, Distinct: true}
	if got := firstColumn(t, onCPU(t, clique(100), p)); len(got) != 100 {
		t.Errorf("%d rows, want 100", len(got))
	}
}

func firstColumn(t *testing.T, m *Matcher) (ids []index.ID) {
	t.Helper()
	m.options.Workers = 1
	if err := m.Run(t.Context(), func(_ int, b Batch) error {
		ids = append(ids, b.Columns[0]...)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return ids
}

func TestCountsMultiplyOutAndRefuseToOverflow(t *testing.T) {
	star := func(arms int) (p Pattern) {
		for i := range arms {
			p.Triples = append(p.Triples, Triple{Node{Var: 0}, Node{ID: 1}, Node{Var: 1 + i}})
		}
		return p
	}
	if n, err := onCPU(t, clique(100), star(8)).Count(t.Context()); n != 1e18 || err != nil {
		t.Errorf("8 arms: %d, %v", n, err)
	}
	if _, err := onCPU(t, clique(100), star(9)).Count(t.Context()); !errors.Is(err, kernels.ErrCountOverflow) {
		t.Errorf("9 arms: %v", err)
	}
}

func TestLargeCrossProductsStream(t *testing.T) {
	apart := func(v Var) Triple { return Triple{Node{Var: v}, Node{ID: 1}, Node{Var: v + 1}} }
	p := Pattern{Triples: []Triple{apart(0), apart(2)}, Given: []Var{0}, Output: []Var{3, 1, 2}}
	p.Restrictions = []Restriction{{Var: 1, IDs: []index.ID{5, 6}}}
	const n = 800 // n*n rows of two columns are more than a product holds
	rows, sum := 0, 0
	err := onCPU(t, clique(n), p).Probe(t.Context(), 1, [][]index.ID{{2}}, func(b Batch) error {
		for i := range b.Rows {
			rows, sum = rows+1, sum+int(b.Columns[0][i]*b.Columns[1][i]*b.Columns[2][i])
		}
		return nil
	})
	if ids := n * (n + 3) / 2; err != nil || rows != 2*n*n || sum != 11*ids*ids {
		t.Errorf("%d rows with sum %d, %v", rows, sum, err)
	}
}

func TestReportShowsCandidatesAndRows(t *testing.T) {
	const knows, is, cat = 1, 2, 3
	g := index.FromTriples([]index.Triple{
		{S: 10, P: knows, O: 11}, {S: 12, P: knows, O: 13}, {S: 14, P: knows, O: 13}, {S: 15, P: knows, O: 16},
		{S: 13, P: is, O: cat}, {S: 17, P: is, O: cat},
	})
	p := Pattern{Triples: append(path(1), Triple{Node{Var: 1}, Node{ID: is}, Node{ID: cat}}), Output: []Var{0}}
	for strategy, want := range map[Strategy][]uint64{Sprinkle: {1, 2}, Naive: {4, 4, 2}} {
		m, _ := New(g, p, Options{Strategy: strategy, Chooser: cpuref.New()})
		firstColumn(t, m)
		report := m.Report()
		var rows []uint64
		for _, j := range report.Joins {
			rows = append(rows, j.Rows)
		}
		candidates := map[Var]int{}
		for _, s := range report.Sprinkles {
			candidates[s.Var] = s.Candidates
		}
		wantCandidates := map[Strategy]map[Var]int{Sprinkle: {0: 2, 1: 1}}[strategy]
		if report.Backend != "cpu" || !slices.Equal(rows, want) || !maps.Equal(candidates, wantCandidates) {
			t.Errorf("strategy %d: %+v", strategy, report)
		}
	}
}

func TestAPatternOfThousandsOfTriplesIsPlannedAndRun(t *testing.T) {
	p := Pattern{Triples: path(2000), Output: []Var{0, 2000}}
	slices.Reverse(p.Triples[1:])
	for _, strategy := range []Strategy{Auto, BitMat} {
		got := solve(t, clique(1), p, Options{Strategy: strategy, Chooser: cpuref.New()}, nil)
		if !maps.Equal(got, bag{"[2 2]": 1}) {
			t.Errorf("strategy %d: %v", strategy, got)
		}
	}
}
