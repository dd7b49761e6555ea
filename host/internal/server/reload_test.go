//go:build unix

package server_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

func storeFile(t *testing.T, inputs []host.Input) string {
	path := filepath.Join(t.TempDir(), "s.spk")
	must(host.Load(t.Context(), path, inputs, host.LoadOptions{}))
	return path
}

func put(t *testing.T, path string, content []byte) {
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
}

func TestRunningQueriesFinishOnTheOldStore(t *testing.T) {
	path := storeFile(t, ring())
	s := serve(t, host.Files(path), host.HandlerOptions{Reload: true})
	s.get("/api/overview").is(200, `"triples":3000`)
	// Far more than the connection's buffers hold.
	running, err := s.open(t.Context(), "GET", at(`SELECT * { ?a :value ?x . ?b :value ?y }`)+"&format=tsv", "")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = running.Body.Close() }()
	w := must(host.OpenWriter(t.Context(), path, host.WriterOptions{}))
	must(w.Update(t.Context(), `INSERT DATA { :a :value "updated" }`, host.UpdateOptions{}))
	must(0, w.Close())
	s.get(at(`SELECT ?x { :a :value ?x }`)).is(200, "updated")
	for version := range 3 {
		must(host.Load(t.Context(), path, trig(fmt.Sprintf(`:a :value "version %d" .`, version)), host.LoadOptions{Force: true}))
		s.get(at(`SELECT ?x { ?a :value ?x }`)).is(200, fmt.Sprint("version ", version))
	}
	s.get("/api/overview").is(200, `"triples":1,`)
	s.get("/metrics").is(200, "\nsprinkle_queries_running 1\n", "\nsprinkle_store_generation 4\n")
	if lines := bytes.Count(must(io.ReadAll(running.Body)), []byte("\n")); lines != 1_000_001 {
		t.Errorf("the running query gave %d lines", lines)
	}
	if maps, err := os.ReadFile("/proc/self/maps"); err == nil && bytes.Contains(maps, []byte(path)) {
		s.eventually("the old stores to be unmapped", func() bool {
			return bytes.Count(must(os.ReadFile("/proc/self/maps")), []byte(path)) == 1
		})
	}
}

func TestABadReplacementIsLoggedAndTheOldStoreStays(t *testing.T) {
	path, logPath := storeFile(t, ring()), filepath.Join(t.TempDir(), "log")
	log := must(os.Create(logPath))
	defer func() { _ = log.Close() }()
	s := serve(t, host.Files(path), host.HandlerOptions{Reload: true, Logger: slog.New(slog.NewJSONHandler(log, nil))})
	whole := must(os.ReadFile(path))
	newer := bytes.Clone(whole)
	binary.LittleEndian.PutUint32(newer[8:], 999)
	for says, content := range map[string][]byte{"cut short": whole[:len(whole)/2], "upgrade": newer, "not a Sprinkle store": []byte("text")} {
		put(t, path+".new", content)
		if err := os.Rename(path+".new", path); err != nil {
			t.Fatal(err)
		}
		for range 2 {
			s.get(at(`ASK { :n1 :next :n2 }`)).is(200, "true")
		}
		if text := string(must(os.ReadFile(logPath))); strings.Count(text, says) != 1 {
			t.Errorf("the log should say %q once:\n%s", says, text)
		}
	}
}

func TestAStoreOverwrittenInPlaceIsNotServedHalfWritten(t *testing.T) {
	path, next := storeFile(t, ring()), must(os.ReadFile(storeFile(t, trig(`:a :value "new" .`))))
	s := serve(t, host.Files(path), host.HandlerOptions{Reload: true})
	put(t, path, next[:len(next)/2])
	s.get(at(selectAll)).is(503, "overwritten")
	s.get("/health").is(503)
	put(t, path, next)
	s.get(at(selectAll)).is(200, `"new"`)
}

func TestDamageThatOpeningMissesIsFound(t *testing.T) {
	var text strings.Builder
	for i := range 30000 {
		fmt.Fprintf(&text, ":a :p \"%d is one of many, of which opening reads none\" .\n", i)
	}
	path := storeFile(t, trig(text.String()))
	content := must(os.ReadFile(path))
	content[len(content)*3/4] ^= 1
	put(t, path, content)
	s := serve(t, host.Files(path), host.HandlerOptions{})
	s.eventually("the check", func() bool { return s.get("/health").status != 200 })
	s.get(at(selectAll)).is(500, "damaged")
}
