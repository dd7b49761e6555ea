package host

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// BenchmarkLoad loads the files listed in SPRINKLE_BENCH_FILES, and reports each
// phase. Run it with -cpu 1,2 to see how it scales.
func BenchmarkLoad(b *testing.B) {
	inputs := Files(filepath.SplitList(os.Getenv("SPRINKLE_BENCH_FILES"))...)
	if len(inputs) == 0 {
		b.Skip("set SPRINKLE_BENCH_FILES to the files to load, such as the output of sprinkle gen lubm --axioms")
	}
	for _, c := range []struct {
		name string
		opts LoadOptions
	}{
		{"none", LoadOptions{}},
		{"rdfs", LoadOptions{Reason: ReasonRDFS}},
		{"owl-rl", LoadOptions{Reason: ReasonOWLRL}},
		{"rdfs-in-512MiB", LoadOptions{Reason: ReasonRDFS, Memory: 512 << 20}},
	} {
		b.Run(c.name, func(b *testing.B) {
			path, seconds := filepath.Join(b.TempDir(), "bench.spk"), map[string]float64{}
			c.opts.Force = true
			for b.Loop() {
				report := mustLoad(b, path, inputs, c.opts)
				for _, p := range report.Phases {
					seconds[p.Phase] += p.Time.Seconds()
				}
				b.ReportMetric(float64(report.Bytes)/float64(report.Triples), "B/triple")
			}
			for phase, total := range seconds {
				b.ReportMetric(total/float64(b.N), phase+"-s")
			}
		})
	}
}

func mustLoad(t testing.TB, path string, inputs []Input, opts LoadOptions) *LoadReport {
	t.Helper()
	report, err := Load(t.Context(), path, inputs, opts)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func textInput(text string) []Input { return []Input{{Path: "text", Reader: strings.NewReader(text)}} }

// BenchmarkAppend loads the files in SPRINKLE_BENCH_FILES, appends those in
// SPRINKLE_BENCH_MORE, and reports the second time as a share of the first.
func BenchmarkAppend(b *testing.B) {
	inputs, more := Files(filepath.SplitList(os.Getenv("SPRINKLE_BENCH_FILES"))...), Files(filepath.SplitList(os.Getenv("SPRINKLE_BENCH_MORE"))...)
	if len(inputs) == 0 || len(more) == 0 {
		b.Skip("set SPRINKLE_BENCH_FILES to the files to load, and SPRINKLE_BENCH_MORE to those to append")
	}
	for _, reason := range []Reasoning{ReasonNone, ReasonRDFS, ReasonOWLRL} {
		b.Run(string(reason), func(b *testing.B) {
			var loading float64
			appending := map[string]float64{}
			for b.Loop() {
				path := filepath.Join(b.TempDir(), "bench.spk")
				for _, p := range mustLoad(b, path, inputs, LoadOptions{Reason: reason}).Phases {
					loading += p.Time.Seconds()
				}
				for _, p := range mustLoad(b, path, more, LoadOptions{Append: true}).Phases {
					appending[p.Phase] += p.Time.Seconds()
					appending["append"] += p.Time.Seconds()
				}
			}
			for phase, seconds := range appending {
				b.ReportMetric(seconds/loading, phase+"/load")
			}
		})
	}
}
