package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/cmd/internal/cli"
	"github.com/sprinkledb/sprinkle/host"
)

func TestUpdate(t *testing.T) {
	dir := t.TempDir()
	store := filepath.Join(dir, "s.spk")
	sprinkle(t, "load", "-o", store, "--reason", "owl-rl", sample).ok()
	update := func(args ...string) outcome { return sprinkle(t, append([]string{"update", "-d", store}, args...)...) }
	moons := func() outcome {
		return sprinkle(t, "query", "-d", store, "SELECT ?m { :Vulcan :hasMoon ?m } ORDER BY ?m")
	}

	update("INSERT DATA { :X :moonOf :Vulcan }").exits(cli.ExitOK, "inserted 1 triple and deleted 0")
	update("DELETE DATA { :Vulcan :hasMoon :X }").exits(cli.ExitOK, "warning", "inferred")
	request := writeFile(t, "more.ru", "LOAD <more.nt>")
	update("-f", request).exits(cli.ExitFailure, "more.nt")
	must(t, os.WriteFile(filepath.Join(filepath.Dir(request), "more.nt"), []byte("<a:y> <http://example.org/space/moonOf> <http://example.org/space/Vulcan> ."), 0o600))
	update("-f", request).ok()
	update("-f", writeFile(t, "bad.ru", "CLEAR ALL ;\nINSERT")).exits(cli.ExitFailure, "bad.ru:2:")
	const both = "?m\n<a:y>\n<http://example.org/space/X>\n"
	moons().prints(both)
	hasLog := func() bool { return strings.Contains(sprinkle(t, "info", "-d", store, "--json").ok(), `"log"`) }
	before := hasLog()
	if update("--fold").exits(cli.ExitOK, "folded"); !before || hasLog() {
		t.Errorf("the store had a log before the fold: %t, and after: %t", before, hasLog())
	}
	moons().prints(both)
	requireFiles(t, dir, "s.spk")

	update().exits(cli.ExitUsage, "give an UPDATE")
	update("-d", store, "CLEAR ALL").exits(cli.ExitUsage, "one store")
	sprinkle(t, "update", "-d", request, "CLEAR ALL").exits(cli.ExitFailure, "sprinkle load")
	w, err := host.OpenWriter(t.Context(), store, host.WriterOptions{})
	must(t, err)
	update("CLEAR ALL").exits(cli.ExitFailure, "send the update there")
	must(t, w.Close())
}

func TestWritableIsRefusedBeforeListening(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "s.spk")
	sprinkle(t, "serve", "-d", missing, "--writable", "--addr", ":0").exits(cli.ExitUsage, "needs a token")
	sprinkle(t, "serve", "-d", missing, "--writable", "--addr", "127.0.0.1:0", "--reason", "rdfs").exits(cli.ExitUsage, "--reason")
}
