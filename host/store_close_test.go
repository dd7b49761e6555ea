package host_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
)

// A query that read an unmapped file would end with ErrDamaged, or end the process.
func TestCloseFailsRunningQueriesAndThenUnmaps(t *testing.T) {
	var triples bytes.Buffer
	if err := ringStore(t, 3000).Dump(t.Context(), &triples, host.DumpOptions{Format: host.FormatTurtle}); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "ring.spk")
	if _, err := host.Load(t.Context(), path, []host.Input{{Reader: &triples}}, host.LoadOptions{}); err != nil {
		t.Fatal(err)
	}
	for range 10 {
		store, err := host.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		var started, ended sync.WaitGroup
		for _, query := range []string{
			`SELECT * { :n1 ?p ?o }`,
			`SELECT * { ?s ?p ?o } ORDER BY ?o`,
			`SELECT * { ` + vast + ` }`,
			`CONSTRUCT { ?a :p ?b } { ?a :next+ ?b }`,
		} {
			result := prepare(t, store, query, host.QueryOptions{Threads: 2})
			started.Add(1)
			out := &signalWriter{written: sync.OnceFunc(started.Done)}
			ended.Go(func() {
				defer out.written()
				var err error
				for err == nil {
					_, err = result.Write(out, "")
				}
				if !errors.Is(err, host.ErrClosed) {
					t.Errorf("%s: %v", query, err)
				}
			})
		}
		started.Wait()
		if err := errors.Join(store.Close(), store.Close()); err != nil {
			t.Error(err)
		}
		ended.Wait()
	}
	if maps, _ := os.ReadFile("/proc/self/maps"); bytes.Contains(maps, []byte(path)) {
		t.Error("the file is still mapped")
	}
}

type signalWriter struct{ written func() }

func (w *signalWriter) Write(p []byte) (int, error) {
	w.written()
	return io.Discard.Write(p)
}
