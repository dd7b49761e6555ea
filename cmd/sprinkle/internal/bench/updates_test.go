package bench

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
)

// updateBench is LUBM's N-Triples, and their store under owl-rl.
type updateBench struct {
	text, store string
	load        time.Duration
	report      *host.LoadReport
	random      *rand.Rand
}

func check(b *testing.B, err error) {
	if b.Helper(); err != nil {
		b.Fatal(err)
	}
}

// BenchmarkUpdates measures updates on LUBM(100), or on the output of gen lubm --axioms that SPRINKLE_BENCH_FILES names. Run it with -benchtime 1x.
func BenchmarkUpdates(b *testing.B) {
	u := &updateBench{text: os.Getenv("SPRINKLE_BENCH_FILES"), store: filepath.Join(b.TempDir(), "lubm.spk"), random: rand.New(rand.NewPCG(1, 1))}
	if u.text == "" {
		u.text = filepath.Join(b.TempDir(), "lubm.nt")
		file, err := os.Create(u.text)
		check(b, err)
		check(b, cmp.Or(gen.LUBM{Universities: 100, Axioms: true}.Write(b.Context(), file, runtime.GOMAXPROCS(0)), file.Close()))
	}
	start := time.Now()
	report, err := host.Load(b.Context(), u.store, host.Files(u.text), host.LoadOptions{Reason: host.ReasonOWLRL})
	check(b, err)
	u.load, u.report = time.Since(start), report
	b.Run("thousand", u.thousand)
	b.Run("server", func(b *testing.B) { u.server(b, "DELETE DATA") })
	b.Run("where", func(b *testing.B) { u.server(b, "DELETE WHERE") })
	b.Run("queries", u.queries)
}

// open returns a writer of a copy of the store.
func (u *updateBench) open(b *testing.B) (path string, _ *host.Writer) {
	path = filepath.Join(b.TempDir(), "copy.spk")
	from, err := os.Open(u.store)
	check(b, err)
	to, err := os.Create(path)
	check(b, err)
	_, err = io.Copy(to, from)
	check(b, cmp.Or(err, to.Sync(), to.Close(), from.Close()))
	w, err := host.OpenWriter(b.Context(), path, host.WriterOptions{})
	check(b, err)
	b.Cleanup(func() { check(b, w.Close()) })
	return path, w
}

// sample returns instance triples from all over the text.
func (u *updateBench) sample(b *testing.B, n int) (lines []string) {
	check(b, withBytes(u.text, func(text []byte) error {
		for seen := map[string]bool{}; len(lines) < n; {
			_, rest, _ := bytes.Cut(text[u.random.IntN(len(text)):], []byte("\n"))
			if line, _, _ := bytes.Cut(rest, []byte("\n")); bytes.HasPrefix(line, []byte("<http://www.Department")) && !seen[string(line)] {
				lines = append(lines, string(line))
				seen[lines[len(lines)-1]] = true
			}
		}
		return nil
	}))
	return lines
}

// anew gives the triples subjects that the store has never seen.
func (u *updateBench) anew(lines []string) (renamed []string) {
	suffix := fmt.Sprintf("-%x> ", u.random.Uint32())
	for _, line := range lines {
		renamed = append(renamed, strings.Replace(line, "> ", suffix, 1))
	}
	return renamed
}

func dataUpdate(verb string, lines []string) string {
	return verb + " DATA {\n" + strings.Join(lines, "\n") + "}"
}

func change(b *testing.B, w *host.Writer, verb string, lines []string) time.Duration {
	text, start := dataUpdate(verb, lines), time.Now()
	report, err := w.Update(b.Context(), text, host.UpdateOptions{})
	took := time.Since(start)
	if check(b, err); report.ClosedAfresh || int(report.Inserted+report.Deleted) < len(lines)*9/10 {
		b.Fatalf("%s of %d triples: %+v", verb, len(lines), report)
	}
	return took
}

// thousand compares a load with the median update of 1,000 triples, in a writer that is open and in one that is opened for it.
func (u *updateBench) thousand(b *testing.B) {
	const rounds = 9
	path, w := u.open(b)
	times := map[string][]time.Duration{}
	for round := range 2 * rounds {
		for verb, lines := range map[string][]string{"DELETE": u.sample(b, 1000), "INSERT": u.anew(u.sample(b, 1000))} {
			name, opening := strings.ToLower(verb), time.Duration(0)
			if round >= rounds {
				start, err := time.Now(), w.Close()
				check(b, err)
				w, err = host.OpenWriter(b.Context(), path, host.WriterOptions{})
				check(b, err)
				name, opening = "open+"+name, time.Since(start)
			}
			times[name] = append(times[name], opening+change(b, w, verb, lines))
		}
	}
	check(b, w.Close())
	b.ReportMetric(u.load.Seconds(), "s/load")
	for name, took := range times {
		slices.Sort(took)
		b.ReportMetric(float64(u.load)/float64(quantile(took, 0.5)), "load/"+name)
	}
}

// server counts what 16 clients get through: each inserts three triples, and deletes three others, in turn.
func (u *updateBench) server(b *testing.B, deleting string) {
	const clients, period = 16, 5 * time.Second
	_, w := u.open(b)
	handler, err := host.NewWritableHandler(w, host.HandlerOptions{})
	check(b, err)
	server := httptest.NewServer(handler)
	server.Client().Transport.(*http.Transport).MaxIdleConnsPerHost = clients
	var updates []string
	for lines := range slices.Chunk(u.sample(b, min(150_000, int(u.report.Statements/3))), 3) {
		if len(updates)%2 == 0 {
			updates = append(updates, dataUpdate("INSERT", u.anew(lines)))
		} else {
			updates = append(updates, deleting+" {"+strings.Join(lines, "\n")+"}")
		}
	}
	var next, done atomic.Int64
	var group sync.WaitGroup
	start := time.Now()
	for range clients {
		group.Go(func() {
			for i := int(next.Add(1)); i < len(updates) && time.Since(start) < period; i = int(next.Add(1)) {
				response, err := server.Client().Post(server.URL+"/sparql", "application/sparql-update", strings.NewReader(updates[i]))
				if err != nil {
					b.Error(err)
					return
				}
				reply, _ := bufio.NewReader(response.Body).ReadString(0)
				if _ = response.Body.Close(); !strings.Contains(reply, `"inserted":3`) && !strings.Contains(reply, `"deleted":3`) {
					b.Error(reply)
					return
				}
				done.Add(1)
			}
		})
	}
	group.Wait()
	b.ReportMetric(float64(done.Load())/time.Since(start).Seconds(), "updates/s")
	server.Close()
	check(b, handler.Close())
}

// queries compares the standard workloads on a store with 1% of its asserted triples changed, half deleted and half new, and on
// the same store once it is folded. Each is the best of at least three runs. The first run after an update also lays out what it reads.
func (u *updateBench) queries(b *testing.B) {
	_, w := u.open(b)
	for range 50 {
		n := int(u.report.Triples-u.report.Inferred) / 100 / 2 / 50
		change(b, w, "DELETE", u.sample(b, n))
		change(b, w, "INSERT", u.anew(u.sample(b, n)))
	}
	snapshot := func() *host.Store {
		store, err := w.Snapshot()
		check(b, err)
		b.Cleanup(func() { check(b, store.Close()) })
		return store
	}
	ask := func(store *host.Store, q Query) (rows int64, took time.Duration) {
		start := time.Now()
		result, err := store.Query(b.Context(), q.Text, host.QueryOptions{Device: "cpu"})
		check(b, err)
		rows, err = result.Write(io.Discard, "")
		check(b, err)
		return rows, time.Since(start)
	}
	var queries []Query
	for _, name := range []string{"lubm", "lubm-count", "operators"} {
		more, err := Workload(name)
		check(b, err)
		queries = append(queries, more...)
	}
	firsts := make([]time.Duration, len(queries))
	for i, q := range queries {
		ask(snapshot(), q)
		change(b, w, "INSERT", u.anew(u.sample(b, 3)))
		_, firsts[i] = ask(snapshot(), q)
	}
	updated := snapshot()
	info, err := updated.Info()
	if check(b, err); !slices.ContainsFunc(info.Sections, func(s host.SectionInfo) bool { return s.Name == "log" }) {
		b.Fatal("the updates were folded before they could be measured")
	}
	check(b, w.Fold(b.Context()))
	stores := [2]*host.Store{snapshot(), updated}
	var all, first Summary
	for i, q := range queries {
		var times [2][]time.Duration
		for start := time.Now(); len(times[0]) < 3 || time.Since(start) < 50*time.Millisecond; {
			var rows [2]int64
			for side, store := range stores {
				n, took := ask(store, q)
				rows[side], times[side] = n, append(times[side], took)
			}
			if rows[0] != rows[1] {
				b.Fatalf("%s %s has %d rows, and %d once folded", q.Workload, q.Name, rows[1], rows[0])
			}
		}
		folded := slices.Min(times[0])
		ratio := float64(slices.Min(times[1])) / float64(folded)
		all.add(q.Name, ratio)
		if first.add(q.Name, float64(firsts[i])/float64(folded)); ratio > 1.5 {
			b.Logf("%s %s takes %.2f times its %v", q.Workload, q.Name, ratio, folded)
		}
	}
	b.ReportMetric(all.GeometricMean, "updated/folded")
	b.ReportMetric(all.Highest, "worst/folded")
	b.ReportMetric(first.GeometricMean, "first/folded")
	slices.Sort(firsts)
	b.ReportMetric(quantile(firsts, 0.5).Seconds()*1000, "ms/first")
}
