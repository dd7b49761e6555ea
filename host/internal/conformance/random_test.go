package conformance

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the random queries")
	rounds    = flag.Int("rounds", 1, "multiplies the number of random datasets")
)

// trial is one dataset, in the engine and in the reference.
type trial struct {
	t       *testing.T
	engine  Engine
	data    []string
	store   *host.Store
	world   *world
	steps   int
	decided int // queries that the reference answered
	rows    int // of them, those with rows
}

func newTrial(t *testing.T, engine Engine, data []string, steps int) *trial {
	text := prefixes + strings.Join(data, "\n")
	quads, err := rdfio.ReadQuads(t.Context(), rdfio.Input{Reader: strings.NewReader(text), Format: rdfio.TriG}, rdfio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	engine.Query.Timeout = 30 * time.Second
	return &trial{t: t, engine: engine, data: data, store: engine.Open(t, "trig", text), world: newWorld(quads), steps: steps}
}

// disagreement describes how the engine differs from the reference on a query, or is "".
func (tr *trial) disagreement(text string) string {
	query, err := sparql.Parse(text, sparql.Options{Prefixes: map[string]string{"": "http://e/"}})
	if err != nil {
		return ""
	}
	want, ok := tr.world.answer(query, tr.engine.Query.DefaultGraph != host.DefaultGraphStrict, tr.steps)
	if !ok {
		return ""
	}
	tr.decided++
	tr.rows += min(1, len(want.rows))
	got, err := ask(tr.t, tr.store, text, tr.engine.Query)
	if err != nil {
		return err.Error()
	}
	extra, missing := difference(got.rows, want.rows)
	switch {
	case extra != nil || missing != nil:
		return fmt.Sprintf("%v: got %d rows, want %d\nextra: %s\nmissing: %s", got.names, len(got.rows), len(want.rows), sample(extra), sample(missing))
	case sortedColumns(query) != nil && !slices.EqualFunc(got.rows, want.rows, slices.Equal):
		return fmt.Sprintf("%v: wrong order\ngot: %s\nwant: %s", got.names, sample(got.rows), sample(want.rows))
	}
	if _, sliced := query.Pattern.(*sparql.Slice); sliced || query.Form != sparql.Select || strings.Contains(text, "VALUES") || len(want.rows) < 2 {
		return ""
	}
	// Any rows will do for a LIMIT, which lets the engine stop early.
	limit := len(want.rows) / 2
	got, err = ask(tr.t, tr.store, fmt.Sprint(text, " LIMIT ", limit), tr.engine.Query)
	if extra, _ = difference(got.rows, want.rows); err != nil || extra != nil || len(got.rows) != limit {
		return fmt.Sprintf("with LIMIT %d: got %d rows, %v\nextra: %s", limit, len(got.rows), err, sample(extra))
	}
	return ""
}

// difference compares multisets. Labels need no mapping, since both sides read the same text.
func difference(got, want [][]rdf.Term) (extra, missing [][]rdf.Term) {
	numbers := newWorld(nil)
	key := func(row []rdf.Term) string {
		s := make(solution, len(row))
		for i, t := range row {
			s[i] = numbers.id(t)
		}
		return s.key()
	}
	unmatched := map[string][][]rdf.Term{}
	for _, row := range want {
		k := key(row)
		unmatched[k] = append(unmatched[k], row)
	}
	for _, row := range got {
		if k := key(row); len(unmatched[k]) > 0 {
			unmatched[k] = unmatched[k][1:]
		} else {
			extra = append(extra, row)
		}
	}
	for _, rows := range unmatched {
		missing = append(missing, rows...)
	}
	return extra, missing
}

func sample(rows [][]rdf.Term) string {
	return strings.ReplaceAll(listRows(rows[:min(len(rows), 8)]), "\n", " | ")
}

// shrink drops runs of items for as long as what is left still fails, and time remains.
func shrink(items []string, fails func([]string) bool) []string {
	deadline := time.Now().Add(2 * time.Second)
	for before := 0; before != len(items); {
		before = len(items)
		for size := len(items) - 1; size > 0; size -= 1 + size/64*size/2 {
			for start := 0; start+size <= len(items) && time.Now().Before(deadline); start += 1 + size/64*size {
				if rest := slices.Concat(items[:start], items[start+size:]); fails(rest) {
					items, start = rest, start-1-size/64*size
				}
			}
		}
	}
	return items
}

// report fails the test with a small query and dataset that show a disagreement.
func (tr *trial) report(original string) {
	// Cutting into a sorted query could leave one with several right answers.
	text := original
	if !strings.Contains(text, "ORDER BY") {
		words := shrink(strings.Fields(text), func(words []string) bool {
			shorter := strings.Join(words, " ")
			return strings.Count(shorter, "xsd:integer(") >= strings.Count(shorter, "SUM(")+strings.Count(shorter, "AVG(") && tr.disagreement(shorter) != ""
		})
		text = strings.Join(words, " ")
	}
	data, small := "too long to show", tr
	if len(tr.data) < 1000 {
		lines := shrink(tr.data, func(lines []string) bool { return newTrial(tr.t, tr.engine, lines, tr.steps).disagreement(text) != "" })
		data, small = strings.Join(lines, " "), newTrial(tr.t, tr.engine, lines, tr.steps)
	}
	tr.t.Errorf("%s\ndata: %s\ndefault graph: %s\n%s\nshrunk from: %s", text, data, tr.engine.Query.DefaultGraph, small.disagreement(text), original)
}

// TestRandomQueries holds the engine to the reference evaluator. The larger
// datasets fill many batches, and so reach the bulk and parallel code.
func TestRandomQueries(t *testing.T) {
	forEachEngine(t, func(t *testing.T, engine Engine) {
		failures := 0
		for _, size := range []struct{ nodes, datasets, queries, depth, steps int }{
			{nodes: 5, datasets: 12, queries: 100, depth: 3, steps: 20_000},
			{nodes: 60, datasets: 3, queries: 60, depth: 2, steps: 50_000},
			{nodes: 5000, datasets: 1, queries: 20, depth: 1, steps: 300_000},
		} {
			datasets := size.datasets * *rounds
			if os.Getenv("SPRINKLE_LONG") == "1" && engine.Query.Device == "cpu" {
				datasets *= 2
			}
			for seed := *firstSeed; seed < *firstSeed+uint64(datasets) && failures < 5; seed++ {
				passed := t.Run(fmt.Sprintf("nodes=%d/seed=%d", size.nodes, seed), func(t *testing.T) {
					g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(size.nodes))), nodes: size.nodes, ties: seed%3 == 0}
					tr := newTrial(t, engine, g.data(), size.steps)
					for range size.queries {
						tr.engine.Query.DefaultGraph = host.DefaultGraph(g.pick("union", "union", "union", "strict"))
						if text := g.query(size.depth); tr.disagreement(text) != "" {
							tr.report(text)
							return
						}
					}
					t.Logf("%d of %d queries decided, %d with rows", tr.decided, size.queries, tr.rows)
					if tr.rows < size.queries/5 {
						t.Error("too few queries have rows to show anything")
					}
				})
				if !passed {
					failures++
				}
			}
		}
	})
}
