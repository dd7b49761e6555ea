package match

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/sprinkledb/sprinkle/cpuref"
	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
)

func (w *world) randomTree(r *rand.Rand) Pattern {
	p, vars := Pattern{Distinct: true}, 1
	for range 1 + r.IntN(5) {
		t := Triple{S: Node{Var: r.IntN(vars)}, P: Node{ID: oneOf(r, w.triples).P}, O: Node{ID: w.vertex(r)}}
		if r.IntN(5) > 0 {
			t.O, vars = Node{Var: vars}, vars+1
		}
		if r.IntN(3) == 0 {
			t.S, t.O = t.O, t.S
		}
		p.Triples = append(p.Triples, t)
	}
	if known := oneOf(r, w.triples); r.IntN(8) == 0 {
		p.Triples = append(p.Triples, Triple{Node{ID: known.S}, Node{ID: known.P}, Node{ID: known.O + r.Uint32N(2)}})
	}
	for range r.IntN(3) {
		p.Restrictions = append(p.Restrictions, w.randomRestriction(r, r.IntN(vars)))
	}
	p.Output = []Var{r.IntN(vars)}[:min(1, r.IntN(8))]
	return p
}

func holdTreeAgainstSprinkle(t *testing.T, cases int, chooser kernels.Chooser) {
	withRows := 0
	for seed := range cases {
		r := rand.New(rand.NewPCG(uint64(seed), 2))
		vertices := 2 + r.IntN(1<<(2+r.IntN(9)))
		w := randomWorld(r, vertices, 1+r.IntN(8*vertices))
		p := w.randomTree(r)
		var given [][]index.ID
		if len(p.Output) > 0 && seed%5 == 0 {
			p.Given, p.Output, given = p.Output, nil, [][]index.ID{{w.vertex(r), w.vertex(r), w.vertex(r)}}
		}
		want := solve(t, w.graph, p, Options{Strategy: Sprinkle, Chooser: cpuref.New()}, given)
		got := solve(t, w.graph, p, Options{Strategy: Tree, Chooser: chooser, Workers: 2, TreeLevels: 2 + seed%2}, given)
		if withRows += min(1, len(want)); !got.sameRows(want) {
			t.Fatalf("seed %d: %+v\ngot  %v\nwant %v", seed, p, got, want)
		}
	}
	if withRows < cases/5 {
		t.Errorf("only %d of %d cases have solutions", withRows, cases)
	}
}

func TestTreeAgreesWithSprinkleOnCPU(t *testing.T) { holdTreeAgainstSprinkle(t, 400, cpuref.New()) }

func TestTreeAgreesWithSprinkleOnOpenCL(t *testing.T) {
	var devices gpu.Devices
	defer devices.Close()
	chooser, err := devices.Chooser(gpu.Options{Device: "opencl", Memory: gpu.MinMemory, CPU: cpuref.New()})
	if err != nil {
		need.Missing(t, err.Error())
	}
	holdTreeAgainstSprinkle(t, 60, chooser)
}

func TestTreeSaysWhyAPatternIsNoTree(t *testing.T) {
	edge := func(s, o Var) Triple { return Triple{Node{Var: s}, Node{ID: 1}, Node{Var: o}} }
	for want, p := range map[error]Pattern{
		errPredicate: {Triples: []Triple{{Node{Var: 0}, Node{Var: 1}, Node{ID: 1}}}, Output: []Var{0}, Distinct: true},
		errManyRoots: {Triples: []Triple{edge(0, 1)}, Output: []Var{0, 1}, Distinct: true},
		errRepeats:   {Triples: []Triple{edge(0, 1)}, Output: []Var{0}},
		errCycle:     {Triples: []Triple{edge(0, 1), edge(1, 2), edge(0, 2)}, Output: []Var{0}, Distinct: true},
		errApart:     {Triples: []Triple{edge(0, 1), edge(2, 3)}, Output: []Var{0}, Distinct: true},
	} {
		if _, err := New(clique(3), p, Options{Strategy: Tree, Chooser: cpuref.New()}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
