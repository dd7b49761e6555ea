package main

import (
	"encoding/json"
	"net/http/httptest"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/cmd/sprinkle/internal/bench"
	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func benchOnce(t *testing.T, args ...string) outcome {
	return sprinkle(t, slices.Concat([]string{"bench"}, args, []string{"--budget", "0", "--warm-up", "0", "--timeout", "0", "--json"})...)
}

// benchAgrees requires so many cases and targets, all of them timed and with one status.
func benchAgrees(t *testing.T, cases, targets int, status bench.Status, args ...string) (report bench.Report) {
	t.Helper()
	if err := json.Unmarshal([]byte(benchOnce(t, args...).ok()), &report); err != nil {
		t.Fatal(err)
	}
	if len(report.Cases) != cases || len(report.Targets) != targets {
		t.Fatalf("bench %q: %d cases on %d targets", args, len(report.Cases), len(report.Targets))
	}
	for _, c := range report.Cases {
		for _, result := range c.Results {
			if result.Status != status || result.Median == 0 {
				t.Errorf("%s %s: %+v", c.Workload, c.Name, result)
			}
		}
	}
	return report
}

func endpointOn(t *testing.T, source string) string {
	t.Helper()
	store, err := host.OpenSources(t.Context(), host.Files(source), host.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	handler, err := host.NewHandler(store, host.HandlerOptions{})
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(handler)
	t.Cleanup(func() {
		server.Close()
		if err := cli.ThenClose(handler.Close(), store); err != nil {
			t.Error(err)
		}
	})
	return "peer=" + server.URL + "/sparql"
}

func TestBenchComparesYourOwnQueries(t *testing.T) {
	data := writeFile(t, "a.nt", "<http://e/s> <http://e/p> \"one\" .\n")
	other := writeFile(t, "b.nt", "<http://e/s> <http://e/p> \"two\" .\n")
	for _, query := range []string{"SELECT * { ?s ?p ?o }", "CONSTRUCT WHERE { ?s ?p ?o }", "ASK { ?s ?p 'one' }"} {
		folder, out := filepath.Dir(writeFile(t, "mine.rq", query)), t.TempDir()
		t.Chdir(folder)
		benchAgrees(t, 1, 3, bench.Same, "queries", "mine.rq", "-d", data, "--strategy", "auto,naive", "--endpoint", endpointOn(t, data), "--format", "csv", "-o", out)
		requireFiles(t, out, "queries-mine-rq.svg", "queries.json", "queries.txt")
		benchOnce(t, "queries", folder, "-d", data, "--endpoint", endpointOn(t, other)).exits(cli.ExitFailure, "mine on peer: differs")
	}
	benchOnce(t, "queries", writeFile(t, "bad.rq", "SELEC"), "-d", data).exits(cli.ExitFailure, "bad on auto: failed")
	benchOnce(t, "queries", t.TempDir(), "-d", data).exits(cli.ExitFailure, "no .rq")
	benchOnce(t, "queries", "lubn", "-d", data).exits(cli.ExitFailure, "lubm-count")
}

func TestBenchRefusesWrongCalls(t *testing.T) {
	for line, says := range map[string]string{
		"queries":                           "name a folder",
		"queries lubm":                      "-d SOURCE",
		"queries lubm --only q15":           "q15",
		"queries lubm --strategy fast":      "bitmat",
		"queries lubm --device gpu":         "opencl",
		"queries lubm --endpoint nowhere":   "NAME=URL",
		"queries lubm --process stranger=1": "name of an endpoint",
		"rmat --labels 3":                   "from 7",
		"load -":                            "more than once",
		"trees":                             "-d SOURCE",
	} {
		benchOnce(t, strings.Fields(line)...).exits(cli.ExitUsage, says)
	}
}

// The built-in queries, the published ones and the published row counts must all agree.
func TestBenchAsksLUBMsQuestions(t *testing.T) {
	need.Long(t)
	data, store := filepath.Join(need.Data(t), "lubm"), filepath.Join(t.TempDir(), "lubm.spk")
	sprinkle(t, "load", "-o", store, "--reason", "owl-rl", filepath.Join(data, "lubm1.nt.gz"), "--ontology", filepath.Join(data, "univ-bench.nt")).ok()
	report := benchAgrees(t, 28, 1, bench.Same, "queries", "lubm", filepath.Join(data, "queries"), "-d", store)
	published := []int64{4, 0, 6, 34, 719, 7790, 67, 7790, 208, 4, 224, 15, 1, 5916}
	for i, c := range report.Cases {
		if got := c.Results[0].Rows; got != published[i%14] {
			t.Errorf("%s has %d rows, want %d", c.Name, got, published[i%14])
		}
	}
}

func TestBenchExperiments(t *testing.T) {
	need.Long(t)
	data, store := filepath.Join(t.TempDir(), "lubm.nt"), filepath.Join(t.TempDir(), "lubm.spk")
	sprinkle(t, "gen", "lubm", "-n", "1", "--axioms", "-o", data).ok()
	sprinkle(t, "load", "-o", store, "--reason", "owl-rl", data).ok()
	peer, threads := endpointOn(t, store), min(2, runtime.GOMAXPROCS(0))

	benchAgrees(t, 14+34, 4, bench.Same, "queries", "lubm-count", "operators", "-d", store, "--strategy", "auto,naive,bitmat", "--endpoint", peer)
	benchAgrees(t, 1, 2, bench.Same, "trees", "-d", store, "--patterns", "100", "--sample", "100", "--patience", "0", "--endpoint", peer)
	benchAgrees(t, 1, 2, bench.OtherData, "growth", "lubm", "--only", "q6", "-d", sample, "--larger", store)
	if threads > 1 {
		benchAgrees(t, 1, 2, bench.Same, "threads", "lubm", "--only", "q9", "-d", store)
	}
	for _, f := range benchAgrees(t, 1, threads, bench.Same, "load", data).Figures {
		if f.Value <= 0 {
			t.Errorf("%+v", f)
		}
	}
	paths := benchAgrees(t, 14, 3, bench.Same, "rmat", "--scale", "10", "--labels", "100,200").Cases[2]
	orders := benchAgrees(t, 1, 4, bench.Same, "orders", "lubm", "--only", "q7", "-d", store).Cases[0]
	for _, result := range append(paths.Results, orders.Results...) {
		if result.Rows == 0 || result.Intermediate < uint64(result.Rows) {
			t.Errorf("the sum of sizes leaves out the answer itself: %+v", result)
		}
	}
}
