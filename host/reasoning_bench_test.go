package host_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// BenchmarkReasoningCost compares loads with owl-rl and with no reasoning. It
// loads LUBM(10), or the LUBM files that SPRINKLE_BENCH_FILES lists.
func BenchmarkReasoningCost(b *testing.B) {
	lubm := filepath.Join(need.Data(b), "lubm")
	paths := filepath.SplitList(os.Getenv("SPRINKLE_BENCH_FILES"))
	if len(paths) == 0 {
		paths = []string{filepath.Join(lubm, "lubm10.nt.gz")}
	}
	path := filepath.Join(b.TempDir(), "lubm.spk")
	took := map[host.Reasoning]time.Duration{}
	for b.Loop() {
		for _, rules := range []host.Reasoning{host.ReasonNone, host.ReasonOWLRL} {
			opts := host.LoadOptions{Reason: rules, Ontology: host.Files(filepath.Join(lubm, "univ-bench.owl")), Force: true}
			start := time.Now()
			if _, err := host.Load(b.Context(), path, host.Files(paths...), opts); err != nil {
				b.Fatal(err)
			}
			took[rules] += time.Since(start)
		}
	}
	b.ReportMetric(took[host.ReasonOWLRL].Seconds()/float64(b.N), "s/owl-rl")
	b.ReportMetric(float64(took[host.ReasonOWLRL])/float64(took[host.ReasonNone]), "owl-rl/none")
}
