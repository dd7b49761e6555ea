package journal

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// quadsAfter returns, as N-Quads in order, the store that so many steps lead to. Each step adds a term
// and a graph, moves a triple that was in the graph before, and deletes a term.
func quadsAfter(steps int) []string {
	lines := []string{fmt.Sprintf(`<e:count> <e:is> "%d" .`, steps), fmt.Sprintf(`<e:mover> <e:p> <e:o> <e:g%d> .`, steps)}
	for i := range steps {
		lines = append(lines, fmt.Sprintf(`<e:s%d> <e:p> "word%d" .`, i, i))
	}
	slices.Sort(lines)
	return lines
}

func quad(t *txn.Txn, s, p, o, g string) index.Quad {
	q := index.Quad{S: t.Intern([]byte("<e:" + s)), P: t.Intern([]byte("<e:" + p)), O: t.Intern([]byte(o))}
	if g != "" {
		q.G = t.Intern([]byte("<e:" + g))
	}
	return q
}

func step(t *txn.Txn) error {
	var n int
	for id := range t.Neighbours(t.Lookup([]byte("<e:is")), t.Lookup([]byte("<e:count")), index.Out) {
		if _, err := fmt.Sscan(string(term.Lexical(t.AppendKey(nil, id))), &n); err != nil {
			return err
		}
	}
	for _, q := range []index.Quad{quad(t, "count", "is", fmt.Sprint("S", n), ""), quad(t, "mover", "p", "<e:o", fmt.Sprint("g", n))} {
		t.Delete(q)
		t.SetInferred(q.Triple(), false)
	}
	t.Insert(quad(t, "count", "is", fmt.Sprint("S", n+1), ""))
	t.Insert(quad(t, "mover", "p", "<e:o", fmt.Sprint("g", n+1)))
	t.Insert(quad(t, fmt.Sprint("s", n), "p", fmt.Sprint("Sword", n), ""))
	return nil
}

func loaded(t testing.TB, steps int, opts ingest.Options) string {
	path := filepath.Join(t.TempDir(), "data.spk")
	opts.Format, opts.Threads = "nq", 1
	_, err := ingest.ToFile(t.Context(), path, []ingest.Input{{Path: "data", Reader: strings.NewReader(strings.Join(quadsAfter(steps), "\n"))}}, opts)
	check(t, err)
	return path
}

// stepsIn returns how many steps a store has had, and an error unless it has all of each.
func stepsIn(s *load.Store) (steps int, err error) {
	var lines []string
	err = index.Guard(func() error {
		for _, p := range s.Graph.Predicates() {
			tx := txn.Begin(s)
			for subject, object := range tx.Edges(p) {
				for _, g := range tx.Graphs(index.Triple{S: subject, P: p, O: object}) {
					line := ""
					for _, id := range []index.ID{subject, p, object, g} {
						if id != 0 {
							line += term.Decode(s.Dict.AppendKey(nil, id)).String() + " "
						}
					}
					lines = append(lines, line+".")
				}
			}
		}
		return nil
	})
	slices.Sort(lines)
	if steps = len(lines) - 2; err == nil && (!slices.Equal(lines, quadsAfter(steps)) || s.Triples != int64(len(lines)) || s.Graph.GraphNameList().Len() != 1) {
		err = fmt.Errorf("the store has part of an update: %d triples and %d graphs in %q", s.Triples, s.Graph.GraphNameList().Len(), lines)
	}
	return steps, err
}

func stepsInBytes(data []byte) (int, error) {
	s, err := load.OpenBytes(index.Bytes(append([]uint64{}, index.View[uint64](append(slices.Clone(data), make([]byte, 8)...))...))[:len(data)], nil)
	if err != nil {
		return 0, err
	}
	return stepsIn(s)
}

func read(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	check(t, err)
	return data
}

func updated(t testing.TB, path string, steps int) *Writer {
	w, err := Open(t.Context(), path, Options{Threads: 1})
	check(t, err)
	t.Cleanup(func() { check(t, w.Close()) })
	for range steps {
		check(t, w.Update(t.Context(), step))
	}
	return w
}

func TestAFoldGivesTheBytesOfAFreshLoad(t *testing.T) {
	for _, opts := range []ingest.Options{{}, {Layout: "compact", TextIndex: true}} {
		path := loaded(t, 3, opts)
		check(t, updated(t, path, 20).Fold(t.Context()))
		if !bytes.Equal(read(t, path), read(t, loaded(t, 23, opts))) {
			t.Errorf("with %+v, the bytes differ", opts)
		}
	}
}

func TestAnAppendKeepsTheUpdates(t *testing.T) {
	path := loaded(t, 3, ingest.Options{})
	w := updated(t, path, 5)
	if _, err := ingest.ToFile(t.Context(), path, nil, ingest.Options{Append: true}); !errors.Is(err, load.ErrLocked) {
		t.Errorf("beside a writer, an append gave %v", err)
	}
	check(t, w.Close())
	_, err := ingest.ToFile(t.Context(), path, nil, ingest.Options{Append: true})
	check(t, err)
	if !bytes.Equal(read(t, path), read(t, loaded(t, 8, ingest.Options{}))) {
		t.Error("the bytes differ from a fresh load's")
	}
}

func TestAFailedUpdateLeavesNothing(t *testing.T) {
	path := loaded(t, 0, ingest.Options{})
	w, refusal := updated(t, path, 1), errors.New("refused")
	before := read(t, path)
	err := w.Update(t.Context(), func(tx *txn.Txn) error {
		tx.Insert(quad(tx, "stray", "p", "Sstray", "stray"))
		tx.Store()
		return refusal
	})
	if !errors.Is(err, refusal) || !bytes.Equal(before, read(t, path)) {
		t.Fatalf("got %v", err)
	}
	check(t, w.Update(t.Context(), step))
	s := w.Snapshot()
	if steps, err := stepsIn(s); steps != 2 || err != nil || s.Dict.Lookup([]byte("Sstray")) != 0 {
		t.Errorf("got %d steps, %v", steps, err)
	}
	check(t, s.Close())
}

func TestACopyHasEveryUpdateOrIsRefused(t *testing.T) {
	path := loaded(t, 1, ingest.Options{})
	start := len(read(t, path))
	updated(t, path, 3)
	whole := read(t, path) // while the writer is open
	for size := start; size <= len(whole); size++ {
		if steps, err := stepsInBytes(whole[:size]); size == len(whole) != (steps == 4) || size < len(whole) && !errors.Is(err, index.ErrDamaged) {
			t.Fatalf("%d bytes of %d give %d steps, %v", size, len(whole), steps, err)
		}
	}
	for at := range whole {
		if at >= 64 && at < start {
			continue
		}
		whole[at] ^= 4
		if steps, err := stepsInBytes(whole); err == nil && (steps != 4 || at >= start) {
			t.Fatalf("damage to byte %d gives %d steps", at, steps)
		}
		whole[at] ^= 4
	}
}

func TestAWriterStopsWhenItsFileIsMovedOrReplaced(t *testing.T) {
	for name, disturb := range map[string]func(path string) error{
		"moved":       func(path string) error { return os.Rename(path, path+".moved") },
		"replaced":    func(path string) error { return os.Rename(loaded(t, 0, ingest.Options{}), path) },
		"overwritten": func(path string) error { return os.WriteFile(path, read(t, loaded(t, 0, ingest.Options{})), 0o600) },
	} {
		path := loaded(t, 0, ingest.Options{})
		w := updated(t, path, 1)
		check(t, disturb(path))
		if err := w.Update(t.Context(), step); err == nil || !strings.Contains(err.Error(), "moved, removed or replaced") {
			t.Errorf("%s: an update gave %v", name, err)
		}
		if err := w.Fold(t.Context()); err == nil {
			t.Errorf("%s: a fold went ahead", name)
		}
	}
}

func TestAWriterLeavesAnotherStoreOfItsSizeAlone(t *testing.T) {
	path := loaded(t, 0, ingest.Options{})
	w, other := updated(t, path, 0), read(t, path)
	other[24]++ // the checksum of its sections
	if w.Overwritten() {
		t.Error("the file counts as overwritten before it is")
	}
	check(t, os.WriteFile(path, other, 0o600))
	if err := w.Update(t.Context(), step); err == nil || !w.Overwritten() || string(read(t, path)) != string(other) {
		t.Errorf("an update gave %v", err)
	}
}

func TestReadersBesideWritersAndFoldsSeeWholeUpdates(t *testing.T) {
	path := loaded(t, 0, ingest.Options{})
	var folds, acknowledged atomic.Int64
	w, err := Open(t.Context(), path, Options{FoldAt: 2000, Threads: 1, Folded: func(err error) {
		if folds.Add(1); err != nil {
			t.Error(err)
		}
	}})
	check(t, err)
	const writers, each, readers = 8, 16, 64
	var all sync.WaitGroup
	wake := make(chan struct{}, 4*writers*each)
	for i := range readers {
		all.Go(func() {
			for range wake {
				least, s := acknowledged.Load(), w.Snapshot()
				if i%4 == 0 { // as another process would
					_ = s.Close()
					var err error
					if s, err = load.Open(path); err != nil {
						t.Error(err)
						return
					}
				}
				if steps, err := stepsIn(s); errors.Join(err, s.Close()) != nil || int64(steps) < least {
					t.Errorf("a reader saw %d steps of %d: %v", steps, least, err)
				}
			}
		})
	}
	var writing sync.WaitGroup
	for range writers {
		writing.Go(func() {
			for range each {
				if err := w.Update(t.Context(), step); err != nil {
					t.Error(err)
				}
				acknowledged.Add(1)
				for range 4 {
					wake <- struct{}{}
				}
			}
		})
	}
	writing.Wait()
	close(wake)
	all.Wait()
	last := w.Snapshot()
	check(t, w.Close())
	steps, err := stepsIn(last)
	onDisk, diskErr := stepsInBytes(read(t, path))
	if check(t, errors.Join(err, diskErr, last.Close())); steps != writers*each || onDisk != steps || folds.Load() == 0 {
		t.Errorf("%d steps, %d on disk, %d folds", steps, onDisk, folds.Load())
	}
	if entries, _ := os.ReadDir(filepath.Dir(path)); len(entries) != 1 {
		t.Errorf("the folder has %v", entries)
	}
}
