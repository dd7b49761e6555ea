package exec

import (
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/index"
)

// rowSet is a set of tuples that workers share. Tuples of several IDs are spread
// over shards with a lock each. Single IDs go into a bitmap faster than they
// could be spread: they take one lock for a whole batch until there is one, and then none.
type rowSet struct {
	shards []rowShard
	memory *account
	// open is set once the first shard has a bitmap, which from then on is only changed atomically.
	open atomic.Bool
}

type rowShard struct {
	mu      sync.Mutex
	tuples  *keyIndex
	pairs   pairSet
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

// recentBits sizes a worker's memory of recent tuples so that it stays in the nearest cache.
const recentBits = 11

// rowAdder is one worker's way into a rowSet.
type rowAdder struct {
	set  *rowSet
	turn int
	// recent has hashes of tuples that this worker added lately. Repeats tend to
	// come close together, and this drops them before they reach a lock.
	recent []uint64

	fresh, numbers []uint32
	isNew          []bool
	hashes         []uint64
	spread         [][]uint32
	columns        [][]index.ID
}

func (s *rowSet) adder(w *worker) *rowAdder {
	return &rowAdder{set: s, turn: w.index * shardsPerWorker}
}

// add adds n rows, and returns in order those that were new.
func (a *rowAdder) add(columns [][]index.ID, n int) ([]uint32, error) {
	shards, rows := a.set.shards, counting()[:n]
	a.fresh = sized(a.fresh, n)
	if len(columns) == 1 {
		return a.addIDs(columns[0][:n])
	}
	if len(columns) > 0 {
		a.hashes = hashRows(a.hashes, columns, n)
		if len(columns) <= exactColumns && (a.recent != nil || n > 1<<recentBits/8) {
			rows = a.dropRecent()
		}
	}
	a.isNew = sized(a.isNew, n)
	clear(a.isNew)
	if len(shards) == 1 || len(columns) == 0 {
		err := a.addTuples(&shards[0], columns, rows)
		return where(a.fresh, a.isNew, true), err
	}
	a.spread = extended(a.spread, len(shards))
	for _, r := range rows {
		shard := uint64(uint32(a.hashes[r])) * uint64(len(shards)) >> 32
		a.spread[shard] = append(a.spread[shard], r)
	}
	for i := range shards {
		shard := (i + a.turn) % len(shards)
		if rows, a.spread[shard] = a.spread[shard], a.spread[shard][:0]; len(rows) > 0 {
			if err := a.addTuples(&shards[shard], columns, rows); err != nil {
				return nil, err
			}
		}
	}
	return where(a.fresh, a.isNew, true), nil
}

// dropRecent returns the rows whose hashes are not among the recent ones.
func (a *rowAdder) dropRecent() []uint32 {
	if a.recent == nil {
		a.recent = make([]uint64, 1<<recentBits)
		a.recent[0] = 1 << 63 // a hash that does not belong here, as 0 does not in the other places
	}
	recent, rows, n := (*[1 << recentBits]uint64)(a.recent), a.fresh, 0
	for r, hash := range a.hashes {
		place := &recent[hash>>(64-recentBits)]
		rows[n] = uint32(r)
		if *place != hash {
			n++
		}
		*place = hash
	}
	return rows[:n]
}

func (a *rowAdder) addIDs(ids []index.ID) ([]uint32, error) {
	s := &a.set.shards[0]
	fresh, rows := a.fresh[:0], counting()[:len(ids)]
	if a.set.open.Load() {
		a.numbers = unmarked(a.numbers, s.ids.bitmap, ids)
		if fresh, rows = markShared(s.ids.bitmap, ids, a.numbers, fresh); len(rows) == 0 {
			return fresh, nil
		}
	} else if len(ids) > 1<<recentBits/8 {
		// A set of few IDs never gets a bitmap, so repeats must not all reach the lock.
		a.hashes = hashRows(a.hashes, [][]index.ID{ids}, len(ids))
		rows = a.dropRecent()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for open := a.set.open.Load(); len(rows) > 0; rows = rows[1:] {
		if open {
			if fresh, rows = markShared(s.ids.bitmap, ids, rows, fresh); len(rows) == 0 {
				break
			}
		}
		if s.ids.add(ids[rows[0]]) {
			fresh = append(fresh, rows[0])
		}
	}
	a.set.open.Store(s.ids.bitmap != nil)
	return fresh, a.set.memory.track(&s.charged, s.ids.bytes())
}

// unmarked returns the rows whose IDs the bitmap lacks. Repeats leave here, with no branch to mispredict.
func unmarked(rows []uint32, bitmap []uint64, ids []index.ID) []uint32 {
	rows = sized(rows, len(ids))
	n := 0
	for row, id := range ids {
		var word uint64
		if w := int(id >> 6); w < len(bitmap) {
			word = atomic.LoadUint64(&bitmap[w])
		}
		rows[n] = uint32(row)
		n += int(^word >> (id & 63) & 1)
	}
	return rows[:n]
}

// markShared marks the IDs of some rows, and appends the rows of those that were new. It stops at an ID
// past the bitmap, and returns the rows left. Neighbouring IDs in one word cost one atomic write.
func markShared(bitmap []uint64, ids []index.ID, rows, fresh []uint32) (_, left []uint32) {
	for len(rows) > 0 && int(ids[rows[0]]>>6) < len(bitmap) {
		word, n, marks := ids[rows[0]]>>6, 0, uint64(0)
		for ; n < len(rows) && ids[rows[n]]>>6 == word; n++ {
			marks |= 1 << (ids[rows[n]] & 63)
		}
		if marks &^= atomic.LoadUint64(&bitmap[word]); marks != 0 {
			marks &^= atomic.OrUint64(&bitmap[word], marks)
		}
		for i := 0; marks != 0; i++ {
			if bit := uint64(1) << (ids[rows[i]] & 63); marks&bit != 0 {
				fresh, marks = append(fresh, rows[i]), marks&^bit
			}
		}
		rows = rows[n:]
	}
	return fresh, rows
}

func (a *rowAdder) addTuples(s *rowShard, columns [][]index.ID, rows []uint32) error {
	if len(columns) == exactColumns {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.pairs.add(a.hashes, rows, a.isNew)
		return a.set.memory.track(&s.charged, s.pairs.bytes())
	}
	a.columns = gatherAll(a.columns, columns, rows)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tuples == nil {
		s.tuples = a.set.memory.x.keyIndex(len(columns))
	}
	next := uint32(s.tuples.size)
	a.numbers = s.tuples.add(a.numbers, a.columns, len(rows))
	for i, number := range a.numbers {
		if number == next {
			a.isNew[rows[i]] = true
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
