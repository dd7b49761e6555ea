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
	"github.com/sprinkledb/sprinkle/host/internal/ingest/rdfio"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/rdf"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the random queries")
	rounds    = flag.Int("rounds", 1, "multiplies the number of random datasets")
)

// oracle is the reference on one dataset. It remembers its answers, since every
// engine asks the same queries.
type oracle struct {
	data  []string
	steps int
	world *world
	known map[string]*answer // nil where undecided
}

func (o *oracle) text() string { return prefixes + strings.Join(o.data, "\n") }

func newOracle(t *testing.T, data []string, steps int) *oracle {
	o := &oracle{data: data, steps: steps, known: map[string]*answer{}}
	quads, err := rdfio.ReadQuads(t.Context(), rdfio.Input{Reader: strings.NewReader(o.text()), Format: rdfio.TriG}, rdfio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	o.world = newWorld(quads)
	return o
}

func (o *oracle) answer(text string, query *sparql.Query, options host.QueryOptions) *answer {
	key := fmt.Sprint(text, options.DefaultGraph, options.Bindings)
	if _, asked := o.known[key]; !asked {
		o.known[key] = nil
		if a, ok := o.world.answer(query, options, o.steps); ok {
			o.known[key] = &a
		}
	}
	return o.known[key]
}

// trial is one dataset, in an engine and in the reference.
type trial struct {
	*oracle
	t       *testing.T
	engine  Engine
	store   *host.Store
	decided int // queries that the reference answered
	rows    int // of them, those with rows
	// rewritten, if not nil, has each query asked again without each rewrite that it used, and counts those with rows.
	rewritten map[plan.Rewrite]int
	// eager is that of plan.Trace.
	eager bool
}

func newTrial(t *testing.T, engine Engine, o *oracle) *trial {
	engine.Query.Timeout = time.Minute
	return &trial{oracle: o, t: t, engine: engine, store: engine.Open(t, "trig", o.text())}
}

// disagreement describes how the engine differs from the reference on a query, or is "".
func (tr *trial) disagreement(text string) string {
	query, err := sparql.Parse(text, sparql.Options{Prefixes: map[string]string{"": "http://e/"}})
	if err != nil {
		return ""
	}
	want := tr.answer(text, query, tr.engine.Query)
	if want == nil {
		return ""
	}
	tr.decided++
	tr.rows += min(1, len(want.rows))
	all := &plan.Trace{Eager: tr.eager}
	if problem := tr.differs(text, query, want, all); problem != "" {
		return problem
	}
	for _, rewrite := range all.Applied() {
		if tr.rewritten == nil {
			break
		}
		tr.rewritten[rewrite] += min(1, len(want.rows))
		if problem := tr.differs(text, query, want, &plan.Trace{Off: []plan.Rewrite{rewrite}, Eager: tr.eager}); problem != "" {
			return fmt.Sprintf("without %s: %s", rewrite, problem)
		}
	}
	if _, sliced := query.Pattern.(*sparql.Slice); sliced || query.Form != sparql.Select || strings.Contains(text, "VALUES") || len(want.rows) < 2 {
		return ""
	}
	// Any rows will do for a LIMIT, which lets the engine stop early.
	limit := len(want.rows) / 2
	got, err := ask(tr.t, tr.store, fmt.Sprint(text, " LIMIT ", limit), tr.engine.Query)
	if extra, _ := difference(got.rows, want.rows); err != nil || extra != nil || len(got.rows) != limit {
		return fmt.Sprintf("with LIMIT %d: got %d rows, %v\nextra: %s", limit, len(got.rows), err, sample(extra))
	}
	return ""
}

// differs is disagreement for one way to plan a query.
func (tr *trial) differs(text string, query *sparql.Query, want *answer, trace *plan.Trace) string {
	got, err := askUnder(plan.WithTrace(tr.t.Context(), trace), tr.store, text, tr.engine.Query)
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
		for size := min(len(items), 32); size > 0; size-- {
			for start := 0; start+size <= len(items) && time.Now().Before(deadline); {
				if rest := slices.Concat(items[:start], items[start+size:]); fails(rest) {
					items = rest
				} else {
					start++
				}
			}
		}
	}
	return items
}

// report fails the test with a small query and dataset that show a disagreement.
func (tr *trial) report(original, problem string) {
	// Cutting into a sorted query could leave one with several right answers.
	text, small := original, len(tr.data) < 1000
	if small && !strings.Contains(text, "ORDER BY") {
		words := shrink(strings.Fields(text), func(words []string) bool {
			shorter := strings.Join(words, " ")
			return strings.Count(shorter, "xsd:integer(") >= strings.Count(shorter, "SUM(")+strings.Count(shorter, "AVG(") && tr.disagreement(shorter) != ""
		})
		text = strings.Join(words, " ")
	}
	data := "too long to show"
	if small {
		on := func(lines []string) string {
			smaller := newTrial(tr.t, tr.engine, newOracle(tr.t, lines, tr.steps))
			smaller.rewritten, smaller.eager = tr.rewritten, tr.eager
			return smaller.disagreement(text)
		}
		lines := shrink(tr.data, func(lines []string) bool { return on(lines) != "" })
		data, problem = strings.Join(lines, " "), on(lines)
	}
	tr.t.Errorf("%s\ndata: %s\ndefault graph: %s, bindings: %v\n%s\nshrunk from: %s",
		text, data, tr.engine.Query.DefaultGraph, tr.engine.Query.Bindings, problem, original)
}

// vary picks the options of one query.
func (g *generator) vary(options *host.QueryOptions, query string) {
	options.DefaultGraph = host.DefaultGraph(g.pick("union", "union", "union", "strict"))
	options.Explain, options.Bindings = g.chance(20), nil
	// The sides of MINUS still share a variable that the caller fixes, unlike one that EXISTS does.
	if name := g.used(); g.chance(8) && strings.Contains(query, name+" ") && !strings.Contains(query, "MINUS") {
		options.Bindings = map[string]rdf.Term{name[1:]: rdf.IRI("http://e/" + g.node()[1:])}
	}
}

// size is a kind of dataset, and how much is asked of it.
type size struct{ nodes, datasets, queries, depth, steps int }

// TestRandomQueries holds the engine to the reference evaluator. The larger
// datasets fill many batches, and so reach the bulk and parallel code.
func TestRandomQueries(t *testing.T) {
	oracles := map[string]*oracle{}
	forEachEngine(t, func(t *testing.T, engine Engine) {
		failures := 0
		for _, s := range []size{
			{nodes: 5, datasets: 8, queries: 100, depth: 3, steps: 20_000},
			{nodes: 60, datasets: 2, queries: 60, depth: 2, steps: 50_000},
			{nodes: 5000, datasets: 1, queries: 20, depth: 1, steps: 300_000},
			{nodes: 25_000, datasets: 0, queries: 20, depth: 1, steps: 1_000_000},
		} {
			// A long run gives more to the engine that users get by default.
			if os.Getenv("SPRINKLE_LONG") == "1" && strings.HasSuffix(t.Name(), "/cpu") {
				s.datasets = 2*s.datasets + 1
			}
			for i := 0; i < s.datasets**rounds && failures < 5; i++ {
				seed := *firstSeed + uint64(i)
				name := fmt.Sprintf("nodes=%d/seed=%d", s.nodes, seed)
				passed := t.Run(name, func(t *testing.T) {
					g := &generator{Rand: rand.New(rand.NewPCG(seed, uint64(s.nodes))), nodes: s.nodes, ties: seed%3 == 0}
					if data := g.data(); oracles[name] == nil {
						oracles[name] = newOracle(t, data, s.steps)
					}
					newTrial(t, engine, oracles[name]).run(g, s)
				})
				if !passed {
					failures++
				}
				if *rounds > 1 {
					clear(oracles) // too many to keep
				}
			}
		}
	})
}

// run asks queries until one fails.
func (tr *trial) run(g *generator, s size) {
	for range s.queries {
		text := g.query(s.depth)
		g.vary(&tr.engine.Query, text)
		if problem := tr.disagreement(text); problem != "" {
			tr.report(text, problem)
			return
		}
	}
	tr.t.Logf("%d of %d queries decided, %d with rows", tr.decided, s.queries, tr.rows)
	if tr.rows < s.queries/10 {
		tr.t.Error("too few queries have rows to show anything")
	}
}
