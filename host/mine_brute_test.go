package host_test

import (
	"fmt"
	"maps"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// A tinyGraph has sets of vertices as masks. Vertices 0 to 11 are IRIs, 12 and 13 are
// blank, and the next five are the numbers 0 to 4.
type tinyGraph struct {
	edges   [3][][2]int
	classes [2]uint32
	turtle  string
}

const tinyIRIs, tinyNodes, tinyNumbers = 12, 14, 5

func randomTinyGraph(r *rand.Rand) (g tinyGraph) {
	name := func(v int) string {
		switch {
		case v < tinyIRIs:
			return fmt.Sprint(":v", v)
		case v < tinyNodes:
			return fmt.Sprint("_:b", v)
		}
		return fmt.Sprint(v - tinyNodes)
	}
	for p := range g.edges {
		for range 6 + r.IntN(14) {
			s, o := r.IntN(tinyNodes), r.IntN(tinyNodes)
			if p == 2 {
				o = tinyNodes + r.IntN(tinyNumbers)
			}
			g.edges[p] = append(g.edges[p], [2]int{s, o})
			g.turtle += fmt.Sprintf("%s :p%d %s .\n", name(s), p, name(o))
		}
	}
	for v := range tinyNodes {
		for c := range g.classes {
			if v < tinyIRIs && r.IntN(2) == 0 || v >= tinyIRIs && r.IntN(3) == 0 {
				g.classes[c] |= 1 << v
				g.turtle += fmt.Sprintf("%s a :C%d .\n", name(v), c)
			}
		}
	}
	return g
}

// language returns what the patterns of each size match, with nothing pruned. A label
// is twice a predicate, plus one if inverse, and back is the one that may not be taken.
func (g *tinyGraph) language(depth, conditions, back int) []map[uint32]bool {
	sets := make([]map[uint32]bool, conditions+1)
	for size := range sets {
		sets[size] = map[uint32]bool{}
	}
	for _, members := range g.classes {
		sets[1][members] = true
	}
	for label := range 2 * len(g.edges) {
		if depth == 0 || label == back {
			continue
		}
		ends := g.language(depth-1, conditions, label^1)
		ends[1][^uint32(0)] = true
		for v := range tinyIRIs {
			ends[1][1<<v] = true
		}
		for n := range tinyNumbers {
			is := uint32(1) << (tinyNodes + n)
			ends[1][is], ends[1][-is], ends[1][2*is-1<<tinyNodes] = true, true, true
		}
		for size := range ends {
			for end := range ends[size] {
				var from uint32
				for _, e := range g.edges[label/2] {
					from |= end >> e[1-label%2] & 1 << e[label%2]
				}
				sets[size][from] = true
			}
		}
	}
	for size := 2; size <= conditions; size++ {
		for small := 1; 2*small <= size; small++ {
			for a := range sets[small] {
				for b := range sets[size-small] {
					sets[size][a&b] = true
				}
			}
		}
	}
	return sets
}

// bruteForce returns the sets of entities that should have a pattern, with its size.
func (g *tinyGraph) bruteForce(o host.MineOptions, targets, against uint32) map[uint32]int {
	count := bits.OnesCount32
	smallest := map[uint32]int{}
	for size, sets := range g.language(o.Depth, o.Conditions, -1) {
		for set := range sets {
			if set &= targets | against; smallest[set] == 0 && float64(count(set&targets)) >= o.MinSupport*float64(count(targets)) {
				smallest[set] = size
			}
		}
	}
	score := func(set uint32) int { return count(set&targets)*count(against) - count(set&against)*count(targets) }
	want := maps.Clone(smallest)
	for set, size := range smallest {
		for other, otherSize := range smallest {
			if against != 0 && otherSize < size && set&^other == 0 && score(other) >= score(set) {
				delete(want, set)
			}
		}
	}
	return want
}

func conditionsIn(p host.TreePattern) (n int) {
	for _, e := range p.Edges {
		n += conditionsIn(e.To)
	}
	return max(n, 1)
}

func TestMineFindsWhatBruteForceDoes(t *testing.T) {
	compared := 0
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 5))
		g := randomTinyGraph(r)
		opts := host.MineOptions{Depth: 1 + r.IntN(3), Conditions: 1 + r.IntN(3), MinSupport: float64(1+r.IntN(4)) / 8, Top: 100_000}
		var targets, against uint32
		position := map[rdf.Term]int{}
		for v := range tinyIRIs {
			entity := rdf.IRI(fmt.Sprint("http://e/v", v))
			position[entity] = v
			switch {
			case !strings.Contains(g.turtle, fmt.Sprint(":v", v, " ")):
			case v < 7:
				targets, opts.Targets = targets|1<<v, append(opts.Targets, entity)
			case seed%2 == 0:
				against, opts.Against = against|1<<v, append(opts.Against, entity)
			}
		}
		store := minedStore(t, g.turtle)
		result := mustMine(t, store, opts)
		got := map[uint32]int{}
		for _, p := range result.Patterns {
			var set uint32
			for entity := range rootsOf(t, store, p.SPARQL, "cpu") {
				if v, ok := position[entity]; ok {
					set |= 1 << v & (targets | against)
				}
			}
			if int(p.Support) != bits.OnesCount32(set&targets) || int(p.Against) != bits.OnesCount32(set&against) {
				t.Fatalf("seed %d: %s has %d and %d, but its query finds %012b", seed, p.Text, p.Support, p.Against, set)
			}
			if size := conditionsIn(p.Tree); got[set] > 0 && got[set]+size > 2 {
				t.Fatalf("seed %d: %s has the matches of an earlier pattern", seed, p.Text)
			}
			got[set] = conditionsIn(p.Tree)
		}
		if want := g.bruteForce(opts, targets, against); !maps.Equal(got, want) {
			t.Fatalf("seed %d (narrowed: %v): found the sets and sizes\n%v, want\n%v", seed, result.Narrowed, got, want)
		}
		compared += len(got)

		opts.Top = 1 + r.IntN(8)
		top := mustMine(t, store, opts)
		if want := result.Patterns[:min(opts.Top, len(result.Patterns))]; !reflect.DeepEqual(top.Patterns, want) || top.More != (len(want) < len(result.Patterns)) {
			t.Fatalf("seed %d: the top %d are not the first of all", seed, opts.Top)
		}
	}
	if compared < 500 {
		t.Errorf("compared only %d patterns", compared)
	}
}
