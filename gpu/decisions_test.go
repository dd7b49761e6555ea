package gpu_test

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/gpu"
	"github.com/sprinkledb/sprinkle/gpu/internal/standin"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// tenth slows a machine, so that LUBM(10) is to it as LUBM(100) is to the real one.
func tenth(r gpu.Rates) gpu.Rates {
	return gpu.Rates{Edges: r.Edges / 10, BytesUp: r.BytesUp / 10, BytesDown: r.BytesDown / 10, Latency: r.Latency}
}

func TestAutoGivesAFastCardRepeatedHeavyQueriesOnly(t *testing.T) {
	need.Long(t)
	var chain strings.Builder
	for v := range 150_000 {
		fmt.Fprintf(&chain, "<urn:v%d> <urn:next> <urn:v%d> .\n", v, v+1)
	}
	dir, path := filepath.Join(need.Data(t), "lubm"), filepath.Join(t.TempDir(), "data.spk")
	inputs := append(host.Files(filepath.Join(dir, "lubm10.nt.gz")), host.Input{Path: "chain.nt", Reader: strings.NewReader(chain.String())})
	if _, err := host.Load(t.Context(), path, inputs, host.LoadOptions{Reason: host.ReasonRDFS, Ontology: host.Files(filepath.Join(dir, "univ-bench.nt"))}); err != nil {
		t.Fatal(err)
	}
	q9 := lubmQuery(t, "q09")
	prefixes, _, _ := strings.Cut(q9, "SELECT")
	gpu.UseStandIn(t).Set(standin.BlockLimit, 32)
	gpu.PretendRates(t, tenth(gpu.FastCard), tenth(gpu.EightCores))
	store, err := host.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	for _, c := range []struct {
		name, query string
		onCard      bool
	}{
		// The first of these must start the driver, though no one run is large.
		{"a cycle, counted", strings.Replace(q9, "?X ?Y ?Z", "(COUNT(*) AS ?n)", 1), true},
		{"an outer join, counted", prefixes + "SELECT (COUNT(?c) AS ?n) { ?s ub:name ?name OPTIONAL { ?s ub:takesCourse ?c FILTER(?c != ?name) } }", true},
		{"distinct pairs", prefixes + "SELECT (COUNT(*) AS ?n) { SELECT DISTINCT ?s ?t { ?s ub:takesCourse ?c . ?t ub:teacherOf ?c } }", true},
		{"a look-up", lubmQuery(t, "q01"), false},
		{"a long chain", "SELECT (COUNT(*) AS ?n) { <urn:v0> <urn:next>+ ?v }", false},
	} {
		want, got, runs := mustQuery(t, store, c.query, host.QueryOptions{Device: "cpu"}), answer{}, 10
		if c.onCard {
			runs = 2000
		}
		for run := 0; run < runs && got.Launches == 0; run++ {
			got = mustQuery(t, store, c.query, host.QueryOptions{})
		}
		if again := mustQuery(t, store, c.query, host.QueryOptions{}); (got.Launches > 0) != c.onCard || (again.Launches > 0) != c.onCard || !slices.Equal(got.rows, want.rows) {
			t.Errorf("%s: %d launches and then %d, with %q; want %q", c.name, got.Launches, again.Launches, got.rows, want.rows)
		}
	}
}
