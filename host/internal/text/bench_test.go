package text_test

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/testkit/prose"
)

var (
	literals = flag.Int("literals", 1_000_000, "the `number` of literals in the benchmarks")
	folder   = flag.String("folder", "", "keep the benchmarks' data in this `folder`, for the next run")
)

// corpus is generated literals of about 100 words, from a vocabulary of as many words as there are literals.
type corpus struct {
	words []string
	path  string
}

func newCorpus(b *testing.B) corpus {
	dir := *folder
	if dir == "" {
		dir = b.TempDir()
	}
	c := corpus{prose.Vocabulary(*literals), filepath.Join(dir, fmt.Sprint("prose", *literals))}
	if _, err := os.Stat(c.path + ".nt"); err != nil {
		f, err := os.Create(c.path + ".nt")
		check(b, err)
		_, err = prose.Write(f, *literals, c.words)
		check(b, err)
		check(b, f.Close())
	}
	return c
}

func (c corpus) storePath(indexed bool) string { return fmt.Sprintf("%s-%t.spk", c.path, indexed) }

func (c corpus) load(b *testing.B, opts host.LoadOptions) (seconds float64, size int64) {
	opts.Force = true
	start := time.Now()
	report, err := host.Load(b.Context(), c.storePath(opts.TextIndex), host.Files(c.path+".nt"), opts)
	check(b, err)
	return time.Since(start).Seconds(), report.Bytes
}

func (c corpus) open(b *testing.B, indexed bool) *host.Store {
	if _, err := os.Stat(c.storePath(indexed)); err != nil {
		c.load(b, host.LoadOptions{TextIndex: indexed})
	}
	store, err := host.Open(c.storePath(indexed))
	check(b, err)
	b.Cleanup(func() { check(b, store.Close()) })
	return store
}

// BenchmarkLoad compares a load with the index to one without, and the size of the index to that of the text.
func BenchmarkLoad(b *testing.B) {
	c := newCorpus(b)
	var plain, indexed float64
	var size int64
	for b.Loop() {
		seconds, without := c.load(b, host.LoadOptions{})
		more, with := c.load(b, host.LoadOptions{TextIndex: true})
		plain, indexed, size = plain+seconds, indexed+more, with-without
	}
	text, err := prose.Write(io.Discard, *literals, c.words)
	check(b, err)
	b.ReportMetric(plain/float64(b.N), "plain-s")
	b.ReportMetric(indexed/plain, "time/plain")
	b.ReportMetric(float64(size)/float64(text), "size/text")
	b.ReportMetric(float64(text)/1e6, "text-MB")
}

// BenchmarkLoadWithinMemory reports the most memory that a load holds while it indexes, as a share of its budget.
func BenchmarkLoadWithinMemory(b *testing.B) {
	const budget = 128 << 20
	resident := func() (kib int64) {
		status, _ := os.ReadFile("/proc/self/status")
		if _, line, ok := bytes.Cut(status, []byte("RssAnon:")); ok {
			_, _ = fmt.Sscan(string(line), &kib)
		}
		return kib << 10
	}
	if resident() == 0 {
		b.Skip("only Linux tells how much anonymous memory is resident")
	}
	c := corpus{path: newCorpus(b).path}
	debug.FreeOSMemory()
	var indexing atomic.Bool
	var most atomic.Int64
	go func() {
		for ticks := time.Tick(5 * time.Millisecond); b.Context().Err() == nil; <-ticks {
			if indexing.Load() {
				most.Store(max(most.Load(), resident()))
			}
		}
	}()
	for b.Loop() {
		c.load(b, host.LoadOptions{TextIndex: true, Memory: budget, Progress: func(p host.LoadProgress) { indexing.Store(p.Phase == "index") }})
	}
	b.ReportMetric(float64(most.Load())/budget, "peak/budget")
}

// BenchmarkQuery times filters and ranked searches, and compares each filter with a scan of the store without the index.
func BenchmarkQuery(b *testing.B) {
	c := newCorpus(b)
	plain, indexed := c.open(b, false), c.open(b, true)
	// long returns a word that is about so far down the vocabulary.
	long := func(share float64) string {
		rest := c.words[int(share*float64(len(c.words))):]
		return rest[slices.IndexFunc(rest, func(word string) bool { return len(word) >= 10 })]
	}
	rare, other := long(0.5), long(0.6)
	filter := func(format string, args ...any) string {
		return fmt.Sprintf("SELECT ?s { ?s <%s> ?t FILTER(%s) }", prose.Predicate, fmt.Sprintf(format, args...))
	}
	search := func(words string) string {
		return fmt.Sprintf("%s SELECT ?s { ?s <%s> ?t . ?t text:search '%s'; text:score ?score } ORDER BY DESC(?score) LIMIT 10", textPrefix, prose.Predicate, words)
	}
	for _, q := range []struct{ name, text string }{
		{"rare", filter("CONTAINS(?t, '%s')", rare[1:len(rare)-1])},
		{"rare-lcase", filter("CONTAINS(LCASE(STR(?t)), '%s')", rare[1:len(rare)-1])},
		{"rare-two-words", filter("CONTAINS(?t, '%s %s')", c.words[0][1:], long(0.05)[:8])},
		{"rare-regex", filter("REGEX(?t, '%s|%s.%s', 'i')", rare, other[:4], other[5:])},
		{"ends", filter("STRENDS(?t, '%s')", c.words[1000])},
		{"short", filter("CONTAINS(?t, 'xq')")},
		{"common-two-words", filter("CONTAINS(?t, ' %s %s ')", c.words[100], c.words[101])},
		{"common", filter("CONTAINS(?t, '%s')", c.words[0])},
		{"search-rare", search(rare)},
		{"search-two-words", search(c.words[0] + " " + c.words[1000])},
		{"search-prefix", search(rare[:4] + "*")},
		{"search-phrase", search(`"` + c.words[100] + " " + c.words[0] + `"`)},
		{"search-common", search(c.words[0])},
	} {
		b.Run(q.name, func(b *testing.B) {
			run := func(store *host.Store) int64 {
				result, err := store.Query(b.Context(), q.text, host.QueryOptions{Device: "cpu"})
				check(b, err)
				rows, err := result.Write(io.Discard, host.FormatTSV)
				check(b, err)
				return rows
			}
			rows := run(indexed)
			for b.Loop() {
				run(indexed)
			}
			b.ReportMetric(float64(rows), "rows")
			if strings.HasPrefix(q.name, "search") {
				return
			}
			if scanned := run(plain); scanned != rows {
				b.Fatalf("%d rows, and %d from a scan", rows, scanned)
			}
			start := time.Now()
			run(plain)
			b.ReportMetric(time.Since(start).Seconds()/b.Elapsed().Seconds()*float64(b.N), "times-sooner")
		})
	}
}

// BenchmarkRareSubstrings cuts needles from the text at random, whatever words they span, and keeps
// those that are in at most one literal in 10,000. It reports how many times sooner than a scan they are found.
func BenchmarkRareSubstrings(b *testing.B) {
	c := newCorpus(b)
	plain, indexed := c.open(b, false), c.open(b, true)
	timed := func(store *host.Store, needle string) (float64, int) {
		start := time.Now()
		rows, err := rowsOf(store.Query(b.Context(), fmt.Sprintf("SELECT ?s { ?s <%s> ?t FILTER CONTAINS(?t, %q) }", prose.Predicate, needle), host.QueryOptions{Device: "cpu"}))
		check(b, err)
		return time.Since(start).Seconds(), len(rows)
	}
	for _, size := range []int{8, 12, 20} {
		b.Run(fmt.Sprint(size, "-bytes"), func(b *testing.B) {
			var times []float64
			var needle string
			for random := rand.New(rand.NewPCG(1, 1)); b.Loop(); {
				query := fmt.Sprintf("SELECT ?t { <http://example.org/item/%d> ?p ?t }", random.IntN(*literals))
				texts, err := rowsOf(plain.Query(b.Context(), query, host.QueryOptions{Device: "cpu"}))
				check(b, err)
				needle = texts[0][random.IntN(len(texts[0])-size):][:size]
				if _, rows := timed(indexed, needle); rows <= *literals/10_000 {
					seconds, _ := timed(indexed, needle)
					times = append(times, seconds)
				}
			}
			if slices.Sort(times); len(times) == 0 {
				b.Skip("no needle was rare; raise -benchtime")
			}
			timed(plain, needle)
			scan, _ := timed(plain, needle)
			within, _ := slices.BinarySearch(times, scan/100)
			b.ReportMetric(float64(len(times)), "needles")
			b.ReportMetric(scan/times[len(times)/2], "median-times-sooner")
			b.ReportMetric(scan/times[len(times)-1], "least-times-sooner")
			b.ReportMetric(100*float64(within)/float64(len(times)), "%-100-times-sooner")
		})
	}
}
