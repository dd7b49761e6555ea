package gpu_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
	"github.com/sprinkledb/sprinkle/kernels"
)

// answer is a query's TSV rows, sorted, and what its operators asked of a device.
type answer struct {
	rows []string
	host.PlanTraffic
}

func tryQuery(t testing.TB, store *host.Store, query string, o host.QueryOptions) (answer, error) {
	o.Explain = true
	result, err := store.Query(t.Context(), query, o)
	if err != nil {
		return answer{}, err
	}
	var text strings.Builder
	if _, err := result.Write(&text, host.FormatTSV); err != nil {
		return answer{}, err
	}
	a := answer{rows: slices.Collect(strings.Lines(text.String()))[1:]}
	slices.Sort(a.rows)
	for plans := []*host.Plan{result.Plan()}; len(plans) > 0; plans = append(plans[1:], plans[0].Children...) {
		if traffic := plans[0].Traffic; traffic != nil {
			a.Launches += traffic.Launches
			a.Waits += traffic.Waits
			a.IndexBytesUp += traffic.IndexBytesUp
			a.BytesUp += traffic.BytesUp
			a.BytesDown += traffic.BytesDown
		}
	}
	return a, nil
}

func mustQuery(t testing.TB, store *host.Store, query string, o host.QueryOptions) answer {
	t.Helper()
	a, err := tryQuery(t, store, query, o)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func readFile(t testing.TB, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func lubmQuery(t testing.TB, name string) string {
	return readFile(t, need.Data(t), "lubm", "queries", name+".rq")
}

func openLUBM(t *testing.T, name string) *host.Store {
	dir := filepath.Join(need.Data(t), "lubm")
	store, err := host.OpenSources(t.Context(), host.Files(filepath.Join(dir, name+".nt.gz")),
		host.LoadOptions{Reason: host.ReasonRDFS, Ontology: host.Files(filepath.Join(dir, "univ-bench.nt"))})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

func TestLUBMOnOpenCL(t *testing.T) {
	gpu.Need(t, "opencl")
	store := openLUBM(t, "lubm10")

	t.Run("answers in 4 MiB", func(t *testing.T) {
		checked := 0
		for line := range strings.Lines(readFile(t, need.Data(t), "lubm", "answers.tsv")) {
			if f := strings.Fields(line); f[0] == "lubm10" && f[1] == "rdfs" {
				for _, strategy := range []host.Strategy{host.StrategyAuto, host.StrategySprinkle} {
					a := mustQuery(t, store, lubmQuery(t, f[2]), host.QueryOptions{Device: "opencl", DeviceMemory: 4 << 20, Strategy: strategy})
					digest := sha256.Sum256([]byte(strings.Join(a.rows, "")))
					if got, want := fmt.Sprintf("%d %x", len(a.rows), digest[:8]), f[3]+" "+f[4]; got != want || len(a.rows) > 0 && a.Launches == 0 {
						t.Errorf("%s by %s: got %s in %d launches, want %s", f[2], strategy, got, a.Launches, want)
					}
				}
				checked++
			}
		}
		if checked != 14 {
			t.Errorf("checked %d queries", checked)
		}
	})

	t.Run("a repeated query finds the index resident", func(t *testing.T) {
		o := host.QueryOptions{Device: "opencl"}
		for _, name := range []string{"q02", "q09"} {
			query := lubmQuery(t, name)
			first, again := mustQuery(t, store, query, o), mustQuery(t, store, query, o)
			if first.IndexBytesUp == 0 || again.BytesUp != 0 {
				t.Errorf("%s uploaded %+v, and then %+v", name, first.PlanTraffic, again.PlanTraffic)
			}
			// Only sizes come back, beside the rows.
			if most := 12*int64(len(again.rows)) + 8*again.Launches; again.BytesDown > most {
				t.Errorf("%s read back %d bytes for %d rows", name, again.BytesDown, len(again.rows))
			}
		}
	})

	// This is enough work that a driver which cuts long loops short miscounts it.
	t.Run("counts triangles in all its memory", func(t *testing.T) {
		query := strings.Replace(lubmQuery(t, "q09"), "?X ?Y ?Z", "(COUNT(*) AS ?n)", 1)
		got, want := mustQuery(t, store, query, host.QueryOptions{Device: "opencl"}), mustQuery(t, store, query, host.QueryOptions{Device: "cpu"})
		if !slices.Equal(got.rows, want.rows) || got.Launches == 0 {
			t.Errorf("got %q in %d launches, want %q", got.rows, got.Launches, want.rows)
		}
	})
}

// The graphs are alike but for size, so that both get the same plan.
func TestLaunchesDoNotGrowWithTheData(t *testing.T) {
	gpu.Need(t, "opencl")
	var launches []int64
	for _, vertices := range []int{1000, 40000} {
		store, err := host.OpenSources(t.Context(), ring(vertices), host.LoadOptions{})
		if err != nil {
			t.Fatal(err)
		}
		launches = append(launches, mustQuery(t, store, "SELECT (COUNT(*) AS ?n) "+triangle, host.QueryOptions{Device: "opencl"}).Launches)
		if err := store.Close(); err != nil {
			t.Fatal(err)
		}
	}
	if launches[0] == 0 || launches[1] != launches[0] {
		t.Errorf("launches: %v", launches)
	}
}

const triangle = "{ ?a <urn:p> ?b . ?b <urn:p> ?c . ?a <urn:p> ?c }"

// ring is a graph with a few triangles at each vertex.
func ring(vertices int) []host.Input {
	var triples strings.Builder
	for v := range vertices {
		for _, step := range []int{1, 2, 3, 50, 70, 110, 300, 700} {
			fmt.Fprintf(&triples, "<urn:v%d> <urn:p> <urn:v%d> .\n", v, (v+step)%vertices)
		}
	}
	return []host.Input{{Path: "ring.nt", Reader: strings.NewReader(triples.String())}}
}

// faultyCard stores some data, and returns a way to query it on a fast card that fails at a given driver call, or never for 0.
func faultyCard(t *testing.T, data []host.Input, memory int64) (*standin.Driver, func(query, device string, failAt int) (answer, []string, error)) {
	need.Long(t)
	d := gpu.UseStandIn(t)
	d.Set(standin.BlockLimit, 2)
	gpu.PretendRates(t, gpu.Rates{Edges: 1e12, BytesUp: 1e12, BytesDown: 1e12}, gpu.Rates{Edges: 1e3})

	path := filepath.Join(t.TempDir(), "ring.spk")
	if _, err := host.Load(t.Context(), path, data, host.LoadOptions{}); err != nil {
		t.Fatal(err)
	}
	return d, func(query, device string, failAt int) (a answer, warnings []string, err error) {
		store, err := host.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		d.Set(standin.Calls, 0)
		d.Set(standin.FailAt, failAt)
		a, err = tryQuery(t, store, query, host.QueryOptions{Device: device, DeviceMemory: memory, Warn: func(w string) { warnings = append(warnings, w) }})
		if err := errors.Join(store.Close(), d.Audit()); err != nil {
			t.Fatal(err)
		}
		return a, warnings, err
	}
}

func TestAutoFinishesOnTheCPUWhenItsCardFails(t *testing.T) {
	d, run := faultyCard(t, ring(3000), 512<<10)
	for _, query := range []string{"SELECT * " + triangle, "SELECT (COUNT(*) AS ?n) " + triangle} {
		want, _, _ := run(query, "cpu", 0)
		if got, warnings, err := run(query, "auto", 0); err != nil || got.Launches == 0 || warnings != nil || !slices.Equal(got.rows, want.rows) {
			t.Fatalf("with no fault: %d rows, %d launches, %q, %v", len(got.rows), got.Launches, warnings, err)
		}
		// The last quarter is left out, where the device is being closed.
		calls := d.Get(standin.Calls) * 3 / 4
		for failAt := 20; failAt < calls; failAt += calls / 12 {
			got, warnings, err := run(query, "auto", failAt)
			if err != nil || !slices.Equal(got.rows, want.rows) || len(warnings) != 1 || !strings.Contains(warnings[0], "cuda:0") {
				t.Errorf("fault at call %d: %d rows, want %d; %q, %v", failAt, len(got.rows), len(want.rows), warnings, err)
			}
		}
		if _, _, err := run(query, "cuda", calls/2); !errors.Is(err, kernels.ErrDevice) {
			t.Errorf("a named device that failed gave %v", err)
		}
	}
}

// BenchmarkLUBM compares OpenCL with the CPU on the LUBM store that SPRINKLE_BENCH_STORE names.
func BenchmarkLUBM(b *testing.B) {
	path := os.Getenv("SPRINKLE_BENCH_STORE")
	if path == "" {
		b.Skip("SPRINKLE_BENCH_STORE does not name a store of LUBM data")
	}
	store, err := host.Open(path)
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	for _, name := range []string{"q02", "q09"} {
		for form, projection := range map[string]string{"rows": "?X ?Y ?Z", "count": "(COUNT(*) AS ?n)"} {
			query := strings.Replace(lubmQuery(b, name), "?X ?Y ?Z", projection, 1)
			b.Run(name+"/"+form, func(b *testing.B) { compare(b, store, query) })
		}
	}
}

func compare(b *testing.B, store *host.Store, query string) {
	devices := [2]string{"cpu", "opencl"}
	want, got := mustQuery(b, store, query, host.QueryOptions{Device: devices[0]}), mustQuery(b, store, query, host.QueryOptions{Device: devices[1]})
	if !slices.Equal(got.rows, want.rows) {
		b.Fatal("the answers differ")
	}
	var times [2][]time.Duration
	for b.Loop() {
		for i, device := range devices {
			start := time.Now()
			result, err := store.Query(b.Context(), query, host.QueryOptions{Device: device})
			if err == nil {
				_, err = result.Write(io.Discard, host.FormatTSV)
			}
			if err != nil {
				b.Fatal(err)
			}
			times[i] = append(times[i], time.Since(start))
		}
	}
	var medians [2]float64
	for i, device := range devices {
		slices.Sort(times[i])
		medians[i] = times[i][len(times[i])/2].Seconds()
		b.ReportMetric(1e3*medians[i], device+"-ms")
	}
	b.ReportMetric(medians[1]/medians[0], "opencl/cpu")
	b.ReportMetric(float64(mustQuery(b, store, query, host.QueryOptions{Device: devices[1]}).Launches), "launches")
}
