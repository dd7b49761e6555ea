package text_test

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

func TestBytesDoNotDependOnThreadsMemoryOrAppends(t *testing.T) {
	w := &writer{Rand: rand.New(rand.NewPCG(1, 1))}
	// These outgrow a small run: by their distinct words, by their repeats, and by one word.
	first := fmt.Sprintf(":a :p %s, '%s', '%s' .\n", rdf.Literal(w.text(1<<14)+w.text(1<<14)), strings.Repeat("again ", 70_000), strings.Repeat("long", 10_000))
	var second strings.Builder
	for i := range 3000 {
		fmt.Fprintf(&second, ":s%d :p %s .\n", i, rdf.Literal(w.text(30)))
	}
	path := filepath.Join(t.TempDir(), "text.spk")
	load := func(data string, opts host.LoadOptions) []byte {
		opts.Force = !opts.Append
		_, err := host.Load(t.Context(), path, trig(data), opts)
		check(t, err)
		whole, err := os.ReadFile(path)
		check(t, err)
		file, err := index.Parse(whole)
		check(t, err)
		var sections []byte
		for _, s := range file.Sections {
			if strings.HasPrefix(s.Name, "text.") {
				sections = append(sections, file.Section(s.Name)...)
			}
		}
		return sections
	}
	want := load(first+second.String(), host.LoadOptions{TextIndex: true, Threads: 1})
	if len(want) == 0 || !bytes.Equal(want, load(first+second.String(), host.LoadOptions{TextIndex: true, Threads: 3, Memory: 256 << 10})) {
		t.Error("the index differs on more threads, in less memory")
	}
	if load(first, host.LoadOptions{TextIndex: true}); !bytes.Equal(want, load(second.String(), host.LoadOptions{Append: true})) {
		t.Error("the index differs after an append")
	}
	if len(load(first, host.LoadOptions{})) > 0 || !bytes.Equal(want, load(second.String(), host.LoadOptions{Append: true, TextIndex: true})) {
		t.Error("the index differs when an append adds it")
	}
}

func TestADamagedIndexGivesTheRightRowsOrAnError(t *testing.T) {
	w := &writer{Rand: rand.New(rand.NewPCG(2, 2))}
	path := filepath.Join(t.TempDir(), "text.spk")
	_, err := host.Load(t.Context(), path, trig(w.data(4000)), host.LoadOptions{TextIndex: true})
	check(t, err)
	whole, err := os.ReadFile(path)
	check(t, err)
	ask := func() ([]string, error) {
		store, err := host.Open(path)
		if err != nil {
			return nil, err
		}
		defer func() { check(t, store.Close()) }()
		return rowsOf(store.Query(t.Context(), textPrefix+`SELECT * { { ?s :p ?t FILTER CONTAINS(?t, "elvinthe") }
			UNION { ?t text:search "kelvin* 42"; text:score ?n } } ORDER BY ?t ?s`, host.QueryOptions{Device: "cpu"}))
	}
	want, err := ask()
	check(t, err)
	file, err := index.Parse(whole)
	check(t, err)
	for _, s := range file.Sections {
		refused := 0
		for i := uint64(0); i < 8 && strings.HasPrefix(s.Name, "text."); i++ {
			damaged := slices.Clone(whole)
			damaged[s.Offset+s.Size*i/8] ^= 1
			check(t, os.WriteFile(path, damaged, 0o600))
			if got, err := ask(); errors.Is(err, host.ErrDamaged) {
				refused++
			} else if err != nil || !slices.Equal(got, want) {
				t.Errorf("with %s damaged: %d rows, want %d: %v", s.Name, len(got), len(want), err)
			}
			if i == 7 && refused == 0 {
				t.Errorf("the query never read %s", s.Name)
			}
		}
	}
}
