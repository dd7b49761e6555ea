package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func requirePhrases(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("%q is missing from:\n%s", phrase, text)
		}
	}
}

func TestDevicesSaysWhatIsMissingAndWhy(t *testing.T) {
	t.Setenv("SPRINKLE_CUDA_LIBRARY", "no-such-cuda")
	t.Setenv("SPRINKLE_OPENCL_LIBRARY", "no-such-opencl")
	requirePhrases(t, sprinkle(t, "devices").ok(), "cpu  ", "cuda      not found", "no-such-cuda", "opencl    not found", "no-such-opencl", "OpenCL")
	sprinkle(t, "devices", "--budget", "1s").exits(cli.ExitUsage, "--report")
	sprinkle(t, "query", "-d", sample, "--device", "cuda", "ASK { ?s ?p ?o }").exits(1, "no cuda device", "no-such-cuda")
}

func TestDevicesReportChecksAndThenComparesEachDevice(t *testing.T) {
	need.Long(t)
	needOpenCL(t)
	requirePhrases(t, sprinkle(t, "devices", "--report", "-n", "1", "--budget", "0").ok(),
		"checking cpu", "checking opencl:0", "ok    join in slices", "million edges a second", "LUBM(1)", "lubm-count", "optional-large-large")
}

func TestTreeLevelsChooseWhatTheDeviceHolds(t *testing.T) {
	args := []string{"query", "-d", sample, "--strategy", "tree", "--explain", "SELECT DISTINCT ?s { ?s :moonOf :Pluto }"}
	sprinkle(t, append(args, "--tree-levels", "4")...).exits(cli.ExitUsage, "2 or 3")
	needOpenCL(t)
	for levels, says := range map[string]string{"2": "(tree strategy, top two levels)", "3": "(tree strategy)"} {
		sprinkle(t, append(args, "--device", "opencl", "--tree-levels", levels)...).
			exits(cli.ExitOK, says).prints("?s\n<http://example.org/space/Charon>\n")
	}
}

func TestPathsThroughHubsMatchTheCPU(t *testing.T) {
	need.Long(t)
	needOpenCL(t)
	dir := t.TempDir()
	graph, store := filepath.Join(dir, "rmat.nt"), filepath.Join(dir, "rmat.spk")
	sprinkle(t, "gen", "rmat", "--scale", "10", "--labels", "4", "-o", graph).ok()
	sprinkle(t, "load", "-o", store, graph).ok()
	const prefix = "PREFIX : <http://example.org/rmat/> "
	hub := strings.Fields(sprinkle(t, "query", "-d", store, prefix+"SELECT ?v { ?v :p0 ?w } GROUP BY ?v ORDER BY DESC(COUNT(*)) LIMIT 1").ok())[1]
	for _, query := range []string{
		"SELECT * { HUB :p0 ?a . ?a :p1 ?b }",
		"SELECT (COUNT(*) AS ?n) { ?a :p0 ?b . ?b :p1 ?c . ?c :p2 ?d . ?d :p3 ?e }",
		"SELECT DISTINCT ?a { ?a :p0/:p1/^:p2 HUB }",
		"SELECT * { ?a :p0 ?b . ?b :p1 ?c . ?c :p2 ?a }",
		"SELECT * { HUB :p0+ ?a }",
		"SELECT * { ?a (:p1|^:p2)* HUB }",
	} {
		args := []string{"query", "-d", store, "--explain", prefix + strings.ReplaceAll(query, "HUB", hub)}
		want := sortedLines(sprinkle(t, append(args, "--device", "cpu")...).ok())
		for _, way := range []string{"--strategy auto", "--strategy sprinkle --device-memory 64KiB"} {
			got := sortedLines(sprinkle(t, slices.Concat(args, strings.Fields("--device opencl "+way))...).exits(cli.ExitOK, "opencl:", "launches").stdout)
			if !slices.Equal(got, want) || len(want) < 2 {
				t.Errorf("%s with %s: %d lines, and %d on the CPU", query, way, len(got), len(want))
			}
		}
	}
}
