package path

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/index"
)

type ample struct{ free }

func (ample) Spare(int64) bool { return true }

// shape is an automaton whose states follow a predicate each.
type shape struct {
	name       string
	predicates []index.ID
	next       [][]int
	first      []int
	final      []int
}

var (
	plus   = shape{"p+", []index.ID{1}, [][]int{{0}}, []int{0}, []int{0}}
	shapes = []shape{
		plus,
		{"p", []index.ID{1}, [][]int{nil}, []int{0}, []int{0}},
		{"(p/q)+", []index.ID{1, 2}, [][]int{{1}, {0}}, []int{0}, []int{1}},
		{"p+/q*", []index.ID{1, 2}, [][]int{{0, 1}, {1}}, []int{0}, []int{0, 1}},
		{"(p|q/p)+", []index.ID{1, 2, 1}, [][]int{{0, 1}, {2}, {0, 1}}, []int{0, 1}, []int{0, 2}},
	}
)

func (s shape) relation(t testing.TB, triples []index.Triple, vertices int) *Relation {
	g := index.FromTriples(triples)
	walks := [2]*Automaton{{First: s.first}, {First: s.final}}
	for d, walk := range walks {
		walk.States = make([]State, len(s.predicates))
		for i, p := range s.predicates {
			part, err := g.Partition(p)
			if err != nil {
				t.Fatal(err)
			} else if part != nil {
				walk.States[i].Along = []*index.Adjacency{&part.Edges[d]}
			}
			walk.States[i].Final = slices.Contains(walks[1-d].First, i)
		}
	}
	for i, next := range s.next {
		walks[0].States[i].Next = next
		for _, j := range next {
			walks[1].States[j].Next = append(walks[1].States[j].Next, i)
		}
	}
	return &Relation{Walks: walks, Stored: index.ID(vertices), Memory: ample{}}
}

// pairs follows the shape over the triples until nothing changes.
func (s shape) pairs(triples []index.Triple) map[[2]index.ID]bool {
	type at struct {
		start, vertex index.ID
		state         int
	}
	leaving := map[index.ID][]index.Triple{}
	for _, e := range triples {
		leaving[e.S] = append(leaving[e.S], e)
	}
	seen, pairs := map[at]bool{}, map[[2]index.ID]bool{}
	var step func(start, from index.ID, states []int)
	step = func(start, from index.ID, states []int) {
		for _, state := range states {
			for _, e := range leaving[from] {
				if here := (at{start, e.O, state}); e.P == s.predicates[state] && !seen[here] {
					seen[here] = true
					if slices.Contains(s.final, state) {
						pairs[[2]index.ID{start, e.O}] = true
					}
					step(start, e.O, s.next[state])
				}
			}
		}
	}
	for start := range leaving {
		step(start, start, s.first)
	}
	return pairs
}

func searcher(r *Relation) *Searcher {
	s := r.Searcher(func() error { return nil })
	s.Stays = func(index.ID) (bool, error) { return true, nil }
	return s
}

func numbers(n int) []index.ID {
	ids := make([]index.ID, n)
	for i := range ids {
		ids[i] = index.ID(i + 1)
	}
	return ids
}

func TestEveryQuestionAgreesWithBruteForce(t *testing.T) {
	for seed := range uint64(120) {
		random := rand.New(rand.NewPCG(seed, 1))
		n, s := 2+random.IntN(100), shapes[seed%uint64(len(shapes))]
		var triples []index.Triple
		for range random.IntN(3 * n) {
			a, b := index.ID(1+random.IntN(n)), index.ID(1+random.IntN(n))
			if a < b && random.Uint64N(20) > seed%7 { // mostly one way, so that there are many components
				a, b = b, a
			}
			triples = append(triples, index.Triple{S: a, P: index.ID(1 + random.IntN(2)), O: b})
		}
		pairs, all := s.pairs(triples), numbers(n)
		for mode := range 16 {
			d, eager, nullable, targeted := index.Direction(mode&1), mode&2 != 0, mode&4 != 0, mode&8 != 0
			r := s.relation(t, triples, n)
			r.eager, r.Walks[0].Nullable, r.Walks[1].Nullable = eager, nullable, nullable
			if targeted {
				r.Targets = slices.DeleteFunc(numbers(n), func(id index.ID) bool { return id > 1 && random.IntN(8) > 0 })
			}
			linked := func(from, to index.ID) bool {
				pair := [2]index.ID{from, to}
				return r.isTarget(to) && (pairs[[2]index.ID{pair[d], pair[1-d]}] || nullable && from == to)
			}
			problem := disagreement(r, d, all, linked)
			if d == index.Out && !targeted && problem == "" {
				problem = miscovered(r, all, linked)
			}
			if problem != "" {
				t.Fatalf("seed %d, %s, mode %04b: %s", seed, s.name, mode, problem)
			}
		}
	}
}

func disagreement(r *Relation, d index.Direction, all []index.ID, linked func(from, to index.ID) bool) string {
	s, n := searcher(r), len(all)
	ends, counts, leads, links := make([][]index.ID, n), make([]uint64, n), make([]bool, n), make([]bool, n)
	_ = s.Ends(d, all, func(i int, ids []index.ID) error { ends[i] = append(ends[i], ids...); return nil })
	_, _ = s.Count(d, all, counts), s.Leads(d, all, leads)
	returns := make([]bool, n)
	if r.Targets == nil {
		_ = searcher(r).Returns(d, all, returns)
	}
	spreader, spread, wanted := searcher(r), map[index.ID]bool{}, map[index.ID]bool{}
	for i, from := range all {
		want := slices.DeleteFunc(slices.Clone(all), func(to index.ID) bool { return !linked(from, to) })
		if slices.Sort(ends[i]); !slices.Equal(ends[i], want) || counts[i] != uint64(len(want)) || leads[i] != (len(want) > 0) {
			return fmt.Sprintf("from %d: ends %v, count %d, leads %v; want %v", from, ends[i], counts[i], leads[i], want)
		}
		_ = spreader.Spread(d, all[i:i+1], func(ids []index.ID) error {
			for _, id := range ids {
				spread[id] = true
			}
			return nil
		})
		for _, id := range want {
			wanted[id] = true
		}
		if len(spread) != len(wanted) || slices.ContainsFunc(want, func(id index.ID) bool { return !spread[id] }) {
			return fmt.Sprintf("spread to %v, want %v", spread, wanted)
		}
		if r.Targets != nil {
			continue
		}
		if returns[i] != linked(from, from) {
			return fmt.Sprintf("returns to %d: %v", from, returns[i])
		}
		_ = s.Links(d, all, slices.Repeat(all[i:i+1], n), links)
		for j, got := range links {
			if got != linked(all[j], from) {
				return fmt.Sprintf("links %d to %d: %v", all[j], from, got)
			}
		}
	}
	return ""
}

func miscovered(r *Relation, all []index.ID, linked func(from, to index.ID) bool) string {
	var stays []index.ID
	if r.Walks[0].Nullable {
		stays = all
	}
	cover, err := r.Cover(stays, 1<<20, func() error { return nil })
	if cover == nil {
		return fmt.Sprint("no cover: ", err)
	}
	ends, times := make([][]index.ID, cover.Count), map[[2]index.ID]int{}
	for i, biclique := range cover.Bicliques[1] {
		ends[biclique] = append(ends[biclique], cover.Vertices[1][i])
	}
	for i, biclique := range cover.Bicliques[0] {
		for _, to := range ends[biclique] {
			times[[2]index.ID{cover.Vertices[0][i], to}]++
		}
	}
	for _, from := range all {
		for _, to := range all {
			if n := times[[2]index.ID{from, to}]; n > 1 || (n == 1) != linked(from, to) {
				return fmt.Sprintf("%d to %d is in %d bicliques", from, to, n)
			}
		}
	}
	return ""
}

// Work is counted, not timed. With a search for each start, it would grow with the square of each of these graphs.
func TestWorkFollowsTheGraph(t *testing.T) {
	const n = 20000
	random := rand.New(rand.NewPCG(1, 1))
	vertex := func() index.ID { return index.ID(1 + random.IntN(n)) }
	graphs := map[string]func(v index.ID) []index.ID{
		"chain":     func(v index.ID) []index.ID { return []index.ID{min(v+1, n)} },
		"deep tree": func(v index.ID) []index.ID { return []index.ID{v - min(v-1, index.ID(1+random.IntN(3)))} },
		"random":    func(index.ID) []index.ID { return []index.ID{vertex(), vertex(), vertex()} },
	}
	all, others := numbers(n), make([]index.ID, n)
	for i := range others {
		others[i] = vertex()
	}
	for _, name := range []string{"chain", "deep tree", "random"} {
		var triples []index.Triple
		for _, v := range all {
			for _, to := range graphs[name](v) {
				triples = append(triples, index.Triple{S: v, P: 1, O: to})
			}
		}
		if cover, err := plus.relation(t, triples, n).Cover(nil, 20*n, func() error { return nil }); cover == nil {
			t.Errorf("%s has no cover of 20 rows for each vertex: %v", name, err)
		}
		for d := range index.Direction(2) {
			for question, ask := range map[string]func(*Searcher) error{
				"links":  func(s *Searcher) error { return s.Links(d, all, others, make([]bool, n)) },
				"cycles": func(s *Searcher) error { return s.Returns(d, all, make([]bool, n)) },
				"count":  func(s *Searcher) error { return s.Count(d, all, make([]uint64, n)) },
				"leads": func(s *Searcher) error {
					s.Targets = []index.ID{n / 2}
					return s.Leads(d, all, make([]bool, n))
				},
				"ends among few": func(s *Searcher) error {
					s.Targets = []index.ID{n / 3, n / 2}
					return s.Ends(d, all, func(int, []index.ID) error { return nil })
				},
			} {
				s := searcher(plus.relation(t, triples, n))
				if err := ask(s); err != nil || s.Work() > 20*int64(len(triples)) {
					t.Errorf("%s, direction %d, %s: %d steps for %d edges, %v", name, d, question, s.Work(), len(triples), err)
				}
			}
		}
	}
}

func TestCyclesAroundAGiantComponent(t *testing.T) {
	const n = 5000
	random, all := rand.New(rand.NewPCG(1, 1)), numbers(n)
	var triples []index.Triple
	for _, v := range all {
		triples = append(triples, index.Triple{S: index.ID(1 + random.IntN(n)), P: 1, O: index.ID(1 + random.IntN(n))},
			index.Triple{S: v, P: 1, O: min(v^1+1, n)}, index.Triple{S: v, P: 1, O: index.ID(1 + random.IntN(n))})
		triples = triples[:len(triples)-random.IntN(3)]
	}
	for d := range index.Direction(2) {
		s, got, want := searcher(plus.relation(t, triples, n)), make([]bool, n), make([]bool, n)
		_, _ = s.Returns(d, all, got), searcher(plus.relation(t, triples, n)).Links(d, all, all, want)
		if !slices.Equal(got, want) || !slices.Contains(got, false) || !slices.ContainsFunc(all, s.cycles.barrier.has) {
			t.Errorf("direction %d: the answers differ, or no giant component was found", d)
		}
	}
}

func TestOneStartNeverPaysForTheComponents(t *testing.T) {
	var triples []index.Triple
	for _, v := range numbers(20000) {
		triples = append(triples, index.Triple{S: v, P: 1, O: v/2 + 1})
	}
	r := plus.relation(t, triples, 20000)
	s, linked := searcher(r), make([]bool, 1)
	if err := s.Links(index.Out, []index.ID{19999}, []index.ID{2}, linked); err != nil || !linked[0] || s.Work() > 100 || s.components(index.Out) != nil {
		t.Errorf("linked %v after %d steps, %v", linked[0], s.Work(), err)
	}
}
