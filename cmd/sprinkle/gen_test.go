package main

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/gen"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func TestGeneratedAxiomsEntailWhatTheOntologyDoes(t *testing.T) {
	dir := t.TempDir()
	data, axioms := filepath.Join(dir, "data.nt"), filepath.Join(dir, "axioms.nt")
	sprinkle(t, "gen", "lubm", "-n", "1", "-o", data).ok()
	sprinkle(t, "gen", "lubm", "-n", "0", "--axioms", "-o", axioms).ok()
	for _, reason := range []string{"rdfs", "owl-rl"} {
		// Anonymous classes have other labels in each ontology.
		aboutInstances := func(ontology string) []string {
			dump := sprinkle(t, "dump", "-d", data, "--ontology", ontology, "--reason", reason, "--only", "inferred").ok()
			return slices.DeleteFunc(sortedLines(dump), func(line string) bool {
				subject, _, _ := strings.Cut(line, " ")
				return !strings.Contains(subject, ".University") || strings.Contains(line, " _:")
			})
		}
		got, want := aboutInstances(axioms), aboutInstances(filepath.Join(need.Data(t), "lubm", "univ-bench.nt"))
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: the axioms entail %d triples, and the ontology %d others", reason, len(got), len(want))
		}
	}
}

// The figures are those of the original generator's LUBM(100).
func TestGeneratedLUBM100IsNearTheOriginal(t *testing.T) {
	need.Long(t)
	need.Data(t)
	near := func(what, count string, want, tolerance float64) {
		t.Helper()
		got, err := strconv.ParseFloat(strings.ReplaceAll(count, ",", ""), 64)
		if err != nil || math.Abs(got-want) > tolerance*want {
			t.Errorf("%s: got %s, want %.0f within %g%%", what, count, want, 100*tolerance)
		}
		t.Logf("%s: %s", what, count)
	}
	store := filepath.Join(t.TempDir(), "lubm.spk")
	r, w := io.Pipe()
	defer r.CloseWithError(nil)
	go func() { w.CloseWithError(gen.LUBM{Universities: 100, Axioms: true}.Write(t.Context(), w, 0)) }()
	report, err := host.Load(t.Context(), store, []host.Input{{Reader: r}}, host.LoadOptions{Reason: host.ReasonOWLRL})
	if err != nil {
		t.Fatal(err)
	}
	near("lines", fmt.Sprint(report.Statements), 13.88e6, 0.02)
	near("triples", fmt.Sprint(report.Triples-report.Inferred), 13.41e6, 0.02)
	near("terms", fmt.Sprint(report.Terms), 3.30e6, 0.02)

	// Sums over all universities come close. A count for one course, person or
	// university is a single draw, from a range as wide as the tolerance.
	for i, q := range []struct{ rows, tolerance float64 }{
		{4, 0.9}, {264, 0.2}, {6, 0.7}, {34, 0.3}, {719, 0.5}, {1048532, 0.02}, {67, 0.8},
		{7790, 0.7}, {27247, 0.03}, {4, 0.9}, {224, 0.7}, {15, 0.7}, {472, 0.15}, {795970, 0.02},
	} {
		query := lubmQueries()[i]
		near(query, ask(t, store, query).rows, q.rows, q.tolerance)
	}
}
