// Package txn is an engine part: the changes that one request makes to a store, and the store as it is with them.
package txn

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/ingest/load"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// mostRecent is how many changed triples are kept in hash tables. More go into the store's layers, which take far less memory.
const mostRecent = 1 << 15

// Txn is a store with changes that nobody else sees. It runs under index.Guard. Reads
// may be concurrent, but nothing may run beside a change, not even one of its iterators.
type Txn struct {
	base *load.Store
	// store has the updates, and lacks what is recent.
	store   *load.Store
	meta    load.Meta
	updates []load.Update
	recent

	asserted, retracted []index.Triple
}

type recent struct {
	terms [][]byte
	ids   map[string]index.ID
	// places has, for each changed triple, its graphs, or index.Inferred or index.Gone.
	places map[index.Triple]change
	ends   map[end]neighbours
	// gained has the predicates that may be new to a vertex, by an end without a predicate, and new to the store, by the zero end.
	gained map[end][]index.ID
	// shrunk has the graphs that lost a quad.
	shrunk map[index.ID]bool
}

type change struct {
	places []index.ID
	// stored says that the store has the triple.
	stored bool
}

type end struct {
	predicate, key index.ID
	d              index.Direction
}

// neighbours is how those of an end differ from the store's. Any that were added may have gone again.
type neighbours struct {
	added []index.ID
	lost  bool
}

// Begin starts from a store, which must stay open.
func Begin(s *load.Store) *Txn { return &Txn{base: s, store: s, meta: s.Meta} }

// Meta returns what the store records about itself, with the changes so far. It must not be changed.
func (t *Txn) Meta() *load.Meta { return &t.meta }

// Base returns the store that the Txn began with. IDs stay the same from one Txn to the next as long as its File does.
func (t *Txn) Base() *load.Store { return t.base }

// Len returns the number of terms.
func (t *Txn) Len() int { return t.store.Dict.Len() + len(t.terms) }

// Lookup returns the ID of a term, or 0.
func (t *Txn) Lookup(key []byte) index.ID {
	if len(t.ids) > 0 && len(key) > 0 {
		if id, ok := t.ids[string(term.Identity(key))]; ok {
			return id
		}
	}
	return t.store.Dict.Lookup(key)
}

// Intern returns the ID of a term, which it adds if need be.
func (t *Txn) Intern(key []byte) index.ID {
	if id := t.Lookup(key); id != 0 {
		return id
	}
	if term.KindOf(key) == term.Triple {
		for i, part := range term.Parts(key) {
			t.Intern(part)
			t.Intern(load.PartKeys()[i])
		}
	}
	if t.Len() == dict.MaxTerms {
		index.Abort(fmt.Errorf("a store holds at most %d terms", uint32(dict.MaxTerms)))
	}
	if t.terms = append(t.terms, bytes.Clone(key)); t.ids == nil {
		t.ids = map[string]index.ID{}
	}
	t.ids[string(term.Identity(key))] = index.ID(t.Len())
	return index.ID(t.Len())
}

// AppendKey appends the key of an ID from 1 to Len.
func (t *Txn) AppendKey(dst []byte, id index.ID) []byte {
	if at := int(id) - t.store.Dict.Len() - 1; at >= 0 {
		return append(dst, t.terms[at]...)
	}
	return t.store.Dict.AppendKey(dst, id)
}

// Kind returns the kind of an ID from 1 to Len.
func (t *Txn) Kind(id index.ID) term.Kind {
	if at := int(id) - t.store.Dict.Len() - 1; at >= 0 {
		return term.KindOf(t.terms[at])
	}
	return t.store.Dict.Kind(id)
}

// NewScope returns a scope of blank node labels that the store has never used.
func (t *Txn) NewScope() int {
	t.meta.NextScope = max(t.meta.NextScope, 1) + 1
	return t.meta.NextScope - 1
}

// Store returns the store with the changes so far. It lasts as long as the one that the Txn began with, and is not to be closed.
func (t *Txn) Store() *load.Store {
	if len(t.places) == 0 && len(t.terms) == 0 {
		return t.store
	}
	u := t.update()
	u.Terms, u.Quads = t.terms, make([]index.Quad, 0, len(t.places))
	held := map[index.ID]bool{}
	for triple, c := range t.places {
		for _, graph := range c.places {
			if u.Quads = append(u.Quads, index.Quad{S: triple.S, P: triple.P, O: triple.O, G: graph}); isName(graph) {
				held[graph] = true
			}
		}
	}
	slices.SortFunc(u.Quads, func(a, b index.Quad) int {
		return cmp.Or(cmp.Compare(index.Pair(a.P, a.S), index.Pair(b.P, b.S)), cmp.Compare(index.Pair(a.O, a.G), index.Pair(b.O, b.G)))
	})
	names := t.store.Graph.GraphNameList()
	u.Named = slices.DeleteFunc(slices.Sorted(maps.Keys(held)), func(graph index.ID) bool { return index.Contains(names, graph) })
	t.apply(u)
	// Only now can it be seen which graphs are empty.
	u = t.update()
	u.Unnamed = slices.DeleteFunc(slices.Sorted(maps.Keys(t.shrunk)), func(graph index.ID) bool { return held[graph] || !index.Contains(names, graph) })
	for _, p := range t.store.Graph.Predicates() {
		if len(u.Unnamed) == 0 {
			break
		}
		if part := t.partition(p); part != nil && part.GraphEdges.KeyCount() > 0 {
			u.Unnamed = slices.DeleteFunc(u.Unnamed, func(graph index.ID) bool { return part.GraphEdges.Find(graph) >= 0 })
		}
	}
	if t.recent = (recent{}); len(u.Unnamed) > 0 {
		t.apply(u)
	}
	return t.store
}

func isName(graph index.ID) bool { return graph != 0 && graph < index.Inferred }

func (t *Txn) update() load.Update {
	return load.Update{Triples: t.meta.Triples, Inferred: t.meta.Inferred, NextScope: t.meta.NextScope}
}

func (t *Txn) apply(u load.Update) { t.store, t.updates = t.store.With(u), append(t.updates, u) }

// Finish returns the store with all the changes, and the updates that lead to it. There are none if no triple was touched.
func (t *Txn) Finish() (*load.Store, []load.Update) {
	if len(t.places) == 0 && len(t.updates) == 0 {
		return t.store, nil
	}
	return t.Store(), t.updates
}

// Replay makes the changes of updates whose IDs are those of another dictionary.
func (t *Txn) Replay(updates []load.Update, from *dict.Dict) {
	ids, cursor := map[index.ID]index.ID{0: 0, index.Gone: index.Gone, index.Inferred: index.Inferred}, from.Cursor()
	own := func(id index.ID) index.ID {
		if _, ok := ids[id]; !ok {
			ids[id] = t.Intern(cursor.Key(id))
		}
		return ids[id]
	}
	for _, u := range updates {
		var places []index.ID
		for i, q := range u.Quads {
			if places = append(places, own(q.G)); i+1 == len(u.Quads) || u.Quads[i+1].Triple() != q.Triple() {
				triple := index.Triple{S: own(q.S), P: own(q.P), O: own(q.O)}
				slices.Sort(places)
				t.set(triple, t.find(triple), places)
				places = nil
			}
		}
		t.meta.NextScope = max(t.meta.NextScope, u.NextScope)
	}
}
