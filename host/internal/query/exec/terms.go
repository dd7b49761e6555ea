package exec

import (
	"bytes"
	"errors"
	"math"
	"strconv"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/host/internal/query/expr"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/host/rdf"
	"github.com/sprinkledb/sprinkle/index"
)

// The IDs above the dictionary's belong to one query. First come the terms that
// it computes, then the blank nodes of a template, and last the small integers,
// which counts and hashes are, in order. Only the first need a table.
const (
	smallIntegers = 1 << expr.HashBits
	firstInteger  = math.MaxUint32 - smallIntegers
	termShards    = 16
	// termOverhead is what a keySet spends on a term.
	termOverhead = 64
)

var errTooManyTerms = errors.New("the query computes more distinct terms than there are IDs for")

// termTable gives IDs to the terms that are not in the dictionary. It is safe for concurrent use.
type termTable struct {
	dict       *dict.Dict
	stored     index.ID
	firstBlank index.ID
	// iris and strings are the commonest kinds, and are ordered by ID.
	iris, strings index.Range
	memory        *account
	shards        [termShards]termShard

	blanks      atomic.Uint64
	blankPrefix func() []byte
}

type termShard struct {
	mu   sync.Mutex
	keys keySet
}

func (t *termTable) init(d *dict.Dict, memory *account) {
	t.dict, t.stored, t.memory = d, index.ID(d.Len()), memory
	t.iris, t.strings = d.KindRange(term.IRI), d.KindRange(term.String)
	t.firstBlank = t.stored + (firstInteger-t.stored)/2
	t.blankPrefix = sync.OnceValue(func() []byte {
		for prefix := []byte{byte(term.Blank), 'c'}; ; prefix = append(prefix, 'c') {
			if r := d.PrefixRange(prefix); r.Lo >= r.Hi {
				return prefix
			}
		}
	})
}

// Intern returns the one ID that a term has in this query.
func (t *termTable) Intern(key []byte) index.ID {
	if id := t.dict.Lookup(key); id != 0 {
		return id
	}
	return t.local(key)
}

// local returns an ID for a key without looking in the dictionary. It returns 0 after cancelling the query.
func (t *termTable) local(key []byte) index.ID {
	if n, ok := smallInteger(key); ok {
		return firstInteger + n
	}
	identity := term.Identity(key)
	hash := xxh3.Hash(identity)
	number := hash >> 32 % termShards
	s := &t.shards[number]
	s.mu.Lock()
	defer s.mu.Unlock()
	first := uint64(t.stored) + 1 + number
	if n, ok := s.keys.find(uint32(hash), identity); ok {
		return index.ID(first) + n*termShards
	}
	id := first + uint64(len(s.keys.spans))*termShards
	if id >= uint64(t.firstBlank) {
		t.memory.x.cancel(errTooManyTerms)
		return 0
	}
	if t.memory.charge(int64(len(key))+termOverhead) != nil {
		return 0
	}
	s.keys.add(uint32(hash), key)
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
	if v < 0 || v >= smallIntegers || !bytes.Equal(key, appendInteger(scratch[:0], uint64(v))) {
		return 0, false
	}
	return index.ID(v), true
}

// freshBlanks returns the first of n new blank nodes.
func (t *termTable) freshBlanks(n int) (index.ID, error) {
	end := uint64(t.firstBlank) + t.blanks.Add(uint64(n))
	if end > firstInteger {
		return 0, errTooManyTerms
	}
	return index.ID(end) - index.ID(n), nil
}

func (t *termTable) appendLocal(dst []byte, id index.ID) []byte {
	switch {
	case id >= firstInteger:
		return appendInteger(dst, uint64(id-firstInteger))
	case id >= t.firstBlank:
		return strconv.AppendUint(append(dst, t.blankPrefix()...), uint64(id-t.firstBlank), 10)
	}
	return append(dst, t.computed(id)...)
}

func (t *termTable) computed(id index.ID) []byte {
	n := id - t.stored - 1
	s := &t.shards[n%termShards]
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.keys.key(n / termShards)
}

// Kind returns the kind of a term.
func (t *termTable) Kind(id index.ID) term.Kind {
	switch {
	case id-t.iris.Lo < t.iris.Hi-t.iris.Lo:
		return term.IRI
	case id-t.strings.Lo < t.strings.Hi-t.strings.Lo:
		return term.String
	case id <= t.stored:
		return t.dict.Kind(id)
	case id >= firstInteger:
		return term.Number
	case id >= t.firstBlank:
		return term.Blank
	}
	return term.Kind(t.computed(id)[0])
}

// Value returns the value of a term whose kind has one.
func (t *termTable) Value(id index.ID) float64 {
	switch {
	case id <= t.stored:
		return t.dict.Value(id)
	case id >= firstInteger:
		return float64(id - firstInteger)
	}
	return term.Value(t.computed(id))
}

// Term returns the term of an ID.
func (t *termTable) Term(id index.ID) rdf.Term { return term.Decode(t.reader().key(id)) }
