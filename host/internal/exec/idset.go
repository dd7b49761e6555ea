package exec

import (
	"math/bits"
	"sync"

	"github.com/sprinkledb/sprinkle/index"
)

// bitmapShare is how many of the dictionary's IDs one member may pay bitmap space for.
const bitmapShare = 1024

// idSet is a set of IDs: a hash table while it is small, and then a bitmap for the dictionary's IDs.
type idSet struct {
	bitmap []uint64
	// slots hold an ID plus one.
	slots  []index.ID
	filled int
	shift  uint
	stored index.ID
}

func (s *idSet) bytes() int64 { return 8*int64(len(s.bitmap)) + idBytes*int64(len(s.slots)) }

// add reports whether id is new.
func (s *idSet) add(id index.ID) bool {
	if w := int(id >> 6); w < len(s.bitmap) {
		word := s.bitmap[w]
		s.bitmap[w] = word | 1<<(id&63)
		return word>>(id&63)&1 == 0
	}
	return s.addHashed(id)
}

func (s *idSet) addHashed(id index.ID) bool {
	if 2*s.filled >= len(s.slots) {
		s.grow()
		return s.add(id)
	}
	slot := s.slot(id)
	if *slot != 0 {
		return false
	}
	*slot = id + 1
	s.filled++
	return true
}

func (s *idSet) slot(id index.ID) *index.ID {
	mask := uint32(len(s.slots) - 1)
	for at := id * golden >> s.shift; ; at++ {
		if slot := &s.slots[at&mask]; *slot == 0 || *slot == id+1 {
			return slot
		}
	}
}

func (s *idSet) has(id index.ID) bool {
	if w := int(id >> 6); w < len(s.bitmap) {
		return s.bitmap[w]>>(id&63)&1 == 1
	}
	return s.filled > 0 && *s.slot(id) != 0
}

func (s *idSet) grow() {
	if s.bitmap == nil && s.filled >= int(s.stored/bitmapShare) {
		s.bitmap = make([]uint64, s.stored>>6+1)
	}
	old, width := s.slots, max(bits.Len(uint(len(s.slots))), 6)
	s.slots, s.filled, s.shift = make([]index.ID, 1<<width), 0, uint(32-width)
	for _, slot := range old {
		if slot != 0 {
			s.add(slot - 1)
		}
	}
}

// reset empties a set, given all its members, in time that depends on their number.
func (s *idSet) reset(members []index.ID) {
	for _, id := range members {
		if w := int(id >> 6); w < len(s.bitmap) {
			s.bitmap[w] = 0
		}
	}
	if s.filled > 0 {
		clear(s.slots)
		s.filled = 0
	}
}

// rowSet is a set of tuples that workers share. Tuples of several IDs are spread
// over shards with a lock each. Single IDs go into a bitmap faster than they
// could be spread, so they take one lock for a whole batch.
type rowSet struct {
	shards []rowShard
	memory *account
}

type rowShard struct {
	mu      sync.Mutex
	tuples  *keyIndex
	ids     idSet
	charged int64
}

// shardsPerWorker makes it rare for two workers to want one shard.
const shardsPerWorker = 4

func (op *operator) rowSet(columns int) *rowSet {
	x, shards := op.program.x, 1
	if columns > 1 && x.options.Threads > 1 {
		shards = min(shardsPerWorker*x.options.Threads, 64)
	}
	s := &rowSet{shards: make([]rowShard, shards), memory: &op.memory}
	s.shards[0].ids.stored = x.terms.stored
	return s
}

// rowAdder is one worker's way into a rowSet.
type rowAdder struct {
	set             *rowSet
	turn            int
	fresh           []uint32
	isNew           []bool
	hashes, numbers []uint32
	spread          [][]uint32
	columns         [][]index.ID
}

func (s *rowSet) adder(w *worker) *rowAdder {
	return &rowAdder{set: s, turn: w.index * shardsPerWorker}
}

// add adds n rows, and returns in order those that were new.
func (a *rowAdder) add(columns [][]index.ID, n int) ([]uint32, error) {
	a.fresh = sized(a.fresh, n)
	if len(columns) == 1 {
		return a.addIDs(columns[0][:n])
	}
	a.isNew = sized(a.isNew, n)
	shards := a.set.shards
	if len(shards) == 1 {
		if err := a.addTuples(&shards[0], columns, counting()[:n]); err != nil {
			return nil, err
		}
		return where(a.fresh, a.isNew, true), nil
	}
	a.spread = extended(a.spread, len(shards))
	a.hashes = hashRows(a.hashes, columns, n)
	for r, hash := range a.hashes {
		shard := (hash & 0xffff) * uint32(len(shards)) >> 16
		a.spread[shard] = append(a.spread[shard], uint32(r))
	}
	for i := range shards {
		shard := (i + a.turn) % len(shards)
		if rows := a.spread[shard]; len(rows) > 0 {
			a.columns, a.spread[shard] = gatherAll(a.columns, columns, rows), rows[:0]
			if err := a.addTuples(&shards[shard], a.columns, rows); err != nil {
				return nil, err
			}
		}
	}
	return where(a.fresh, a.isNew, true), nil
}

func (a *rowAdder) addIDs(ids []index.ID) ([]uint32, error) {
	s := &a.set.shards[0]
	s.mu.Lock()
	defer s.mu.Unlock()
	fresh, n := a.fresh, 0
	for r, id := range ids {
		fresh[n] = uint32(r)
		if s.ids.add(id) {
			n++
		}
	}
	return fresh[:n], a.set.memory.track(&s.charged, s.ids.bytes())
}

func (a *rowAdder) addTuples(s *rowShard, columns [][]index.ID, rows []uint32) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tuples == nil {
		s.tuples = a.set.memory.x.keyIndex(len(columns))
	}
	next := uint32(s.tuples.size)
	a.numbers = s.tuples.add(a.numbers, columns, len(rows))
	for i, number := range a.numbers {
		if a.isNew[rows[i]] = number == next; number == next {
			next++
		}
	}
	return s.tuples.account(a.set.memory)
}

// where returns the positions of the flags that are want.
func where(dst []uint32, flags []bool, want bool) []uint32 {
	dst = sized(dst, len(flags))
	n := 0
	for r, flag := range flags {
		dst[n] = uint32(r)
		if flag == want {
			n++
		}
	}
	return dst[:n]
}
