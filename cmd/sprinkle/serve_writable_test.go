//go:build unix

package main

import (
	"net/http"
	"path/filepath"
	"strings"
	"testing"
)

func TestAnAcknowledgedUpdateOutlivesTheServer(t *testing.T) {
	store := filepath.Join(t.TempDir(), "s.spk")
	sprinkle(t, "load", "-o", store, sample).ok()
	s := startServer(t, "-d", store, "--writable")
	response, err := s.client.Post(s.url+"/sparql", "application/sparql-update", strings.NewReader("INSERT DATA { :X :moonOf :Vulcan }"))
	must(t, err)
	if must(t, response.Body.Close()); response.StatusCode != http.StatusOK {
		t.Fatal(response.Status)
	}
	must(t, s.Process.Kill())
	sprinkle(t, "query", "-d", store, "SELECT ?p { :X ?p :Vulcan }").prints("?p\n<http://example.org/space/moonOf>\n")
}
