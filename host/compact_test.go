package host

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/internal/need"
)

func sameTriples(t *testing.T, got, want *Store) {
	t.Helper()
	checkIndexes(t, got)
	for _, only := range []Origin{OriginAsserted, OriginInferred} {
		if dumpText(t, got, DumpOptions{Only: only}) != dumpText(t, want, DumpOptions{Only: only}) {
			t.Errorf("the %s triples differ", only)
		}
	}
}

func TestACompactStoreHoldsWhatAFastOneDoesInTheSameBytesAtAnyBudget(t *testing.T) {
	checkCompact(t, loadSize{0, 0}, loadSize{3000, 0}, loadSize{3000, 5})
}

func TestALargeCompactStoreHoldsWhatAFastOneDoesInTheSameBytesAtAnyBudget(t *testing.T) {
	need.Long(t)
	checkCompact(t, loadSize{30_000, 5})
}

func checkCompact(t *testing.T, sizes ...loadSize) {
	for _, c := range sizes {
		lines, path := randomLines(1, c.lines, c.graphs), storePath(t)
		var first []byte
		for _, opts := range []LoadOptions{{Threads: 1}, {Threads: 3, Memory: int64(1 + 10*c.lines)}} {
			opts.Force, opts.Layout, opts.Reason, opts.Ontology = true, LayoutCompact, ReasonRDFS, textInput(loadSchema)
			if mustLoad(t, path, linesInput(lines), opts); first == nil {
				first = fileBytes(t, path)
			} else if !bytes.Equal(first, fileBytes(t, path)) {
				t.Fatalf("%v: other bytes with %d threads and %d bytes", c, opts.Threads, opts.Memory)
			}
		}
		// With no memory to speak of, partitions are decoded into files.
		compact := mustOpen(t, Files(path), LoadOptions{Memory: 1})
		sameTriples(t, compact, mustOpen(t, linesInput(lines), LoadOptions{Reason: ReasonRDFS, Ontology: textInput(loadSchema)}))
		if compact.stored.File.Has("csr") {
			t.Errorf("%v: the compact store has a CSR", c)
		}
	}
}

func TestAppendingKeepsTheLayoutUnlessAnotherIsNamed(t *testing.T) {
	lines, path := randomLines(2, 3000, 2), storePath(t)
	mustLoad(t, path, linesInput(lines[:1000]), LoadOptions{Layout: LayoutCompact, Reason: ReasonRDFS, Ontology: textInput(loadSchema)})
	for i, step := range []struct{ named, want Layout }{{"", LayoutCompact}, {LayoutFast, LayoutFast}} {
		end := 2000 + 1000*i
		mustLoad(t, path, linesInput(lines[end-1200:end]), LoadOptions{Append: true, Layout: step.named})
		s := mustOpen(t, Files(path), LoadOptions{})
		sameTriples(t, s, mustOpen(t, linesInput(lines[:end]), LoadOptions{Reason: ReasonRDFS, Ontology: textInput(loadSchema)}))
		if info, err := s.Info(); err != nil || info.Layout != step.want {
			t.Errorf("append %d: %+v, %v", i, info, err)
		}
	}
}

func TestDamageToACompactStoreOfVersion1GivesAnError(t *testing.T) {
	whole, r := fileBytes(t, filepath.Join(keptStores, "v1-compact-rich.spk")), rand.New(rand.NewPCG(1, 1))
	for _, name := range slices.Repeat([]string{"marks", "csr.partitions", "tree.blocks", "tree.top", "tree.codes.terms", "tree.codes.predicates"}, 5) {
		stored, err := load.OpenBytes(slices.Clone(whole), io.NopCloser(nil))
		if err != nil {
			t.Fatal(err)
		}
		// The damage comes after opening, which checks the sections of so small a store.
		s, section := newStore(stored, nil), stored.File.Section(name)
		section[r.IntN(len(section))] ^= 1 << r.IntN(8)
		if _, err := answerText(t.Context(), s, "SELECT * { ?s ?p ?o }"); !errors.Is(err, ErrDamaged) {
			t.Errorf("damage in %s: %v", name, err)
		}
		_ = s.Close()
	}
}
