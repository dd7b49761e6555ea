package hashtable

import (
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/idset"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

// RowSet is a set of tuples that workers share. Tuples of several IDs are spread
// over shards with a lock each. Single IDs go into a bitmap faster than they
// could be spread: they take one lock for a whole batch until there is one, and then none.
type RowSet struct {
	shards []rowShard
	memory *budget.Account
	stored index.ID
	// open is set once the first shard has a bitmap, which from then on is only changed atomically.
	open   atomic.Bool
	frozen bool
}

type rowShard struct {
	mu      sync.Mutex
	tuples  *Index
	pairs   pairSet
	ids     idset.Set
	charged int64
}

// shardsPerWorker makes it rare for two workers to want one shard.
const shardsPerWorker = 4

// NewRowSet returns an empty set for some workers to share. stored is the dictionary's last ID.
func NewRowSet(columns, workers int, stored index.ID, memory *budget.Account) *RowSet {
	shards := 1
	if columns > 1 && workers > 1 {
		shards = min(shardsPerWorker*workers, 64)
	}
	s := &RowSet{shards: make([]rowShard, shards), memory: memory, stored: stored}
	s.shards[0].ids.Stored = stored
	return s
}

// Freeze makes later adds leave the set as it is: they return the rows that it lacks, with some repeats. No add may be running.
func (s *RowSet) Freeze() { s.frozen = true }

// Drop lets go of the members, and leaves the set unusable.
func (s *RowSet) Drop() { s.shards = nil }

// RecentBits sizes a worker's memory of recent tuples so that it stays in the nearest cache.
const RecentBits = 11

// RowAdder is one worker's way into a RowSet.
type RowAdder struct {
	set  *RowSet
	turn int
	// recent has hashes of tuples that this worker added lately. Repeats tend to
	// come close together, and this drops them before they reach a lock.
	recent []uint64

	fresh, numbers []uint32
	isNew          []bool
	hashes         []uint64
	spread         [][]uint32
	columns        [][]index.ID
	finder         Finder
}

// Adder returns the way in for the worker with a number.
func (s *RowSet) Adder(worker int) *RowAdder {
	return &RowAdder{set: s, turn: worker * shardsPerWorker}
}

// Add adds n rows, and returns in order those that were new.
func (a *RowAdder) Add(columns [][]index.ID, n int) ([]uint32, error) {
	shards, rows := a.set.shards, vector.All(n)
	a.fresh = vector.Sized(a.fresh, n)
	if len(columns) == 1 {
		return a.addIDs(columns[0][:n])
	}
	if len(columns) > 0 {
		a.hashes = HashRows(a.hashes, columns, n)
		if len(columns) <= exactColumns && (a.recent != nil || n > 1<<RecentBits/8) {
			rows = a.dropRecent()
		}
	}
	a.isNew = vector.Sized(a.isNew, n)
	clear(a.isNew)
	if len(shards) == 1 || len(columns) == 0 {
		err := a.addTuples(&shards[0], columns, rows)
		return vector.Where(a.fresh, a.isNew, true), err
	}
	a.spread = vector.Extended(a.spread, len(shards))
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
	return vector.Where(a.fresh, a.isNew, true), nil
}

// dropRecent returns the rows whose hashes are not among the recent ones.
func (a *RowAdder) dropRecent() []uint32 {
	if a.recent == nil {
		a.recent = make([]uint64, 1<<RecentBits)
		a.recent[0] = 1 << 63 // a hash that does not belong here, as 0 does not in the other places
	}
	recent, rows, n := (*[1 << RecentBits]uint64)(a.recent), a.fresh, 0
	for r, hash := range a.hashes {
		place := &recent[hash>>(64-RecentBits)]
		rows[n] = uint32(r)
		if *place != hash {
			n++
		}
		*place = hash
	}
	return rows[:n]
}

func (a *RowAdder) addIDs(ids []index.ID) ([]uint32, error) {
	s := &a.set.shards[0]
	fresh, rows := a.fresh[:0], vector.All(len(ids))
	if a.set.frozen {
		for r, id := range ids {
			if !s.ids.Has(id) {
				fresh = append(fresh, uint32(r))
			}
		}
		return fresh, nil
	}
	if a.set.open.Load() {
		a.numbers = unmarked(a.numbers, s.ids.Bitmap(), ids)
		if fresh, rows = markShared(s.ids.Bitmap(), ids, a.numbers, fresh); len(rows) == 0 {
			return fresh, nil
		}
	} else if len(ids) > 1<<RecentBits/8 {
		// A set of few IDs never gets a bitmap, so repeats must not all reach the lock.
		a.hashes = HashRows(a.hashes, [][]index.ID{ids}, len(ids))
		rows = a.dropRecent()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.ids.Expect(len(rows))
	for open := s.ids.Bitmap() != nil; len(rows) > 0; rows = rows[1:] {
		if open {
			if fresh, rows = markShared(s.ids.Bitmap(), ids, rows, fresh); len(rows) == 0 {
				break
			}
		}
		if s.ids.Add(ids[rows[0]]) {
			fresh = append(fresh, rows[0])
		}
	}
	a.set.open.Store(s.ids.Bitmap() != nil)
	return fresh, a.set.memory.Track(&s.charged, s.ids.Bytes())
}

// unmarked returns the rows whose IDs the bitmap lacks. Repeats leave here, with no branch to mispredict.
func unmarked(rows []uint32, bitmap []uint64, ids []index.ID) []uint32 {
	rows = vector.Sized(rows, len(ids))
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

func (a *RowAdder) addTuples(s *rowShard, columns [][]index.ID, rows []uint32) error {
	if a.set.frozen {
		a.findTuples(s, columns, rows)
		return nil
	}
	if len(columns) == exactColumns {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.pairs.add(a.hashes, rows, a.isNew)
		return a.set.memory.Track(&s.charged, s.pairs.bytes())
	}
	a.columns = vector.GatherAll(a.columns, columns, rows)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.tuples == nil {
		s.tuples = NewIndex(len(columns), a.set.stored)
	}
	next := uint32(s.tuples.Len)
	a.numbers = s.tuples.Add(a.numbers, a.columns, len(rows))
	for i, number := range a.numbers {
		if number == next {
			a.isNew[rows[i]] = true
			next++
		}
	}
	return s.tuples.Charge(a.set.memory)
}

func (a *RowAdder) findTuples(s *rowShard, columns [][]index.ID, rows []uint32) {
	if s.tuples == nil {
		for _, r := range rows {
			a.isNew[r] = len(columns) != exactColumns || !s.pairs.has(a.hashes[r])
		}
		return
	}
	a.columns = vector.GatherAll(a.columns, columns, rows)
	for i, number := range a.finder.Find(s.tuples, a.columns, len(rows)) {
		a.isNew[rows[i]] = number == Absent
	}
}
