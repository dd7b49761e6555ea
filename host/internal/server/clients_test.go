package server_test

import (
	"os"
	"os/exec"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/internal/need"
)

// runClient runs a script that checks its own answers, and says "ok" at its end.
func runClient(t *testing.T, program, script string) {
	s := serveWriter(t, writerOf(t, host.Files("testdata/clients/data.trig"), ""), host.HandlerOptions{})
	cmd := exec.CommandContext(t.Context(), program, "testdata/clients/"+script, s.URL+"/sparql")
	cmd.Env = append(os.Environ(), "no_proxy=127.0.0.1")
	if output, err := cmd.CombinedOutput(); err != nil || string(output) != "ok\n" {
		t.Errorf("%v\n%s", err, output)
	}
}

func TestPythonClients(t *testing.T) {
	need.Long(t)
	const python = "/usr/bin/python3" // the one that sees Debian's packages
	if exec.Command(python, "-c", "import SPARQLWrapper, rdflib").Run() != nil {
		need.Missing(t, "needs python3-sparqlwrapper and python3-rdflib")
	}
	runClient(t, python, "clients.py")
}

func TestComunica(t *testing.T) {
	need.Long(t)
	if _, err := os.Stat("testdata/clients/node_modules/@comunica/query-sparql"); err != nil {
		need.Missing(t, "needs Comunica, which .ci/run clients installs")
	}
	runClient(t, "node", "comunica.js")
}
