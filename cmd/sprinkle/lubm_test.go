package main

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// Every store is asked every query in every way. The flags of a store go to
// load, and those of a way to query.
var (
	lubmStores = []struct{ reason, ontology, flags string }{
		{"rdfs", "univ-bench.nt", ""},
		{"owl-rl", "univ-bench.owl", ""},
		{"owl-rl", "univ-bench.owl", "--layout compact"},
	}
	lubmWays = []string{
		"--device auto",
		"--device cpu --threads 1",
		"--device cpu --strategy sprinkle",
		"--device cpu --strategy naive",
		"--device cpu --strategy bitmat",
		"--device opencl",
		"--device opencl --strategy naive",
		"--device opencl --strategy sprinkle",
		"--device opencl --device-memory 4MiB",
	}
)

// An answer is a number of rows, and the digest of those rows as sorted TSV.
type answer struct{ rows, digest string }

func ask(t *testing.T, store, query string, flags ...string) answer {
	t.Helper()
	file := filepath.Join(need.Data(t), "lubm", "queries", query+".rq")
	_, body, _ := strings.Cut(sprinkle(t, append([]string{"query", "-d", store, "-f", file}, flags...)...).ok(), "\n")
	rows := sortedLines(body)
	sum := sha256.Sum256([]byte(strings.Join(rows, "")))
	return answer{fmt.Sprint(len(rows)), fmt.Sprintf("%x", sum[:8])}
}

func lubmQueries() (names []string) {
	for n := 1; n <= 14; n++ {
		names = append(names, fmt.Sprintf("q%02d", n))
	}
	return names
}

func needOpenCL(t *testing.T) {
	t.Helper()
	if o := sprinkle(t, "query", "-d", sample, "--device", "opencl", "ASK { ?s :orbits ?o }"); o.code != cli.ExitOK {
		need.Missing(t, o.stderr)
	}
}

func TestLUBM1(t *testing.T) { testLUBM(t, "lubm1") }

func TestLUBM10(t *testing.T) {
	need.Long(t)
	testLUBM(t, "lubm10")
}

func testLUBM(t *testing.T, data string) {
	dir := filepath.Join(need.Data(t), "lubm")
	answers := map[[3]string]answer{}
	for line := range strings.Lines(readFile(t, filepath.Join(dir, "answers.tsv"))) {
		f := strings.Fields(line)
		answers[[3]string(f)] = answer{f[3], f[4]}
	}
	for _, s := range lubmStores {
		t.Run(strings.TrimSpace(s.reason+" "+s.flags), func(t *testing.T) {
			store := filepath.Join(t.TempDir(), "lubm.spk")
			load := []string{"load", "-o", store, "--reason", s.reason, "--ontology", filepath.Join(dir, s.ontology), filepath.Join(dir, data+".nt.gz")}
			sprinkle(t, slices.Concat(load, strings.Fields(s.flags))...).ok()
			for _, way := range lubmWays {
				t.Run(way, func(t *testing.T) {
					if strings.Contains(way, "opencl") {
						needOpenCL(t)
					}
					for _, query := range lubmQueries() {
						if got, want := ask(t, store, query, strings.Fields(way)...), answers[[3]string{data, s.reason, query}]; got != want {
							t.Errorf("%s: got %+v, want %+v", query, got, want)
						}
					}
				})
			}
		})
	}
}
