package update

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/sprinkledb/sprinkle/host/internal/query/sparql"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// encoder gives IDs to the keys of one operation's statements.
type encoder struct {
	*applier
	// isNew reports whether a blank node is one that the operation makes. It is nil for one that adds no terms.
	isNew func(key []byte) bool
	// prefix goes before the labels of those nodes, and is made when first needed.
	prefix string
	// last has the keys of the statement before, and ids their IDs.
	last [4][]byte
	ids  [4]index.ID
}

// quad returns a statement's IDs, and whether there are any: a triple to delete may have a term that the store lacks.
func (e *encoder) quad(keys [4][]byte) (index.Quad, bool) {
	for i, key := range keys {
		if !bytes.Equal(key, e.last[i]) {
			e.last[i], e.ids[i] = append(e.last[i][:0], key...), e.id(key)
		}
	}
	q := index.Quad{S: e.ids[0], P: e.ids[1], O: e.ids[2], G: e.ids[3]}
	return q, min(q.S, q.P, q.O) != 0 && (q.G != 0 || len(keys[3]) == 0)
}

func (e *encoder) id(key []byte) index.ID {
	switch {
	case len(key) == 0:
		return 0
	case e.isNew == nil:
		return e.txn.Lookup(key)
	}
	key, before := e.relabelled(key), e.txn.Len()
	id := e.txn.Intern(key)
	e.unmetered += int64(e.txn.Len()-before) * (termBytes + 3*int64(len(key)))
	return id
}

// relabelled moves the new blank nodes in a key to the operation's own scope.
func (e *encoder) relabelled(key []byte) []byte {
	switch kind := term.KindOf(key); {
	case kind == term.Triple:
		parts := term.Parts(key)
		return term.AppendTriple(nil, e.relabelled(parts[0]), parts[1], e.relabelled(parts[2]))
	case kind != term.Blank || !e.isNew(key):
		return key
	case e.prefix == "":
		e.prefix = "b" + strconv.Itoa(e.txn.NewScope()) + "_"
	}
	return slices.Concat(key[:1], []byte(e.prefix), key[1:])
}

func (a *applier) data(d *sparql.Data) error {
	e, change := &encoder{applier: a}, a.delete
	if !d.Delete {
		e.isNew, change = func([]byte) bool { return true }, a.insert
	}
	for keys := range d.Quads.All() {
		if q, ok := e.quad(keys); ok {
			if err := change(q); err != nil {
				return err
			}
		}
	}
	return nil
}
