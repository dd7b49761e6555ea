package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
)

func TestAPipedShellRunsEveryStatementAndPlacesItsErrors(t *testing.T) {
	path := filepath.Join(t.TempDir(), "one.json")
	o := sprinkleWithInput(t, `PREFIX s: <http://example.org/space/>; PREFIX bad: <a b>;
.format CSV
SELECT ?planet { s:Io s:moonOf ?planet ;
    ?p ?any } LIMIT 1; ASK { ?s ?p };
.once `+path+`
ASK {};
.nothing
INSERT DATA { :a :b :c };
EXPLAIN ASK { s:Io s:moonOf s:Mars }`, "shell", "-d", sample)
	o.exits(cli.ExitFailure, "stdin:1:", "stdin:4:36: ", "stdin:7: unknown command", "stdin:8: this shell only reads", "4 statements failed", "rows")
	if want := "planet\r\nhttp://example.org/space/Jupiter\r\nfalse\r\n"; o.stdout != want {
		t.Errorf("printed %q, want %q", o.stdout, want)
	}
	if got := readFile(t, path); !strings.Contains(got, `"boolean":true`) {
		t.Errorf(".once wrote %q", got)
	}
	sprinkleWithInput(t, "ASK {};\nexit\nASK {};", "shell", "-d", sample).prints("true\n")
	sprinkleWithInput(t, "ASK {};\nASK {};", "shell", "-d", sample, "--format", "parquet").exits(cli.ExitFailure, "stdin:2: a Parquet file holds one result")
	sprinkle(t, "shell", "-d", "-").exits(cli.ExitUsage, "standard input")
}

func TestAWritableShellSeesItsUpdatesAndStopsAtAFailure(t *testing.T) {
	store := filepath.Join(t.TempDir(), "space.spk")
	sprinkle(t, "load", "-o", store, "--reason", "rdfs", sample).ok()
	o := sprinkleWithInput(t, "INSERT DATA { :Leda :moonOf :Jupiter };\nASK { :Leda a :Moon };\n.why :Leda a :Moon\nINSERT DATA { ?x };\nDROP ALL;", "shell", "-d", store, "--writable")
	if o.exits(cli.ExitFailure, "stdin:4:", "ran nothing after"); !strings.HasPrefix(o.stdout, "true\n") || !strings.Contains(o.stdout, ":Leda :moonOf :Jupiter") {
		t.Errorf("printed %q", o.stdout)
	}
	sprinkle(t, "shell", "-d", store, "--writable", "--reason", "owl-rl").exits(cli.ExitUsage, "--reason")
	sprinkle(t, "query", "-d", store, "ASK { :Leda :orbits :Jupiter }").prints("true\n")
}

func TestMessagesNameFlagsAndNoGoFields(t *testing.T) {
	sprinkle(t, "query", "-d", sample, "--timeout", "1ms", endlessQuery).exits(cli.ExitFailure, "(--timeout)\n")
	sprinkle(t, "info", "-d", sample, "--ontology", writeFile(t, "o.nt", oneTriple)).exits(cli.ExitOK, "(--reason)\n")
}

const endlessQuery = "SELECT * { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?n ?o }"
