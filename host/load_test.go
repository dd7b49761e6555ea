package host

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/index"
	"github.com/sprinkledb/sprinkle/internal/need"
)

const (
	loadPrefixes = "@prefix : <http://e/> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .\n"
	loadSchema   = loadPrefixes + ":p0 rdfs:subPropertyOf :p1, :super ; rdfs:domain :A . :A rdfs:subClassOf :B . :p2 owl:inverseOf :p3 ."
	typeIRI      = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>"
)

// randomLines returns N-Quads as Dump spells them, with repeats, hubs, skewed
// predicates, long literals, and triples that are in several graphs.
func randomLines(seed uint64, n, graphs int) []string {
	r := rand.New(rand.NewPCG(seed, 0))
	skewed := func(n int) int { return r.IntN(1 + r.IntN(1+r.IntN(n))) }
	lines, triple := make([]string, n), ""
	for i := range lines {
		if i == 0 || r.IntN(8) > 0 {
			object := fmt.Sprintf("<http://e/n%d>", skewed(n))
			switch r.IntN(8) {
			case 0:
				object = fmt.Sprintf(`"%d"^^<http://www.w3.org/2001/XMLSchema#integer>`, r.IntN(n))
			case 1:
				object = fmt.Sprintf(`"%s\u0000%d"@en`, strings.Repeat("long ", r.IntN(500)/499*2000), r.IntN(n))
			case 2:
				object = "<http://e/hub>"
			}
			triple = fmt.Sprintf("<http://e/n%d> <http://e/p%d> %s", skewed(n), r.IntN(2)*skewed(n/20+4), object)
		}
		lines[i] = triple + " ."
		if g := r.IntN(graphs + 1); g > 0 {
			lines[i] = fmt.Sprintf("%s <http://e/g%d> .", triple, g)
		}
	}
	return lines
}

func linesInput(lines []string) []Input { return textInput(strings.Join(lines, "\n")) }

func lineSet(lines []string) []string { return slices.Compact(slices.Sorted(slices.Values(lines))) }

func mustOpen(t testing.TB, inputs []Input, opts LoadOptions) *Store {
	t.Helper()
	s, err := OpenSources(t.Context(), inputs, opts)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	return s
}

func dumpText(t testing.TB, s *Store, opts DumpOptions) string {
	t.Helper()
	var text strings.Builder
	if err := s.Dump(t.Context(), &text, opts); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

// dumpLines returns a dump's lines, sorted.
func dumpLines(t testing.TB, s *Store, opts DumpOptions) []string {
	t.Helper()
	return slices.Sorted(strings.FieldsFuncSeq(dumpText(t, s, opts), func(r rune) bool { return r == '\n' }))
}

func fileBytes(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func putFile(t testing.TB, path string, data []byte) string {
	t.Helper()
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func storePath(t testing.TB) string { return filepath.Join(t.TempDir(), "s.spk") }

func wantFiles(t testing.TB, dir string, want ...string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil || !slices.EqualFunc(entries, want, func(e os.DirEntry, name string) bool { return e.Name() == name }) {
		t.Fatalf("the folder holds %v, want %v (%v)", entries, want, err)
	}
}

// checkIndexes holds the reverse edges, the predicate sets and the graphs' edges against the forward edges.
func checkIndexes(t *testing.T, s *Store) {
	t.Helper()
	if err := s.Verify(t.Context(), VerifyOptions{}); err != nil {
		t.Fatal(err)
	}
	sets := [2]map[index.ID][]index.ID{{}, {}}
	for _, predicate := range s.graph.Predicates() {
		p, _ := s.graph.Partition(predicate)
		for _, both := range [][2]*index.Adjacency{{&p.Edges[index.Out], &p.Edges[index.In]}, {&p.EdgeGraphs, &p.GraphEdges}} {
			for edge, to := range both[0].Arrays().Neighbours {
				if both[1].Edge(to, both[0].KeyOf(edge)) < 0 || both[0].EdgeCount() != both[1].EdgeCount() {
					t.Fatalf("predicate %d: edge %d has no reverse", predicate, edge)
				}
			}
		}
		for d := range sets {
			for _, v := range p.Edges[d].Arrays().Keys {
				sets[d][v] = append(sets[d][v], predicate)
			}
		}
	}
	for d := range sets {
		for v := range index.ID(s.dict.Len() + index.RangeVertices) {
			if got := s.graph.PredicatesOf(v, index.Direction(d)); !slices.Equal(got, sets[d][v]) {
				t.Fatalf("vertex %d has the predicates %v, want %v", v, got, sets[d][v])
			}
		}
	}
}

// loadSize is the size of some randomLines.
type loadSize struct{ lines, graphs int }

func TestAStoreHasTheSameBytesAtAnyBudgetAndThreadCount(t *testing.T) {
	checkSameBytes(t, loadSize{0, 0}, loadSize{1, 0}, loadSize{3000, 0}, loadSize{3000, 2})
}

func TestALargeStoreHasTheSameBytesAtAnyBudgetAndThreadCount(t *testing.T) {
	need.Long(t)
	checkSameBytes(t, loadSize{110_000, 40})
}

func checkSameBytes(t *testing.T, sizes ...loadSize) {
	for _, c := range sizes {
		lines, path := randomLines(1, c.lines, c.graphs), storePath(t)
		var first []byte
		for _, opts := range []LoadOptions{{Threads: 1}, {Threads: 5}, {Threads: 3, Memory: int64(1 + 10*c.lines)}} {
			opts.Force, opts.Reason, opts.Ontology = true, ReasonRDFS, textInput(loadSchema)
			report := mustLoad(t, path, linesInput(lines), opts)
			if c.lines > 1 && (report.Runs > 1) != (opts.Memory > 0) {
				t.Errorf("%v: %d runs in %d bytes", c, report.Runs, opts.Memory)
			}
			if first == nil {
				first = fileBytes(t, path)
			} else if !bytes.Equal(first, fileBytes(t, path)) {
				t.Fatalf("%v: other bytes with %d threads and %d bytes", c, opts.Threads, opts.Memory)
			}
		}
		wantFiles(t, filepath.Dir(path), "s.spk")
		s := mustOpen(t, Files(path), LoadOptions{})
		checkIndexes(t, s)
		want := lineSet(append(dumpLines(t, mustOpen(t, textInput(loadSchema), LoadOptions{}), DumpOptions{}), lines...))
		if got := dumpLines(t, s, DumpOptions{Only: OriginAsserted}); !slices.Equal(got, want) {
			t.Fatalf("%v: %d statements came back for %d, or they differ", c, len(got), len(want))
		}
	}
}

func TestAppendingGivesTheStoreOfOneLoad(t *testing.T) {
	lines := randomLines(2, 4000, 2)
	for _, regime := range []Reasoning{ReasonNone, ReasonRDFS, ReasonOWLRL} {
		whole := mustOpen(t, append(linesInput(lines), textInput(loadSchema)...), LoadOptions{Reason: regime})
		path := storePath(t)
		mustLoad(t, path, linesInput(lines[:1500]), LoadOptions{Reason: regime})
		before := mustOpen(t, Files(path), LoadOptions{})
		was := dumpText(t, before, DumpOptions{})
		mustLoad(t, path, linesInput(lines[1000:3000]), LoadOptions{Append: true, Memory: 1})
		mustLoad(t, path, linesInput(lines[3000:]), LoadOptions{Append: true})
		report := mustLoad(t, path, textInput(loadSchema), LoadOptions{Append: true})
		after := mustOpen(t, Files(path), LoadOptions{})
		if checkIndexes(t, after); (report.Inferred > 0) != (regime != ReasonNone) {
			t.Errorf("%s: %d inferred", regime, report.Inferred)
		}
		for _, only := range []Origin{OriginAsserted, OriginInferred} {
			if dumpText(t, after, DumpOptions{Only: only}) != dumpText(t, whole, DumpOptions{Only: only}) {
				t.Errorf("%s: the %s triples differ", regime, only)
			}
		}
		if dumpText(t, before, DumpOptions{}) != was {
			t.Errorf("%s: an open store changed under its reader", regime)
		}
	}
}

func TestAppendingRemembersTheOntologyAndAssertsWhatWasInferred(t *testing.T) {
	path := storePath(t)
	mustLoad(t, path, textInput(loadPrefixes+":x a :A ."), LoadOptions{
		Reason: ReasonRDFS, TrustOntologyOnly: true, Ontology: textInput(loadPrefixes + ":A rdfs:subClassOf :B .")})
	mustLoad(t, path, textInput(loadPrefixes+":x a :B . :y a :A . :A rdfs:subClassOf :Untrusted ."), LoadOptions{Append: true})
	got := dumpLines(t, mustOpen(t, Files(path), LoadOptions{}), DumpOptions{Only: OriginInferred})
	if !slices.Equal(got, []string{"<http://e/y> " + typeIRI + " <http://e/B> ."}) {
		t.Errorf("inferred %q", got)
	}
}

func TestBlankNodesOfSourcesStayApart(t *testing.T) {
	const text = loadPrefixes + "_:n :p 1 . [] :p 1 . _:b1_n :p 1 . _:b2_n :p 1 ."
	a, b := storePath(t), storePath(t)
	mustLoad(t, a, textInput(text), LoadOptions{})
	mustLoad(t, a, textInput(text), LoadOptions{Append: true})
	mustLoad(t, b, Files(a), LoadOptions{})
	s := mustOpen(t, append(textInput(text), Files(a, b, a)...), LoadOptions{Ontology: textInput(text)})
	if got := dumpLines(t, s, DumpOptions{}); len(got) != 6*4 {
		t.Errorf("%d nodes, want 24: %q", len(got), got)
	}
	parts := storePath(t)
	for range 2 {
		if report := mustLoad(t, parts, textInput(loadPrefixes+"_:n :p 1 ."), LoadOptions{Append: true, SharedBlankNodes: true}); report.Triples != 1 {
			t.Errorf("a shared label is %d nodes", report.Triples)
		}
	}
}

func TestSpellingsOfALanguageTagAreOneTerm(t *testing.T) {
	s := mustOpen(t, textInput(loadPrefixes+`:s :p "x"@de-CH, "x"@DE-ch, "y"@en-GB .`), LoadOptions{})
	want := []string{`<http://e/s> <http://e/p> "x"@DE-ch .`, `<http://e/s> <http://e/p> "y"@en-GB .`}
	if got := dumpLines(t, s, DumpOptions{}); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestARefusedLoadLeavesThingsAsTheyWere(t *testing.T) {
	const good = loadPrefixes + ":a :p :b, :c, :d ."
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range map[string]struct {
		inputs []Input
		opts   LoadOptions
		limits load.Options
		ctx    context.Context
		want   error
		says   string
	}{
		"bad line":         {inputs: textInput("<http://e/a> <http://e/p> <http://e/b> .\n<http://e/a b> <http://e/p> 1 ."), says: "text:2:12:"},
		"missing file":     {inputs: append(textInput(good), Files("absent.nt")...), want: os.ErrNotExist, says: "absent.nt"},
		"missing ontology": {opts: LoadOptions{Ontology: Files("absent.owl")}, want: os.ErrNotExist, says: "absent.owl"},
		"unknown rules":    {opts: LoadOptions{Reason: "owl"}, want: ErrOption},
		"relative graph":   {opts: LoadOptions{Graph: "g"}, want: ErrOption},
		"cancelled":        {inputs: textInput(good), ctx: cancelled, want: context.Canceled},
		"too many terms":   {inputs: textInput(good), limits: load.Options{MaxTerms: 4}, want: dict.ErrTooManyTerms, says: "at most 4"},
		"too many terms in all chunks": {inputs: linesInput(randomLines(3, 3000, 0)),
			opts: LoadOptions{Memory: 1}, limits: load.Options{MaxTerms: 1200}, want: dict.ErrTooManyTerms},
		"too many edges": {inputs: textInput(good), limits: load.Options{MaxEdges: 2}, want: load.ErrTooManyEdges, says: "<http://e/p> has 3"},
		"contradiction": {inputs: textInput(loadPrefixes + ":x a :A, :B . :A owl:disjointWith :B ."),
			opts: LoadOptions{Reason: ReasonOWLRL, Strict: true}, want: ErrContradiction, says: "<http://e/x>"},
	} {
		path := putFile(t, storePath(t), []byte(index.Magic+"old"))
		if c.ctx == nil {
			c.ctx = t.Context()
		}
		c.opts.Force = true
		_, err := loadWith(c.ctx, path, c.inputs, c.opts, ingest.Options{Limits: c.limits})
		if err == nil || c.want != nil && !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v", name, err)
		}
		if wantFiles(t, filepath.Dir(path), "s.spk"); string(fileBytes(t, path)) != index.Magic+"old" {
			t.Errorf("%s: the old file changed", name)
		}
	}
}

func TestLoadGuardsWhatIsAtItsPath(t *testing.T) {
	path := putFile(t, storePath(t), []byte("<http://e/a> <http://e/p> <http://e/b> .\n"))
	for _, c := range []struct {
		opts LoadOptions
		want error
	}{{LoadOptions{}, ErrNotStore}, {LoadOptions{Append: true}, ErrNotStore}, {LoadOptions{Force: true}, ErrNotStore}} {
		if _, err := Load(t.Context(), path, Files(path), c.opts); !errors.Is(err, c.want) {
			t.Errorf("got %v, want %v", err, c.want)
		}
	}
	if _, err := Load(t.Context(), putFile(t, path, []byte(index.Magic)), nil, LoadOptions{}); !errors.Is(err, ErrExists) {
		t.Errorf("a store without Force: got %v", err)
	}
	if _, err := Load(t.Context(), filepath.Dir(path), nil, LoadOptions{Force: true}); err == nil {
		t.Error("a folder was replaced")
	}
}

func TestTheReportAndInfoCountWhatWasLoaded(t *testing.T) {
	var phases []string
	path := storePath(t)
	report := mustLoad(t, path, textInput(loadPrefixes+":g { :x :p0 :y, :y } :x :p0 :y .\n<a b> :p0 1 .\n:x a :A, :C . :A owl:disjointWith :C ."), LoadOptions{
		Reason: ReasonOWLRL, SkipBad: true, Ontology: textInput(loadPrefixes + ":p0 rdfs:subPropertyOf :p1 ."),
		Progress: func(p LoadProgress) { phases = append(phases, p.Phase) },
	})
	if report.Statements != 7 || report.SkippedCount != 1 || report.Skipped[0].Line != 3 || report.ContradictionCount != 1 || len(report.Contradictions) != 1 {
		t.Errorf("report: %+v", report)
	}
	if phases = slices.Compact(phases); !slices.Equal(phases, []string{"read", "sort", "reason", "index", "sync"}) {
		t.Errorf("phases: %v", phases)
	}
	info, err := mustOpen(t, Files(path), LoadOptions{}).Info()
	if err != nil {
		t.Fatal(err)
	}
	var size int64
	for _, section := range info.Sections {
		size += section.Bytes
	}
	if info.Asserted != 5 || info.Inferred != report.Inferred || info.NamedGraphs != 1 || info.Reason != ReasonOWLRL || info.Prefixes[""] != "http://e/" ||
		size != report.Bytes || size != int64(len(fileBytes(t, path))) || !slices.Contains(info.Predicates, PredicateInfo{"http://e/p1", 1, 1, 1, 1}) {
		t.Errorf("info: %+v", info)
	}
}

func TestAStoreIsLoadedAgainOnlyForOtherReasoning(t *testing.T) {
	path := storePath(t)
	mustLoad(t, path, textInput(loadSchema+" :x a :A ."), LoadOptions{Reason: ReasonRDFS})
	for regime, reloaded := range map[Reasoning]bool{"": false, ReasonRDFS: false, ReasonNone: true} {
		s := mustOpen(t, Files(path), LoadOptions{Reason: regime})
		if inferred := dumpText(t, s, DumpOptions{Only: OriginInferred}); (s.LoadReport() != nil) != reloaded || (inferred == "") != reloaded {
			t.Errorf("%q: report %v, inferred %q", regime, s.LoadReport(), inferred)
		}
	}
}

func TestCloseStopsReadersAndKeepsTheirMemory(t *testing.T) {
	path := storePath(t)
	mustLoad(t, path, textInput(loadSchema), LoadOptions{})
	s := mustOpen(t, Files(path), LoadOptions{})
	err := s.read(t.Context(), func(ctx context.Context) error {
		if err := s.Close(); err != nil {
			return err
		}
		if <-ctx.Done(); s.dict.Lookup([]byte("<http://e/A")) == 0 {
			t.Error("the dictionary has gone")
		}
		return context.Cause(ctx)
	})
	if _, after := s.Info(); !errors.Is(err, ErrClosed) || !errors.Is(after, ErrClosed) {
		t.Errorf("during Close: %v; after: %v", err, after)
	}
}
