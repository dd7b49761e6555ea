package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

func TestTheNameOfAResultsFilePicksItsFormat(t *testing.T) {
	const rows, graph = "SELECT ?moon { ?moon :moonOf :Mars } ORDER BY ?moon", "CONSTRUCT WHERE { :Io :moonOf ?planet }"
	for _, c := range []struct{ name, query, format string }{
		{"a.CSV", rows, "csv"}, {"a.json", rows, "json"}, {"a.srx", rows, "xml"}, {"a.parquet", rows, "parquet"}, {"a.txt", rows, "tsv"},
		{"a.json", graph, "JSON-LD"}, {"a.xml", graph, "RDF/XML"}, {"a.ttl", graph, "Turtle"}, {"a", graph, "n-triples"}, {"a.parquet", "ASK {}", "PARQUET"},
	} {
		path := filepath.Join(t.TempDir(), c.name)
		sprinkle(t, "query", "-d", sample, c.query, "-o", path).prints("")
		sprinkle(t, "query", "-d", sample, c.query, "--format", c.format).prints(readFile(t, path))
		if c.format == "parquet" && !strings.HasSuffix(readFile(t, path), "PAR1") {
			t.Errorf("%s is not Parquet", c.name)
		}
	}
}

func TestAFailedQueryLeavesItsFileAlone(t *testing.T) {
	path := writeFile(t, "old.xml", "old")
	sprinkle(t, "query", "-d", sample, `SELECT ("\u0001" AS ?x) {}`, "-o", path).exits(cli.ExitFailure)
	sprinkle(t, "query", "-d", sample, "SELECT * {}", "-o", path, "--format", "parquet").exits(cli.ExitUsage, "needs a column")
	sprinkle(t, "query", "-d", path, "ASK {}", "-o", path).exits(cli.ExitUsage, "overwrite the source")
	if requireFiles(t, filepath.Dir(path), "old.xml"); readFile(t, path) != "old" {
		t.Error("the file was changed")
	}
}
