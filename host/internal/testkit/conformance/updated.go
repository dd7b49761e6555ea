package conformance

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sprinkledb/sprinkle/host"
	"github.com/sprinkledb/sprinkle/host/internal/ingest"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/update/journal"
	"github.com/sprinkledb/sprinkle/host/internal/update/txn"
	"github.com/sprinkledb/sprinkle/index"
)

// keyQuad is a statement of term keys, with "" for the default graph.
type keyQuad [4]string

// openUpdated reaches the store of some RDF text by updates. A third of its terms are added by them, and
// so have IDs in no order. Other statements, terms and graphs come and go on the way.
func (e Engine) openUpdated(t testing.TB, format, text string) (*host.Store, error) {
	whole, _, err := ingest.ToMemory(t.Context(), []ingest.Input{{Path: "data", Reader: strings.NewReader(text)}}, ingest.Options{Format: format, Base: e.Load.Base})
	if err != nil {
		return nil, err
	}
	defer func() { _ = whole.Close() }()
	wanted, err := statementsOf(whole)
	if err != nil {
		return nil, err
	}
	r := rand.New(rand.NewPCG(uint64(len(text)), 1))
	passing := strays(r, wanted)
	late := map[string]bool{"": false}
	var loaded, inserted []keyQuad
	for _, q := range slices.Concat(wanted, passing) {
		for _, key := range q {
			if _, known := late[key]; !known {
				late[key] = r.IntN(3) == 0
			}
		}
		if late[q[0]] || late[q[1]] || late[q[2]] || late[q[3]] || r.IntN(8) == 0 {
			inserted = append(inserted, q)
		} else {
			loaded = append(loaded, q)
		}
	}
	r.Shuffle(len(inserted), func(i, j int) { inserted[i], inserted[j] = inserted[j], inserted[i] })

	path := filepath.Join(t.TempDir(), "updated.spk")
	_, err = ingest.ToFile(t.Context(), path, nil, ingest.Options{
		Layout: string(e.Load.Layout), TextIndex: e.Load.TextIndex, Prefixes: whole.Prefixes,
		Feed: func(add func(s, p, o, g []byte) error) (err error) {
			for _, q := range loaded {
				err = errors.Join(err, add([]byte(q[0]), []byte(q[1]), []byte(q[2]), []byte(q[3])))
			}
			return err
		},
	})
	if err != nil {
		return nil, err
	}
	w, err := journal.Open(t.Context(), path, journal.Options{FoldAt: -1})
	if err != nil {
		return nil, err
	}
	err = w.Update(t.Context(), func(tx *txn.Txn) error {
		for i, q := range inserted {
			if tx.Insert(q.in(tx)); i == len(inserted)*9/10 {
				tx.Store()
			}
		}
		tx.Store()
		for _, q := range passing {
			tx.Delete(q.in(tx))
			tx.SetInferred(q.in(tx).Triple(), false)
		}
		return nil
	})
	if err := errors.Join(err, w.Close()); err != nil {
		return nil, err
	}
	return host.Open(path)
}

func (q keyQuad) in(t *txn.Txn) index.Quad {
	ids := index.Quad{S: t.Intern([]byte(q[0])), P: t.Intern([]byte(q[1])), O: t.Intern([]byte(q[2]))}
	if q[3] != "" {
		ids.G = t.Intern([]byte(q[3]))
	}
	return ids
}

func statementsOf(s *load.Store) (all []keyQuad, err error) {
	err = s.Walk(index.Range{Lo: 1, Hi: index.ID(s.Dict.Len() + 1)}, true, nil, func(q index.Quad) error {
		var keys keyQuad
		for i, id := range [...]index.ID{q.S, q.P, q.O, q.G} {
			if id != 0 {
				keys[i] = string(s.Dict.AppendKey(nil, id))
			}
		}
		all = append(all, keys)
		return nil
	})
	return all, err
}

// strays returns statements that are not among some, and are made of their terms and a few others.
func strays(r *rand.Rand, among []keyQuad) (all []keyQuad) {
	taken := map[keyQuad]bool{}
	for _, q := range among {
		taken[q] = true
	}
	for range min(len(among), 8+len(among)/8) {
		q, at := among[r.IntN(len(among))], r.IntN(4)
		if q[at] = among[r.IntN(len(among))][at]; r.IntN(3) == 0 {
			q[at] = fmt.Sprintf("%chttp://e/stray%d", "<<S<"[at], r.IntN(4))
		}
		if !taken[q] {
			all, taken[q] = append(all, q), true
		}
	}
	return all
}
