package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

const (
	oneTriple   = "<http://e/a> <http://e/p> <http://e/b> .\n"
	otherTriple = "<http://e/c> <http://e/p> \"d\" .\n"
	badTriple   = "<http://e/a b> <http://e/p> <http://e/b> .\n"
)

func infoOf(t *testing.T, args ...string) (info host.Info) {
	t.Helper()
	if err := json.Unmarshal([]byte(sprinkle(t, append([]string{"info", "--json"}, args...)...).ok()), &info); err != nil {
		t.Fatal(err)
	}
	return info
}

func TestAFailedLoadLeavesNothing(t *testing.T) {
	good, bad := writeFile(t, "good.nt", oneTriple), writeFile(t, "bad.nt", otherTriple+badTriple)
	dir := t.TempDir()
	store := filepath.Join(dir, "s.spk")
	sprinkle(t, "load", "-o", store, good, bad).exits(cli.ExitFailure, "bad.nt:2:12: ", "^\nuse --skip-bad")
	sprinkle(t, "load", "-o", store, good, "missing.nt").exits(cli.ExitFailure, "missing.nt")
	sprinkle(t, "load", "-o", filepath.Join(dir, "absent", "s.spk"), good).exits(cli.ExitFailure, "absent")
	requireFiles(t, dir)

	sprinkle(t, "load", "-o", store, good, bad, "--skip-bad").exits(cli.ExitOK, "bad.nt:2:12: ", "skipped 1 bad statement", "2 triples")
	requireFiles(t, dir, "s.spk")
}

func TestAStoreIsReplacedOnlyByAForcedLoadThatWorks(t *testing.T) {
	dir := t.TempDir()
	store := filepath.Join(dir, "s.spk")
	sprinkleWithInput(t, oneTriple, "load", "-o", store, "-").prints("")
	sprinkleWithInput(t, otherTriple, "load", "-o", store, "-").exits(cli.ExitFailure, "s.spk", "--force", "--append")
	sprinkleWithInput(t, badTriple, "load", "-o", store, "-", "--force").exits(cli.ExitFailure, "stdin:1:")
	sprinkleWithInput(t, otherTriple, "dump", "-o", store, "-d", "-", "--format", "nt").exits(cli.ExitFailure, "is a store")
	sprinkle(t, "dump", "-d", store).prints(oneTriple)
	sprinkle(t, "load", "-o", writeFile(t, "data.nt", oneTriple), store).exits(cli.ExitFailure, "not a Sprinkle store")
	data := writeFile(t, "data.nt", otherTriple)
	sprinkle(t, "load", "--force", "-o", data, store).exits(cli.ExitUsage, "named as RDF")
	sprinkle(t, "dump", "-d", data).prints(otherTriple)

	sprinkleWithInput(t, otherTriple, "load", "-o", store, "-", "--force").ok()
	sprinkle(t, "dump", "-d", store).prints(otherTriple)
	requireFiles(t, dir, "s.spk")
}

func TestAppendAddsToAStore(t *testing.T) {
	store := filepath.Join(t.TempDir(), "s.spk")
	sprinkleWithInput(t, oneTriple, "load", "-o", store, "-").ok()
	sprinkleWithInput(t, otherTriple, "load", "-o", store, "-", "--append").ok()
	sprinkle(t, "dump", "-d", store).prints(oneTriple + otherTriple)
}

func TestDumpThenLoadGivesTheSameData(t *testing.T) {
	dir := t.TempDir()
	store := filepath.Join(dir, "s.spk")
	sprinkle(t, "load", "-o", store, sample, "--reason", "rdfs").ok()
	want := sortedLines(sprinkle(t, "dump", "-d", store).ok())
	for _, name := range []string{"d.nt", "d.nq.gz", "d.ttl.zst", "d.trig.xz"} {
		dump := filepath.Join(dir, name)
		sprinkle(t, "dump", "-d", store, "-o", dump).prints("")
		sprinkle(t, "load", "-o", dump+".spk", dump).ok()
		if got := sortedLines(sprinkle(t, "dump", "-d", dump+".spk").ok()); !slices.Equal(got, want) {
			t.Errorf("%s holds %d triples that differ from the %d dumped", name, len(got), len(want))
		}
	}

	info := infoOf(t, "-d", store, "--verify")
	asserted := sortedLines(sprinkle(t, "dump", "-d", store, "--only", "asserted").ok())
	inferred := sortedLines(sprinkle(t, "dump", "-d", store, "--only", "inferred").ok())
	if !slices.Equal(asserted, sortedLines(sprinkle(t, "dump", "-d", sample).ok())) {
		t.Error("the asserted triples are not the input")
	}
	if len(inferred) == 0 || info.Inferred != int64(len(inferred)) || info.Triples != int64(len(want)) {
		t.Errorf("dumped %d triples, %d of them inferred, but info says %+v", len(want), len(inferred), info)
	}
}

func TestInputFlagsReachTheReader(t *testing.T) {
	relative := writeFile(t, "r.ttl", "<a> <p> <b> .")
	sprinkle(t, "dump", "-d", relative, "--base", "http://e/").prints(oneTriple)
	sprinkle(t, "dump", "-d", relative, "--base", "http://e/", "--graph", "http://e/g").
		prints("<http://e/a> <http://e/p> <http://e/b> <http://e/g> .\n")
	sprinkle(t, "dump", "-d", relative, "--input-format", "nt", "--strict").exits(cli.ExitFailure, "r.ttl:1:")

	const blank = "_:n <http://e/p> 1 ."
	parts := []string{"-d", writeFile(t, "1.ttl", blank), "-d", writeFile(t, "2.ttl", blank)}
	if apart, shared := infoOf(t, parts...), infoOf(t, append(parts, "--share-blanks")...); apart.Triples != 2 || shared.Triples != 1 {
		t.Errorf("got %d triples with labels apart and %d with them shared, want 2 and 1", apart.Triples, shared.Triples)
	}

	document := writeFile(t, "d.jsonld", `{"@context": "http://e/context?v=1", "@id": "http://e/c", "name": "d"}`)
	context := writeFile(t, "c.json", `{"@context": {"name": "http://e/p"}}`)
	sprinkle(t, "dump", "-d", document, "--context", "http://e/context?v=1="+context).prints(otherTriple)
}

func TestAContradictionFailsOnlyAStrictLoad(t *testing.T) {
	clash := writeFile(t, "clash.ttl", "@prefix : <http://example.org/space/> . :Mars :flewBy :Venus .")
	args := []string{"info", "-d", sample, "-d", clash, "--reason", "owl-rl"}
	sprinkle(t, args...).exits(cli.ExitOK, "contradiction", "Mars")
	sprinkle(t, append(args, "--strict")...).exits(cli.ExitFailure, "Mars")
}

func TestADamagedStoreIsReported(t *testing.T) {
	store := filepath.Join(t.TempDir(), "s.spk")
	sprinkle(t, "load", "-o", store, sample).ok()
	if text := sprinkle(t, "info", "-d", store).ok(); !strings.Contains(text, "  :moonOf\n") || !strings.Contains(text, "csr.partitions") {
		t.Errorf("info lacks a predicate:\n%s", text)
	}
	if err := os.Truncate(store, int64(len(readFile(t, store))/2)); err != nil {
		t.Fatal(err)
	}
	sprinkle(t, "query", "-d", store, "ASK {}").exits(cli.ExitFailure, "s.spk", "cut short")
}

func TestALoadAmongItsInputsDoesNotSeeItsOwnFiles(t *testing.T) {
	dir := filepath.Dir(writeFile(t, "a.nt", oneTriple))
	if o := sprinkle(t, "load", "-o", filepath.Join(dir, "s.spk"), dir).exits(cli.ExitOK, "1 triple"); strings.Contains(o.stderr, "warning") {
		t.Error(o.stderr)
	}
}

func TestAnOntologyWithoutRulesGetsAWarning(t *testing.T) {
	data := writeFile(t, "a.nt", oneTriple)
	sprinkle(t, "info", "-d", data, "--ontology", data).exits(cli.ExitOK, "warning", "--reason")
	if o := sprinkle(t, "info", "-d", data, "--ontology", data, "--reason", "none").exits(cli.ExitOK); o.stderr != "" {
		t.Error(o.stderr)
	}
}

func TestMemoryBoundsTheSourcesOfDumpAndInfo(t *testing.T) {
	data, missing := filepath.Join(t.TempDir(), "rmat.nt"), filepath.Join(t.TempDir(), "missing")
	sprinkle(t, "gen", "rmat", "--scale", "10", "--labels", "2", "-o", data).ok()
	for _, command := range []string{"dump", "info"} {
		t.Run(command, func(t *testing.T) {
			sprinkle(t, command, "-d", data, "--memory", "64KiB").prints(sprinkle(t, command, "-d", data).ok())
			// With nowhere to spill to, only the bounded load fails.
			t.Setenv("TMPDIR", missing)
			t.Setenv("TMP", missing)
			sprinkle(t, command, "-d", data).ok()
			sprinkle(t, command, "-d", data, "--memory", "64KiB").exits(cli.ExitFailure, "missing")
		})
	}
}

func TestAnEmptyFileNamedAsAStoreIsADamagedOne(t *testing.T) {
	empty, data := writeFile(t, "empty.spk", ""), writeFile(t, "a.nt", oneTriple)
	for _, args := range [][]string{
		{"info", "-d", empty, "--verify"},
		{"query", "-d", empty, "ASK {}"},
		{"dump", "-d", data, "-d", empty},
		{"load", "-o", filepath.Join(t.TempDir(), "s.spk"), empty},
		{"load", "-o", empty, "--append", data},
	} {
		sprinkle(t, args...).exits(cli.ExitFailure, "empty.spk", "cut short")
	}
	sprinkle(t, "dump", "-d", writeFile(t, "empty.nt", "")).prints("")
}

func TestVerifyVouchesOnlyForStores(t *testing.T) {
	const store = "../../testdata/stores/v1-fast.spk"
	sprinkle(t, "info", "-d", store, "--verify", "--reason", "none", "--threads", "1").exits(cli.ExitOK, "verified "+store)
	for _, source := range []string{writeFile(t, "a.nt", oneTriple), writeFile(t, "empty", ""), sample} {
		if o := sprinkle(t, "info", "-d", store, "-d", source, "--verify").exits(cli.ExitFailure, "cannot verify: "+source); o.stdout != "" {
			t.Errorf("stdout has %q", o.stdout)
		}
	}
}

func TestForceReplacesOnlyAStoreOrAnEmptyFile(t *testing.T) {
	data, whole := writeFile(t, "a.nt", oneTriple), readFile(t, "../../testdata/stores/v1-fast.spk")
	for _, command := range [][]string{{"load", data}, {"reduce", "-d", data, "SELECT * { ?s ?p ?o }"}} {
		for _, name := range []string{"notes.txt", "notes.spk"} {
			notes := writeFile(t, name, "notes")
			sprinkle(t, append(command, "--force", "-o", notes)...).exits(cli.ExitFailure, name, "not a Sprinkle store")
			if o := sprinkle(t, append(command, "-o", notes)...).exits(cli.ExitFailure); strings.Contains(o.stderr, "--force") {
				t.Errorf("the advice cannot work: %s", o.stderr)
			}
			if got := readFile(t, notes); got != "notes" {
				t.Errorf("%s left %q", command[0], got)
			}
			requireFiles(t, filepath.Dir(notes), name)
		}
		for _, content := range []string{"", whole[:100], whole[:8] + "\xff" + whole[9:]} {
			old := writeFile(t, "old", content)
			sprinkle(t, append(command, "-o", old)...).exits(cli.ExitFailure, "--force")
			sprinkle(t, append(command, "--force", "-o", old)...).ok()
			sprinkle(t, "dump", "-d", old).prints(oneTriple)
		}
	}
}

func TestALoadOfStoresDoesNotReportNoStatements(t *testing.T) {
	dir := t.TempDir()
	first := filepath.Join(dir, "1.spk")
	sprinkleWithInput(t, oneTriple, "load", "-o", first, "-").exits(cli.ExitOK, "\n1 statement in ")
	sprinkle(t, "load", "-o", filepath.Join(dir, "2.spk"), first).exits(cli.ExitOK, "1 triple", "\nrebuilt from stores in ")
}

func TestSharedLabelsMeetThoseOfAStoresFirstFile(t *testing.T) {
	store, part := filepath.Join(t.TempDir(), "s.spk"), func(object string) string {
		return writeFile(t, "part.nt", "_:n <e:p> <e:"+object+"> .")
	}
	sprinkle(t, "load", "-o", store, part("first"), part("second")).ok()
	sprinkle(t, "load", "-o", store, "--append", part("apart")).ok()
	sprinkle(t, "load", "-o", store, "--append", "--share-blanks", part("shared")).ok()
	sprinkle(t, "query", "-d", store, "SELECT ?o { ?n <e:p> <e:shared>, ?o } ORDER BY ?o").prints("?o\n<e:first>\n<e:shared>\n")
}
