// Package termtable is an engine part: it gives IDs to the terms that a query computes, and decodes all of a query's IDs.
package termtable

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/internal/term/iri"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// The IDs above the dictionary's belong to one query. First come the terms that
// it computes, then the blank nodes of a template, and last the small integers,
// which counts and hashes are, in order. Only the first need a table.
const (
	SmallIntegers = 1 << expr.HashBits
	FirstInteger  = math.MaxUint32 - SmallIntegers
	termShards    = 16
)

var errTooManyTerms = errors.New("the query computes more distinct terms than there are IDs for")

// Table gives IDs to the terms that are not in the dictionary. It is safe for concurrent use.
type Table struct {
	Dict *dict.Dict
	// Stored is the dictionary's last ID, and Sorted the last that is in term order. Those between them came from updates.
	Stored, Sorted index.ID
	firstBlank     index.ID
	// IRIs and Strings are the commonest kinds, and are ordered by ID.
	IRIs, Strings index.Range
	arena
	shards [termShards]termShard

	blanks      atomic.Uint64
	blankPrefix func() []byte
}

type termShard struct {
	mu   sync.Mutex
	keys keySet
}

// Init readies a table for the terms that d lacks.
func (t *Table) Init(d *dict.Dict, memory *budget.Account) {
	t.Dict, t.Stored, t.Sorted, t.memory = d, index.ID(d.Len()), index.ID(d.Sorted()), memory
	t.IRIs, t.Strings = d.KindRange(term.IRI), d.KindRange(term.String)
	t.firstBlank = t.Stored + (FirstInteger-t.Stored)/2
	t.blankPrefix = sync.OnceValue(func() []byte {
		for prefix := []byte{byte(term.Blank), 'c'}; ; prefix = append(prefix, 'c') {
			if !d.HasPrefix(prefix) {
				return prefix
			}
		}
	})
}

// Intern returns the one ID that a term has in this query.
func (t *Table) Intern(key []byte) index.ID {
	if id := t.Dict.Lookup(key); id != 0 {
		return id
	}
	return t.Local(key)
}

// Local returns an ID for a key without looking in the dictionary. It returns 0 after cancelling the query.
func (t *Table) Local(key []byte) index.ID {
	if n, ok := smallInteger(key); ok {
		return FirstInteger + n
	}
	identity := term.Identity(key)
	hash := xxh3.Hash(identity)
	number := hash >> 32 % termShards
	s := &t.shards[number]
	s.mu.Lock()
	defer s.mu.Unlock()
	first := uint64(t.Stored) + 1 + number
	if n, ok := s.keys.find(uint32(hash), identity); ok {
		return index.ID(first) + n*termShards
	}
	id := first + uint64(s.keys.size)*termShards
	if id >= uint64(t.firstBlank) {
		_ = t.memory.Fail(errTooManyTerms)
		return 0
	}
	if !s.keys.add(&t.arena, uint32(hash), key) {
		return 0
	}
	return index.ID(id)
}

func appendInteger(dst []byte, n uint64) []byte {
	var digits [20]byte
	return term.AppendNumber(dst, strconv.AppendUint(digits[:0], n, 10), term.Integer, float64(n))
}

func smallInteger(key []byte) (index.ID, bool) {
	if term.KindOf(key) != term.Number {
		return 0, false
	}
	v := term.Value(key)
	var scratch [24]byte
	if v < 0 || v >= SmallIntegers || !bytes.Equal(key, appendInteger(scratch[:0], uint64(v))) {
		return 0, false
	}
	return index.ID(v), true
}

// FreshBlanks returns the first of n new blank nodes.
func (t *Table) FreshBlanks(n int) (index.ID, error) {
	end := uint64(t.firstBlank) + t.blanks.Add(uint64(n))
	if end > FirstInteger {
		return 0, errTooManyTerms
	}
	return index.ID(end) - index.ID(n), nil
}

func (t *Table) appendLocal(dst []byte, id index.ID) []byte {
	switch {
	case id >= FirstInteger:
		return appendInteger(dst, uint64(id-FirstInteger))
	case id >= t.firstBlank:
		return strconv.AppendUint(append(dst, t.blankPrefix()...), uint64(id-t.firstBlank), 10)
	}
	return append(dst, t.computed(id)...)
}

func (t *Table) computed(id index.ID) []byte {
	n := id - t.Stored - 1
	s := &t.shards[n%termShards]
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.keys.key(n / termShards)
}

// Kind returns the kind of a term.
func (t *Table) Kind(id index.ID) term.Kind {
	switch {
	case id-t.IRIs.Lo < t.IRIs.Hi-t.IRIs.Lo:
		return term.IRI
	case id-t.Strings.Lo < t.Strings.Hi-t.Strings.Lo:
		return term.String
	case id <= t.Stored:
		return t.Dict.Kind(id)
	case id >= FirstInteger:
		return term.Number
	case id >= t.firstBlank:
		return term.Blank
	}
	return term.Kind(t.computed(id)[0])
}

// Value returns the value of a term whose kind has one.
func (t *Table) Value(id index.ID) float64 {
	switch {
	case id <= t.Stored:
		return t.Dict.Value(id)
	case id >= FirstInteger:
		return float64(id - FirstInteger)
	}
	return term.Value(t.computed(id))
}

// Term returns the term of an ID.
func (t *Table) Term(id index.ID) rdf.Term { return term.Decode(t.Reader().Key(id)) }

// IsRelative reports whether a term is a relative IRI, or has one as its datatype. No stored term does.
func (t *Table) IsRelative(id index.ID) bool {
	if id <= t.Stored || id >= t.firstBlank {
		return false
	}
	return isRelative(t.computed(id))
}

func isRelative(key []byte) bool {
	kind := term.KindOf(key)
	if kind == term.Triple {
		parts := term.Parts(key)
		return slices.ContainsFunc(parts[:], isRelative)
	}
	return (kind == term.IRI || kind == term.Typed) && !iri.IsAbsolute(key[1:]) // both bodies start with the IRI
}
