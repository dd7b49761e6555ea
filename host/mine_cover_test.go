package host_test

import (
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

// A town has people with pets, friends and ages, as plain slices that a test can judge by.
type town struct {
	store      *host.Store
	cats, dogs []int
	age        []int
	friends    [][]int
}

func randomTown(t *testing.T, r *rand.Rand, people int) (w town) {
	var b strings.Builder
	for i := range people {
		w.cats, w.dogs, w.age = append(w.cats, r.IntN(5)), append(w.dogs, r.IntN(2)), append(w.age, r.IntN(8))
		w.friends = append(w.friends, r.Perm(people)[:r.IntN(3)])
		fmt.Fprintf(&b, ":p%d :age %d%s%s", i, w.age[i], strings.Repeat("; :has [a :Cat]", w.cats[i]), strings.Repeat("; :has [a :Dog]", w.dogs[i]))
		for _, friend := range w.friends[i] {
			fmt.Fprintf(&b, "; :knows :p%d", friend)
		}
		b.WriteString(".\n")
	}
	w.store = minedStore(t, b.String())
	return w
}

func (w *town) split(target func(i int) bool) host.MineOptions {
	opts := host.MineOptions{Cover: true}
	for i := range w.age {
		list := &opts.Against
		if target(i) {
			list = &opts.Targets
		}
		*list = append(*list, rdf.IRI(fmt.Sprint("http://e/p", i)))
	}
	return opts
}

func textsOf(r *host.MineResult) (texts []string) {
	for _, p := range r.Patterns {
		texts = append(texts, p.Text)
	}
	return texts
}

func TestCoverFindsWhatWasPlanted(t *testing.T) {
	w := randomTown(t, rand.New(rand.NewPCG(1, 1)), 300)
	for _, c := range []struct {
		target func(i int) bool
		want   []string
		shacl  string
	}{
		{func(i int) bool { return w.cats[i] >= 3 }, []string{"at least 3 of :has [a :Cat]"}, "sh:qualifiedMinCount 3"},
		{func(i int) bool { return w.cats[i] <= 2 }, []string{"at most 2 of :has [a :Cat]"}, "sh:qualifiedMaxCount 2"},
		{func(i int) bool { return w.dogs[i] == 0 }, []string{"not :has [a :Dog]"}, "sh:qualifiedMaxCount 0"},
		{func(i int) bool { return len(w.friends[i]) == 0 }, []string{"not :knows []"}, "sh:maxCount 0"},
		{
			func(i int) bool { return len(w.friends[i]) == 2 || w.age[i] == 3 && w.dogs[i] == 0 },
			[]string{"at least 2 of :knows []", ":age 3; not :has [a :Dog]"}, "sh:or ( mine:pattern1 mine:pattern2 )",
		},
		{
			func(i int) bool { return !slices.ContainsFunc(w.friends[i], func(j int) bool { return w.cats[j] < 2 }) },
			[]string{"not :knows [at most 1 of :has [a :Cat]]"}, "sh:qualifiedMaxCount 1",
		},
	} {
		opts := w.split(c.target)
		result := mustMine(t, w.store, opts)
		if got := textsOf(result); !slices.Equal(got, c.want) {
			t.Errorf("the cover is %q, want %q", got, c.want)
			continue
		}
		checkSupports(t, w.store, result, "cpu")
		shapes := minedAs(t, result, host.FormatSHACL)
		if minedStore(t, shapes); !strings.Contains(shapes, c.shacl) {
			t.Errorf("no %q in\n%s", c.shacl, shapes)
		}
		if table := minedAs(t, result, host.FormatTable); !strings.Contains(table, "F1 1.000") {
			t.Errorf("the table is\n%s", table)
		}
		if opts.Threads = 1; !reflect.DeepEqual(result, mustMine(t, w.store, opts)) {
			t.Error("one thread gives another cover")
		}
	}
}

func TestACoverNamesTheCommonClassWhereARareOneFitsNoBetter(t *testing.T) {
	var b strings.Builder
	for i := range 60 {
		// No target's only sibling with a child is a mother, so fathers fit as well as parents.
		fmt.Fprintf(&b, ":p%d :sibling %s .\n", i, [...]string{"[a :Parent, :Father]", "[]", "[a :Parent, :Father], [a :Parent, :Mother]", "[]"}[i%4])
	}
	w := town{age: make([]int, 60)}
	got := textsOf(mustMine(t, minedStore(t, b.String()), w.split(func(i int) bool { return i%2 == 0 })))
	if want := []string{":sibling [a :Parent]"}; !slices.Equal(got, want) {
		t.Errorf("the cover is %q, want %q", got, want)
	}
}

func TestShapesKeepEveryConditionOfATree(t *testing.T) {
	p, one := rdf.IRI("http://e/p"), rdf.TypedLiteral("1", "http://www.w3.org/2001/XMLSchema#integer")
	for want, edge := range map[string]host.TreeEdge{
		"sh:qualifiedMinCount 2 ; sh:qualifiedValueShape [ sh:hasValue <http://e/p> ]":          {Count: 2, To: host.TreePattern{Is: p}},
		"sh:qualifiedMaxCount 0 ; sh:qualifiedValueShape [ sh:not [ sh:nodeKind sh:Literal ] ]": {Absent: true, To: host.TreePattern{NoLiteral: true}},
		"sh:maxInclusive": {To: host.TreePattern{AtLeast: one, AtMost: one}},
	} {
		edge.Predicate = p
		result := &host.MineResult{Patterns: []host.MinedPattern{{Tree: host.TreePattern{Edges: []host.TreeEdge{edge}}}}}
		if shapes := minedAs(t, result, host.FormatSHACL); !strings.Contains(shapes, want) {
			t.Errorf("no %q in\n%s", want, shapes)
		}
	}
}

func TestFoldsTellAPatternFromLuck(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	w := randomTown(t, r, 200)
	validate := func(opts host.MineOptions, seed uint64) *host.MineValidation {
		v, err := w.store.CrossValidate(t.Context(), opts, 5, seed)
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
	planted := w.split(func(i int) bool { return w.cats[i] >= 3 })
	v := validate(planted, 1)
	if v.Mean.F1 != 1 || v.Deviation.F1 != 0 {
		t.Errorf("a planted pattern gives %+v", v)
	}
	var tested int64
	for _, f := range v.Folds {
		if tested += f.Targets + f.Others; math.Abs(float64(f.Targets)-float64(len(planted.Targets))/5) >= 1 || f.Targets+f.Others != 40 {
			t.Errorf("an uneven fold: %+v", f)
		}
	}
	if tested != 200 {
		t.Errorf("tested %d entities", tested)
	}

	shuffled := w.split(func(int) bool { return r.IntN(2) == 0 })
	if got := textsOf(mustMine(t, w.store, shuffled)); len(got) > 0 {
		t.Errorf("luck gives the cover %q", got)
	}
	// The best pattern fits the entities that it was found on, and no others.
	shuffled.Cover, shuffled.Conditions = false, 2
	v = validate(shuffled, 1)
	if math.Abs(v.Mean.Accuracy-0.5) > 0.1 || v.Mean.F1 > v.Chance.F1 {
		t.Errorf("luck gives %+v", v)
	}
	if !reflect.DeepEqual(v, validate(shuffled, 1)) || reflect.DeepEqual(v, validate(shuffled, 2)) {
		t.Error("the folds do not follow the seed")
	}
}

// holds returns the vertices of a tiny graph at which a random tree with counts and absence holds, and the tree.
func (g *tinyGraph) holds(r *rand.Rand, depth int) (set uint32, p host.TreePattern) {
	set = 1<<(tinyNodes+tinyNumbers) - 1
	if r.IntN(6) == 0 {
		set, p.NoLiteral = 1<<tinyNodes-1, true
	}
	for range min(depth, r.IntN(3)) {
		predicate, side := r.IntN(len(g.edges)), r.IntN(2)
		ends, to := g.holds(r, depth-1)
		e := host.TreeEdge{Predicate: rdf.IRI(fmt.Sprint("http://e/p", predicate)), Inverse: side == 1, To: to, Count: r.IntN(4), Absent: r.IntN(2) == 0}
		var reached [tinyNodes + tinyNumbers]uint32
		for _, pair := range g.edges[predicate] {
			reached[pair[side]] |= ends & (1 << pair[1-side])
		}
		for v := range reached {
			if bits.OnesCount32(reached[v]) >= max(e.Count, 1) == e.Absent {
				set &^= 1 << v
			}
		}
		p.Edges = append(p.Edges, e)
	}
	return set, p
}

func TestCountsAndAbsenceMatchWhatBruteForceDoes(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 6))
		g := randomTinyGraph(r)
		var targets []rdf.Term
		var sets []uint32
		var trees []host.TreePattern
		for v := range tinyIRIs {
			targets = append(targets, rdf.IRI(fmt.Sprint("http://e/v", v)))
		}
		for range 100 {
			set, tree := g.holds(r, 3)
			sets, trees = append(sets, set), append(trees, tree)
		}
		matches, err := minedStore(t, g.turtle).MatchTrees(t.Context(), targets, trees, host.TreeOptions{})
		if err != nil {
			t.Fatal(err)
		}
		for i, m := range matches {
			for v := range tinyIRIs {
				if want := sets[i]>>v&1 == 1 && strings.Contains(g.turtle, fmt.Sprint(":v", v, " ")); m.Has(v) != want {
					t.Fatalf("seed %d: vertex %d matching %+v should be %v", seed, v, trees[i], want)
				}
			}
		}
	}
}

func TestNoPathLeavesALiteral(t *testing.T) {
	for turtle, want := range map[string][]string{
		":a a :Box; :width 1; :depth 2. :b a :Box; :width 2; :depth 3. :c a :Box; :width 3; :depth 1.": {":depth []", ":width []"},
		// Only :a and :b reach a maker through something other than a literal.
		":a a :Box; :p :x. :b a :Box; :p :y. :c a :Box; :p 'z'. [] :made :x, 'z'. [] :made :y.": {":p []", ":p [^:made []]"},
	} {
		store := minedStore(t, turtle)
		result := mustMine(t, store, host.MineOptions{Class: rdf.IRI(":Box"), MinSupport: 0.6, Conditions: 1})
		got := slices.DeleteFunc(textsOf(result), func(text string) bool { return strings.Contains(text, "=") })
		if !slices.Equal(got, want) {
			t.Errorf("%s\ngives %q, want %q", turtle, got, want)
		}
		checkSupports(t, store, result, "cpu")
	}
}

func TestThinListsLeaveOutNoise(t *testing.T) {
	store := minedStore(t, `@prefix owl: <http://www.w3.org/2002/07/owl#> .
		:a a :C, owl:NamedIndividual; owl:sameAs :a; :name 'a'; :mail 'x'. :b a :C, owl:NamedIndividual; owl:sameAs :b; :name 'b'; :mail 'y'.
		:C a owl:Class; owl:equivalentClass :D.`)
	opts := host.MineOptions{Class: rdf.IRI(":C"), MinSupport: 1}
	if all := textsOf(mustMine(t, store, opts)); !slices.Contains(all, "a owl:NamedIndividual") {
		t.Errorf("the whole list is %q", all)
	}
	opts.Thin = true
	if got := textsOf(mustMine(t, store, opts)); !slices.Equal(got, []string{":mail []", ":name []"}) {
		t.Errorf("the thin list is %q", got)
	}
	opts.Class = rdf.IRI("owl:Class")
	if got := textsOf(mustMine(t, store, opts)); !slices.Equal(got, []string{"owl:equivalentClass :D"}) {
		t.Errorf("the classes have %q", got)
	}
	opts.Class = rdf.IRI("owl:Clas")
	if _, err := store.Mine(t.Context(), opts); err == nil || !strings.Contains(err.Error(), "owl#Clas> is nowhere in the data; the nearest IRI is <http://www.w3.org/2002/07/owl#Class>") {
		t.Errorf("got %v", err)
	}

	w := randomTown(t, rand.New(rand.NewPCG(3, 3)), 100)
	opts = w.split(func(i int) bool { return w.age[i] > 3 })
	opts.Cover, opts.Thin, opts.Conditions = false, true, 1
	var above []map[rdf.Term]bool
	for _, p := range mustMine(t, w.store, opts).Patterns {
		roots := rootsOf(t, w.store, p.SPARQL, "cpu")
		for _, other := range above {
			both := 0
			for root := range roots {
				if other[root] {
					both++
				}
			}
			if 5*both >= 4*(len(roots)+len(other)-both) || p.Score <= 0 {
				t.Errorf("%s adds nothing", p.Text)
			}
		}
		above = append(above, roots)
	}
	if len(above) < 3 {
		t.Errorf("only %d patterns", len(above))
	}
}
