package host_test

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func minedSource(t testing.TB, input host.Input) *host.Store {
	t.Helper()
	store, err := host.OpenSources(t.Context(), []host.Input{input}, host.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func minedStore(t *testing.T, turtle string) *host.Store {
	t.Helper()
	const prefixes = "@prefix : <http://e/> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"
	return minedSource(t, host.Input{Path: "data.ttl", Reader: strings.NewReader(prefixes + turtle)})
}

func mustMine(t testing.TB, store *host.Store, opts host.MineOptions) *host.MineResult {
	t.Helper()
	result, err := store.Mine(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func minedAs(t *testing.T, r *host.MineResult, format host.Format) string {
	t.Helper()
	var b strings.Builder
	if err := r.Write(&b, format); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func rootsOf(t *testing.T, store *host.Store, query, device string) map[rdf.Term]bool {
	t.Helper()
	result, err := store.Query(t.Context(), query, host.QueryOptions{Device: device, Strict: true})
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	roots := map[rdf.Term]bool{}
	for row, err := range result.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		roots[row[0]] = true
	}
	return roots
}

// checkSupports compares each pattern's counts with its query and with MatchTrees.
func checkSupports(t *testing.T, store *host.Store, r *host.MineResult, device string) {
	t.Helper()
	var trees []host.TreePattern
	for _, p := range r.Patterns {
		trees = append(trees, p.Tree)
	}
	matches, err := store.MatchTrees(t.Context(), r.Targets, trees, host.TreeOptions{Device: device})
	if err != nil || len(trees) == 0 {
		t.Fatalf("%d patterns: %v", len(trees), err)
	}
	for i, p := range r.Patterns {
		roots := rootsOf(t, store, p.SPARQL, device)
		among := func(list []rdf.Term) int {
			return len(slices.DeleteFunc(slices.Clone(list), func(e rdf.Term) bool { return !roots[e] }))
		}
		if among(r.Targets) != int(p.Support) || among(r.Against) != int(p.Against) || matches[i].Count() != p.Support ||
			!r.Class.IsZero() && len(roots) != int(p.Support) {
			t.Errorf("%s has %d and %d; its query finds %d and %d of %d, and its tree %d",
				p.Text, p.Support, p.Against, among(r.Targets), among(r.Against), len(roots), matches[i].Count())
		}
	}
}

func miningExample(t *testing.T, name string) (*host.Store, host.MineOptions) {
	dir := filepath.Join(need.Data(t), "mining", name)
	list := func(file string) (terms []rdf.Term) {
		text, err := os.ReadFile(filepath.Join(dir, file))
		if err != nil {
			t.Fatal(err)
		}
		for iri := range strings.FieldsSeq(string(text)) {
			terms = append(terms, rdf.IRI(iri))
		}
		return terms
	}
	return minedSource(t, host.Input{Path: filepath.Join(dir, name+".owl")}), host.MineOptions{Targets: list("pos.txt"), Against: list("neg.txt")}
}

func TestMinedSupportsEqualTheirQueries(t *testing.T) {
	for _, device := range []string{"cpu", "opencl"} {
		for name, depth := range map[string]int{"mammographic": 2, "suramin": 3} {
			t.Run(device+"/"+name, func(t *testing.T) {
				if device != "cpu" {
					need.Long(t)
					if _, err := minedStore(t, ":a a :C .").Mine(t.Context(), host.MineOptions{Class: rdf.IRI(":C"), Device: device}); err != nil {
						need.Missing(t, err.Error())
					}
				}
				store, opts := miningExample(t, name)
				opts.Depth, opts.Top, opts.Device, opts.Threads = depth, 30, device, 3
				result := mustMine(t, store, opts)
				checkSupports(t, store, result, device)
				covering := opts
				covering.Cover, covering.Depth = true, 2
				cover := mustMine(t, store, covering)
				if covering.Device = "cpu"; !reflect.DeepEqual(cover, mustMine(t, store, covering)) {
					t.Error("the CPU gives another cover")
				}
				opts.Device, opts.Threads = "cpu", 1
				if !reflect.DeepEqual(result, mustMine(t, store, opts)) {
					t.Error("one thread on the CPU gives another result")
				}
			})
		}
	}
}

func TestMineLeavesOutWhatSaysNoMore(t *testing.T) {
	for turtle, want := range map[string][]string{
		// The smaller class, and no bare edge beside one that says more.
		":a a :C; :p :x. :b a :C; :p :y. :x a :Cat, :Pet. :y a :Cat, :Pet. :z a :Pet.": {":p [a :Cat]"},
		// A constant, and nothing about it.
		":a a :C; :p :x. :b a :C; :p :x. :x a :Cat; :q 1.": {":p :x"},
		// A blank node has no name, so it is described.
		":a a :C; :p _:x. :b a :C; :p _:x. _:x :q 1.": {":p [:q 1]"},
		// Facts that don't follow from each other all stay, and their conjunction goes.
		":a a :C; :p :x, :y; :q 1. :b a :C; :p :x, :y; :q 'b'. :x :r :a, :b.": {":p :x", ":p :y", ":q []", "^:r :x"},
		// One of the classes that some distant vertex has, and each that all have.
		":a a :C; :p _:x. :b a :C; :p _:x. _:x :q [a :D], [a :E]; :r [a :F].": {":p [:q [a :D]]", ":p [:r [a :F]]"},
		// The tightest bounds.
		":a a :C; :p 1, 5. :b a :C; :p 2, 6.": {":p >= 5", ":p <= 2"},
		":a a :C; :p '2001-01-01'^^xsd:date, '2003-01-01'^^xsd:date. :b a :C; :p '2002-01-01'^^xsd:date.": {":p >= 2002-01-01", ":p <= 2002-01-01"},
	} {
		store := minedStore(t, turtle)
		result := mustMine(t, store, host.MineOptions{Class: rdf.IRI(":C"), MinSupport: 1})
		var got []string
		for _, p := range result.Patterns {
			got = append(got, p.Text)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s\ngives %q, want %q", turtle, got, want)
		}
		checkSupports(t, store, result, "cpu")
	}
}

func TestMineFindsTheBestThreshold(t *testing.T) {
	var turtle string
	var opts host.MineOptions
	for i := range 100 {
		turtle += fmt.Sprintf(":v%d :part [ :weight %d ] .\n", i, i)
		list := &opts.Against
		if i >= 43 {
			list = &opts.Targets
		}
		*list = append(*list, rdf.IRI(fmt.Sprint(":v", i)))
	}
	store := minedStore(t, turtle)
	for _, want := range []string{":part [:weight >= 43]", ":part [:weight <= 42]"} {
		if p := mustMine(t, store, opts).Patterns[0]; p.Text != want || p.Score != 1 {
			t.Errorf("the best is %s with %v, want %s", p.Text, p.Score, want)
		}
		opts.Targets, opts.Against = opts.Against, opts.Targets
	}
}

func TestNarrowedMiningSaysSo(t *testing.T) {
	turtle := ":a a :C; :p 'first'"
	for i := range 500 {
		turtle += fmt.Sprintf(", '%d'", i)
		if i < 498 {
			continue
		}
		result := mustMine(t, minedStore(t, turtle+"."), host.MineOptions{Class: rdf.IRI(":C")})
		if result.Narrowed != (i == 499) || len(result.Patterns) != 500 {
			t.Errorf("%d constants give %d patterns, and Narrowed is %v", i+2, len(result.Patterns), result.Narrowed)
		}
	}
}

func TestMinedTextStaysText(t *testing.T) {
	const literal = `"=1+1\" } #\n\u001B[2J\\u0022 \\\\U \u202E"`
	store := minedStore(t, ":a a :C; :p "+literal+". [] a :C; :p "+literal+", 'x'@en-GB; :q :a.")
	result := mustMine(t, store, host.MineOptions{Class: rdf.IRI(":C")})
	checkSupports(t, store, result, "cpu")
	if table := minedAs(t, result, host.FormatTable); strings.ContainsAny(table, "\x1b\u202e") || strings.Count(table, "\n") != len(result.Patterns)+4 {
		t.Errorf("the table is\n%s", table)
	}
	rows, err := csv.NewReader(strings.NewReader(minedAs(t, result, host.FormatCSV))).ReadAll()
	if err != nil || len(rows) != 3 {
		t.Fatalf("%d rows: %v", len(rows), err)
	}
	for i, p := range result.Patterns {
		if column := rows[1][i+1] + rows[2][i+1]; strings.Count(column, "1") != int(p.Support) || rows[0][i+1] != fmt.Sprint("p", i+1, " ", p.Text) {
			t.Errorf("the column %s is %s", rows[0][i+1], column)
		}
	}
	shapes := minedStore(t, minedAs(t, result, host.FormatSHACL))
	query := "PREFIX sh: <http://www.w3.org/ns/shacl#> SELECT ?v { [] sh:targetClass <http://e/C>; <urn:sprinkle:mine:support> 2; sh:property [ sh:hasValue ?v ] }"
	if got := rootsOf(t, shapes, query, "cpu"); len(got) != 1 || !got[result.Patterns[0].Tree.Edges[0].To.Is] {
		t.Errorf("the shapes hold %v", got)
	}
}

func TestStoppedMiningIsMarkedPartial(t *testing.T) {
	store := minedStore(t, ":a a :C; :p :x; :q :y. :b a :C; :p :x. :c a :C; :q :y.")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	opts := host.MineOptions{Class: rdf.IRI(":C"), MinSupport: 0.1, Progress: func(p host.MineProgress) {
		if p.Conditions == 2 {
			cancel()
		}
	}}
	partial, err := store.Mine(ctx, opts)
	if !errors.Is(err, context.Canceled) || partial == nil || !partial.Partial {
		t.Fatalf("got %+v and %v", partial, err)
	}
	checkSupports(t, store, partial, "cpu")
	whole := mustMine(t, store, opts)
	for _, format := range []host.Format{host.FormatTable, host.FormatJSON, host.FormatSPARQL, host.FormatSHACL, host.FormatCSV} {
		for _, r := range []*host.MineResult{partial, whole} {
			if text := minedAs(t, r, format); strings.Contains(strings.ToLower(text), "partial") != r.Partial {
				t.Errorf("partial is %v, and the %s is\n%s", r.Partial, format, text)
			}
		}
	}
	opts.Timeout, opts.Progress = time.Nanosecond, func(host.MineProgress) { time.Sleep(20 * time.Millisecond) }
	if r, err := store.Mine(t.Context(), opts); !errors.Is(err, host.ErrTimeout) || !r.Partial {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestMiningStopsAtItsMemoryLimit(t *testing.T) {
	var turtle strings.Builder
	for entity := range 128 {
		for bit := range 7 {
			fmt.Fprintf(&turtle, ":e%d a :C; :p%d :v%d .\n", entity, bit, entity>>bit&1)
		}
	}
	store := minedStore(t, turtle.String())
	opts := host.MineOptions{Class: rdf.IRI(":C"), MinSupport: 0.1, Depth: 1, Memory: 40 << 10}
	var sizes []int
	for _, opts.Threads = range []int{1, 4} {
		r, err := store.Mine(t.Context(), opts)
		if full, ok := errors.AsType[*host.MemoryError](err); !ok || full.Limit != opts.Memory || r == nil || !r.Partial || len(r.Patterns) == 0 {
			t.Fatalf("got %+v and %v", r, err)
		}
		sizes = append(sizes, len(r.Patterns))
		r.Patterns = r.Patterns[len(r.Patterns)-1:]
		checkSupports(t, store, r, "cpu")
	}
	opts.Memory = 1 << 20
	if whole := mustMine(t, store, opts); sizes[0] != sizes[1] || sizes[0] >= len(whole.Patterns) {
		t.Errorf("%v patterns at the limit, and %d in all", sizes, len(whole.Patterns))
	}
}

func TestMineRefusesBadOptions(t *testing.T) {
	store, class := minedStore(t, ":a a :C ."), rdf.IRI(":C")
	for _, opts := range []host.MineOptions{
		{}, {Class: class, Targets: []rdf.Term{class}}, {Class: rdf.Literal("C")}, {Targets: []rdf.Term{{}}},
		{Class: class, MinSupport: math.NaN()}, {Class: class, MinSupport: 2}, {Class: class, Depth: -1},
		{Class: class, Conditions: 9}, {Class: class, Top: -1}, {Class: class, Device: "abacus"},
	} {
		if r, err := store.Mine(t.Context(), opts); r != nil || !errors.Is(err, host.ErrOption) {
			t.Errorf("%+v gives %v", opts, err)
		}
	}
}

// BenchmarkMiningCost compares mining graduate students with loading them under owl-rl.
// It loads LUBM(10), or the LUBM files that SPRINKLE_BENCH_FILES lists.
func BenchmarkMiningCost(b *testing.B) {
	paths := filepath.SplitList(os.Getenv("SPRINKLE_BENCH_FILES"))
	if len(paths) == 0 {
		lubm := filepath.Join(need.Data(b), "lubm")
		paths = []string{filepath.Join(lubm, "lubm10.nt.gz"), filepath.Join(lubm, "univ-bench.owl")}
	}
	path := filepath.Join(b.TempDir(), "lubm.spk")
	var loading, mining time.Duration
	for b.Loop() {
		start := time.Now()
		if _, err := host.Load(b.Context(), path, host.Files(paths...), host.LoadOptions{Reason: host.ReasonOWLRL, Force: true}); err != nil {
			b.Fatal(err)
		}
		loaded := time.Now()
		store := minedSource(b, host.Input{Path: path})
		mustMine(b, store, host.MineOptions{Class: rdf.IRI("http://www.lehigh.edu/~zhp2/2004/0401/univ-bench.owl#GraduateStudent"), Depth: 2, MinSupport: 0.05})
		loading, mining = loading+loaded.Sub(start), mining+time.Since(loaded)
		if err := store.Close(); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(mining.Seconds()/float64(b.N), "s/mine")
	b.ReportMetric(float64(mining)/float64(loading), "mine/load")
}
