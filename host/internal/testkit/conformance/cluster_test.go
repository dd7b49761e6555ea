package conformance

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/cluster"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/ranks"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/w3c"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// shards is a folder of them, and how to run a job on it. A small partBytes makes little data take many exchanges, and filters.
type shards struct {
	dir              string
	ranks, partBytes int
}

func (s shards) run(f func(*cluster.Group) error) error {
	errs := ranks.Run(s.ranks, func(comm ranks.Comm) error {
		g := cluster.NewGroup(comm)
		g.LimitParts(s.partBytes)
		return g.Finish(f(g))
	})
	return errors.Join(slices.DeleteFunc(errs, func(err error) bool { return errors.Is(err, cluster.ErrElsewhere) })...)
}

func loadShards(t *testing.T, n, partBytes int, name, text string) shards {
	dir := t.TempDir()
	s, path := shards{filepath.Join(dir, "shards"), n, partBytes}, filepath.Join(dir, name)
	if err := cmp.Or(os.WriteFile(path, []byte(text), 0o600), s.run(func(g *cluster.Group) error {
		_, err := cluster.Load(t.Context(), g, s.dir, []string{path}, cluster.LoadOptions{})
		return err
	})); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s shards) ask(t *testing.T, r cluster.Request, form sparql.Form, format host.Format) (answer, error) {
	var text strings.Builder
	r.Dir, r.Memory = s.dir, 1<<30
	if err := s.run(func(g *cluster.Group) error { return cluster.Answer(t.Context(), g, r, &text, string(format)) }); err != nil {
		return answer{}, err
	}
	a, err := decode(t.Context(), format, text.String())
	if form == sparql.Construct || form == sparql.Describe {
		a.names = nil
	}
	return a, err
}

// disagreement describes how the shards differ from the reference on a query, or is "".
func (s shards) disagreement(tr *trial, text string, r cluster.Request) string {
	query, err := sparql.Parse(text, sparql.Options{Prefixes: map[string]string{"": "http://e/"}})
	if err != nil {
		return ""
	}
	want := tr.answer(text, query, tr.engine.Query)
	if want == nil {
		return ""
	}
	tr.rows += min(1, len(want.rows))
	r.Text, r.StrictDefault = text, tr.engine.Query.DefaultGraph == host.DefaultGraphStrict
	got, err := s.ask(tr.t, r, query.Form, host.FormatJSON)
	if extra, missing := difference(got.rows, want.rows); err != nil || extra != nil || missing != nil {
		return fmt.Sprintf("%v: got %d rows, want %d (%v)\nextra: %s\nmissing: %s", got.names, len(got.rows), len(want.rows), err, sample(extra), sample(missing))
	}
	if sortedColumns(query) != nil && !slices.EqualFunc(got.rows, want.rows, slices.Equal) {
		return fmt.Sprintf("%v: wrong order\ngot: %s\nwant: %s", got.names, sample(got.rows), sample(want.rows))
	}
	return ""
}

// TestRandomQueriesOnACluster holds 1, 2 and 4 ranks to the reference, as TestRandomQueries does one machine.
func TestRandomQueriesOnACluster(t *testing.T) {
	for _, size := range []size{
		{nodes: 5, datasets: 3, queries: 80, depth: 3, steps: 20_000},
		{nodes: 30, datasets: 3, queries: 40, depth: 2, steps: 50_000},
		{nodes: 1000, datasets: 0, queries: 15, depth: 1, steps: 300_000},
	} {
		if os.Getenv("SPRINKLE_LONG") == "1" {
			size.datasets += 3
		}
		for i := 0; i < size.datasets**rounds && !t.Failed(); i++ {
			seed := *firstSeed + uint64(i)
			n := []int{1, 4, 2}[seed%3]
			t.Run(fmt.Sprintf("nodes=%d/seed=%d/ranks=%d", size.nodes, seed, n), func(t *testing.T) {
				g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(size.nodes))), nodes: size.nodes, ties: seed%4 == 0}
				tr := &trial{oracle: newOracle(t, g.data(), size.steps), t: t}
				s := loadShards(t, n, 4<<10, "data.trig", tr.text())
				for range size.queries {
					text, r := g.query(size.depth), cluster.Request{}
					if size.nodes < 100 && g.chance(40) {
						text = []func() string{g.paths, g.inGraphs, g.summary}[g.IntN(3)]()
						if strings.HasPrefix(text, "SELECT") && g.chance(25) {
							text = "SELECT * { ?a :r ?b FILTER " + g.pick("", "NOT ") + "EXISTS { " + text + " } }"
						}
					}
					tr.engine.Query.DefaultGraph = host.DefaultGraph(g.pick("union", "union", "strict"))
					if s.partBytes, r.Threads = []int{size.nodes * 16, 1 << 20}[g.IntN(2)], 1+g.IntN(2); g.chance(10) {
						r.Explain = func(string) {}
					}
					if problem := s.disagreement(tr, text, r); problem != "" {
						short := text
						if !strings.Contains(text, "ORDER BY") {
							short = strings.Join(shrink(strings.Fields(text), func(words []string) bool { return s.disagreement(tr, strings.Join(words, " "), r) != "" }), " ")
						}
						t.Fatalf("%s\n%s\ndefault graph: %s\nshrunk from: %s\n%s", short, s.disagreement(tr, short, r), tr.engine.Query.DefaultGraph, text, problem)
					}
				}
				if tr.rows < size.queries/10 {
					t.Error("too few queries have rows to show anything")
				}
			})
		}
	}
}

func TestW3CEvaluationOnACluster(t *testing.T) {
	need.Long(t)
	loaded := map[string]shards{}
	for _, manifest := range []string{"sparql10/manifest.ttl", "sparql11/manifest-sparql11-query.ttl", "sparql12/manifest.ttl"} {
		for _, test := range w3c.Manifest(t, filepath.Join(need.Data(t), "w3c", "sparql", manifest)) {
			if !strings.HasPrefix(test.Type, "QueryEvaluationTest") {
				continue
			}
			text, query := readQuery(t, test)
			if slices.Contains(announced, test.Name) {
				text = `VERSION "1.2" ` + text
			}
			var data strings.Builder
			for _, q := range dataset(t, test, query) {
				data.WriteString(q.String() + "\n")
			}
			if loaded[data.String()].dir == "" {
				loaded[data.String()] = loadShards(t, 3, 4<<10, "data.nq", data.String())
			}
			r := cluster.Request{Text: text, Base: test.Manifest.Object(test.Action, qt+"query").Value(), Strict: true, StrictDefault: true}
			got, err := loaded[data.String()].ask(t, r, query.Form, cmp.Or(resultFormat(test), host.FormatJSON))
			if err == nil {
				err = check(t, test, query, got, respelled[test.Name]...)
			}
			if err != nil {
				t.Errorf("%s: %v\n%s", test.Name, err, text)
			}
		}
	}
}
