package main

import (
	"encoding/binary"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

func TestTheSampleNeedsInference(t *testing.T) {
	const (
		landers = "SELECT ?name { ?craft a :Lander ; rdfs:label ?name ; :visited [ a :Moon ] } ORDER BY ?name"
		moons   = "ASK { :Titan :inSystemOf :Sun ; :visitedBy :Huygens }"
	)
	sprinkle(t, "query", "-d", sample, landers).prints("?name\n")
	sprinkle(t, "query", "-d", sample, landers, "--reason", "rdfs").prints("?name\n\"Huygens\"\n\"Luna 9\"\n")
	sprinkle(t, "query", "-d", sample, moons, "--reason", "rdfs").prints("false\n")
	sprinkle(t, "query", "-d", sample, moons, "--reason", "owl-rl").prints("true\n")
}

func TestResultFormats(t *testing.T) {
	data := writeFile(t, "a.nt", `<http://e/a> <http://e/p> "=1+1" .`)
	const rows, graph = "SELECT ?o { ?s ?p ?o }", "CONSTRUCT WHERE { ?s ?p ?o }"
	sprinkle(t, "query", "-d", data, rows).prints("?o\n\"=1+1\"\n")
	sprinkle(t, "query", "-d", data, rows, "--format", "csv").prints("o\r\n=1+1\r\n")
	sprinkle(t, "query", "-d", data, graph).prints("<http://e/a> <http://e/p> \"=1+1\" .\n")
	for _, c := range []struct{ query, format, want string }{
		{rows, "json", `"bindings"`},
		{rows, "xml", "<literal>=1+1</literal>"},
		{rows, "spreadsheet", "'=1+1"},
		{rows, "table", "=1+1"},
		{graph, "table", "=1+1"},
		{graph, "ttl", `"=1+1"`},
	} {
		if got := sprinkle(t, "query", "-d", data, c.query, "--format", c.format).ok(); !strings.Contains(got, c.want) {
			t.Errorf("%s lacks %s:\n%s", c.format, c.want, got)
		}
	}
}

func inUTF16(order binary.AppendByteOrder) func(string) string {
	return func(text string) string {
		var encoded []byte
		for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
			encoded = order.AppendUint16(encoded, unit)
		}
		return string(encoded)
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	const (
		data  = "@prefix : <http://e/> . # a comment\n:a :p \"é🚀\" .\n:b :p \"e\" .\n"
		query = "SELECT ?s # a comment\n{ ?s :p \"é🚀\" }\n"
	)
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	for name, save := range map[string]func(string) string{
		"BOM":           func(text string) string { return "\uFEFF" + text },
		"CRLF":          crlf,
		"CR":            strings.NewReplacer("\n", "\r").Replace,
		"UTF-16BE":      inUTF16(binary.BigEndian),
		"UTF-16LE CRLF": func(text string) string { return inUTF16(binary.LittleEndian)(crlf(text)) },
	} {
		t.Run(name, func(t *testing.T) {
			const want = "?s\n<http://e/a>\n"
			dataFile, queryFile := writeFile(t, "DATA.TTL", save(data)), writeFile(t, "q.rq", save(query))
			sprinkle(t, "query", "-d", dataFile, "-f", queryFile).prints(want)
			sprinkleWithInput(t, save(data), "query", "-d", "-", "-f", queryFile).prints(want)
			sprinkleWithInput(t, save(query), "query", "-d", dataFile, "-f", "-").prints(want)
		})
	}
}

func TestFailedQueriesSayWhatToDo(t *testing.T) {
	const huge = "{ ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o }"
	for _, c := range []struct {
		args []string
		says []string
	}{
		{[]string{"SELECT * { ?s ?p }"}, []string{"query:1:18: ", "^"}},
		{[]string{"-f", writeFile(t, "q.rq", "SELECT *\n{ ?s ?p }")}, []string{"q.rq:2:9: "}},
		{[]string{"-f", "missing.rq"}, []string{"missing.rq"}},
		{[]string{"ASK { ?s a :Moon }", "--strict"}, []string{"prefix"}},
		{[]string{"ASK { ?s ?p ?o }", "--device", "cuda:99"}, []string{"cuda"}},
		{[]string{"SELECT * " + huge + " ORDER BY ?a", "--memory", "1MiB", "--spill", "4MiB"}, []string{"--memory"}},
		{[]string{"SELECT * { " + huge + " FILTER(CONCAT(STR(?a), STR(?d), STR(?g), STR(?j), STR(?m)) = '') }", "--timeout", "20ms"}, []string{"--timeout"}},
	} {
		if o := sprinkle(t, append([]string{"query", "-d", sample}, c.args...)...).exits(cli.ExitFailure, c.says...); o.stdout != "" {
			t.Errorf("%q failed, yet printed %q", c.args, o.stdout)
		}
	}
}

func TestRemarksGoToStderr(t *testing.T) {
	sprinkle(t, "query", "-d", sample, "SELECT ?s { ?s :moonof :Mars }").exits(cli.ExitOK, "moonOf").prints("?s\n")
	sprinkle(t, "query", "-d", sample, "SELECT ?s { ?s :moonOf :Pluto }", "--explain").
		exits(cli.ExitOK, "1 row", "cpu").prints("?s\n<http://example.org/space/Charon>\n")
}

func TestDefaultGraph(t *testing.T) {
	data := writeFile(t, "a.nq", "<http://e/a> <http://e/p> <http://e/b> <http://e/g> .\n")
	sprinkle(t, "query", "-d", data, "ASK { ?s ?p ?o }").prints("true\n")
	sprinkle(t, "query", "-d", data, "ASK { ?s ?p ?o }", "--default-graph", "strict").prints("false\n")
}

func TestAGraphReadsBackFromEverySyntax(t *testing.T) {
	const all = "CONSTRUCT WHERE { ?s ?p ?o }"
	want := sprinkle(t, "dump", "-d", sample, "--format", "nt").ok()
	for _, format := range []string{"nt", "ttl", "rdfxml", "jsonld"} {
		text := sprinkle(t, "query", "-d", sample, all, "--format", format).ok()
		got := sprinkleWithInput(t, text, "dump", "-d", "-", "--input-format", format).ok()
		if !slices.Equal(withoutLabels(got), withoutLabels(want)) {
			t.Errorf("%s gives back\n%s", format, got)
		}
		sprinkle(t, "query", "-d", sample, "SELECT * {}", "--format", format).exits(cli.ExitUsage, format+" holds triples")
	}
	sprinkle(t, "query", "-d", sample, "CONSTRUCT { :a <e:1> 1 } {}", "--format", "rdfxml").exits(cli.ExitFailure, "predicate <e:1>")
}

func withoutLabels(triples string) []string {
	return sortedLines(regexp.MustCompile(`_:\S+`).ReplaceAllString(triples, "_:"))
}
