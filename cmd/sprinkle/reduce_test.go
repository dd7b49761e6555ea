package main

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

// TestReduceHowTo runs the commands of docs/reduce.md, and expects the output that it shows.
func TestReduceHowTo(t *testing.T) {
	page := strings.ReplaceAll(readFile(t, "../../docs/reduce.md"), "\r", "")
	dir := t.TempDir()
	if err := os.CopyFS(dir+"/testdata/people", os.DirFS("../../testdata/people")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	commands, checked := 0, 0
	var last outcome
	for _, block := range regexp.MustCompile("(?s)```(sh|csv)\n(.*?)```").FindAllStringSubmatch(page, -1) {
		if block[1] == "csv" {
			checked++
			last.prints(strings.ReplaceAll(block[2], "\n", "\r\n"))
			continue
		}
		words, query, quoted := strings.Cut(strings.TrimSpace(block[2]), "'")
		args := strings.Fields(words)[1:]
		if quoted {
			args = append(args, strings.TrimSuffix(query, "'"))
		}
		commands++
		last = sprinkle(t, args...).exits(cli.ExitOK)
	}
	if commands != 3 || checked != 1 {
		t.Errorf("ran %d commands and checked %d outputs", commands, checked)
	}

	// The page says that the crawl's own schema would let a club in.
	sprinkle(t, "reduce", "-d", "testdata/people", "--reason", "rdfs", "-o", "all.nt", "SELECT * { ?s a up:Person ; up:name ?name }").exits(cli.ExitOK, "wrote all.nt: 18 triples")
	if !strings.Contains(readFile(t, "all.nt"), "Riverbank Club") {
		t.Error("the stray axiom has no effect")
	}
}

func TestReduceRefusesWrongCalls(t *testing.T) {
	const all = "SELECT * { ?s ?p ?o }"
	data := writeFile(t, "data.nt", "<e:s> <e:p> <e:o> .\n")
	store := data + ".spk"
	sprinkle(t, "reduce", "-d", data, all).exits(cli.ExitUsage, "-o FILE")
	sprinkle(t, "reduce", "-d", data, "-o", data, all).exits(cli.ExitUsage, "would overwrite the source")
	sprinkle(t, "reduce", "-d", data, "-o", data+".owl", all).exits(cli.ExitUsage, "cannot reduce to")
	sprinkle(t, "reduce", "-d", data, "-o", store, "-f", writeFile(t, "bad.rq", "SELECT {")).exits(cli.ExitFailure, "bad.rq:1:")
	sprinkle(t, "reduce", "-d", data, "-o", store, all).exits(cli.ExitOK, "1 triple")
	sprinkle(t, "reduce", "-d", data, "-o", store, all).exits(cli.ExitFailure, "--force")
	sprinkle(t, "reduce", "-d", data, "-o", store, "--force", all).exits(cli.ExitOK)
}
