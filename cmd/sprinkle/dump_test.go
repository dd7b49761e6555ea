package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

func TestDumpGoesByTheNameAndSaysWhenGraphsAreLost(t *testing.T) {
	data := writeFile(t, "a.nq", "<http://e/s> <http://e/p> <http://e/o> <http://e/g> .\n")
	for name, want := range map[string]string{"x.ttl": "@prefix", "x.owl": "<rdf:RDF", "x.jsonld": `"@graph"`} {
		path := filepath.Join(t.TempDir(), name)
		if run := sprinkle(t, "dump", "-d", data, "-o", path); name == "x.jsonld" {
			run.exits(cli.ExitOK)
		} else {
			run.exits(cli.ExitOK, "no place for the names of graphs")
		}
		if got := readFile(t, path); !strings.Contains(got, want) {
			t.Errorf("%s is %s", name, got)
		}
	}
}
