package dict

import (
	"bytes"
	"context"
	"hash/maphash"
	"math/bits"
	"sync"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/cpuref/recent"
	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// idBlock is how many IDs a worker takes from the shared counter at once.
	idBlock = 128
	// keyOverhead is the most that a key costs beside its record, in slots or while it is sorted.
	keyOverhead = 40
)

// Table gives keys provisional IDs. It is Goodman's linear-probing table: workers
// claim slots by compare-and-swap, and 0 marks an empty one. A slot holds the high
// half of its key's hash, whose top bits are its home, and the key's ref.
type Table struct {
	work  Work
	seed  maphash.Seed
	arena arena

	// resizing is held shared for a whole batch, and alone to double the slots.
	resizing sync.RWMutex
	slots    []uint64
	block    *spill.Block
	// claimed counts the keys, and those that running batches might add.
	claimed atomic.Int64
	lastID  atomic.Uint32
}

// NewTable returns an empty table. Its memory is always resident: see Footprint.
func NewTable(work Work) *Table {
	return &Table{work: work, seed: maphash.MakeSeed(), arena: arena{space: work.Space}}
}

// Footprint returns the most memory that the table will need, from now through Write, if it gets no more keys.
func (t *Table) Footprint() int64 { return t.arena.bytes.Load() + keyOverhead*t.claimed.Load() }

// Full reports that the table is near the most that it can address, and should get no more keys.
func (t *Table) Full() bool {
	return t.arena.count.Load() > maxSegments*3/4 || t.claimed.Load() > 1<<29
}

// Interner is one goroutine's way into a table.
type Interner struct {
	table *Table
	// filter is Cheng's: it answers for recent and popular keys, which so never reach the shared slots.
	filter  recent.Cache
	misses  []recent.Miss
	hashes  []uint32
	matches []ref
	warm    uint64

	segment *segment
	next    ref
	room    int
	size    int
	// The IDs after id, up to lastID, are this worker's to give.
	id, lastID index.ID
}

// Interner returns a new interner.
func (t *Table) Interner() *Interner { return &Interner{table: t} }

// Intern sets ids[i] to the provisional ID of keys[i]. IDs are never 0, and nearly dense.
// A batch of some hundreds of keys lets their cache misses overlap.
func (w *Interner) Intern(keys [][]byte, ids []index.ID) error {
	t := w.table
	if w.misses = w.filter.Find(keys, ids, w.misses); len(w.misses) == 0 {
		return nil
	}
	misses, hashes := w.misses, w.hashes[:0]
	for _, m := range misses {
		hashes = append(hashes, uint32(maphash.Bytes(t.seed, keys[m.Position])))
	}
	w.hashes = hashes
	if err := t.enter(len(misses)); err != nil {
		return err
	}
	defer t.resizing.RUnlock()
	w.prefetch()
	unused, shift := len(misses), homeShift(t.slots)
	for i, m := range misses {
		slot, added, err := w.probe(keys[m.Position], hashes[i], int(hashes[i]>>shift))
		if err != nil {
			return err
		}
		if added {
			unused--
		}
		r := t.arena.at(ref(slot))
		w.filter.Put(m, r.key(), r.id)
		ids[m.Position] = r.id
	}
	t.claimed.Add(-int64(unused))
	return nil
}

// prefetch touches the misses' slots, and then the records that they seem to match.
// No load waits for another, so the processor has many of them under way at once.
func (w *Interner) prefetch() {
	slots, arena := w.table.slots, &w.table.arena
	shift, warm := homeShift(slots), w.warm
	for _, hash := range w.hashes {
		warm += atomic.LoadUint64(&slots[hash>>shift])
	}
	for _, hash := range w.hashes {
		for at := int(hash >> shift); at < len(slots); at++ {
			slot := atomic.LoadUint64(&slots[at])
			if slot == 0 {
				break
			}
			if uint32(slot>>32) == hash {
				w.matches = append(w.matches, ref(slot))
				break
			}
		}
	}
	for _, r := range w.matches {
		key := arena.at(r).key()
		warm += uint64(key[len(key)-1])
	}
	w.matches, w.warm = w.matches[:0], warm
}

func homeShift(slots []uint64) uint { return uint(32 - bits.TrailingZeros(uint(len(slots)))) }

// probe returns the slot of a key, and adds the key if it has none.
func (w *Interner) probe(key []byte, hash uint32, at int) (slot uint64, added bool, err error) {
	slots, arena := w.table.slots, &w.table.arena
	for {
		slot = atomic.LoadUint64(&slots[at])
		switch {
		case slot == 0:
			if err := w.draft(key); err != nil {
				return 0, false, err
			}
			if slot = uint64(hash)<<32 | uint64(w.next); atomic.CompareAndSwapUint64(&slots[at], 0, slot) {
				w.keep(key)
				return slot, true, nil
			}
		case uint32(slot>>32) == hash && bytes.Equal(arena.at(ref(slot)).key(), key):
			return slot, false, nil
		default:
			at = (at + 1) & (len(slots) - 1)
		}
	}
}

// draft writes a key's record at w.next. The next draft overwrites it, unless keep is called.
func (w *Interner) draft(key []byte) (err error) {
	t := w.table
	if size := recordBytes(len(key)); size > w.room {
		most := min(int(t.work.Space.Budget()/int64(32*t.work.Threads))&^7, segmentBytes)
		w.size = max(min(4*w.size, most), 4<<10)
		w.room = max(size, w.size)
		if w.segment, err = t.arena.extend(w.room); err != nil {
			return err
		}
		// A long key's segment is all its own, even if another worker wins the slot.
		w.next, w.room = w.segment.first, w.size
	}
	if w.id == w.lastID {
		w.lastID = t.lastID.Add(idBlock)
		w.id = w.lastID - idBlock
	}
	r := t.arena.at(w.next)
	*r = record{id: w.id + 1, size: uint32(len(key))}
	copy(r.key(), key)
	return nil
}

func (w *Interner) keep(key []byte) {
	size := recordBytes(len(key))
	w.id, w.next, w.room = w.id+1, w.next+ref(size/8), w.room-size
	w.segment.records++
}

// enter returns with resizing held shared, and with room for n more keys.
func (t *Table) enter(n int) error {
	need := int(t.claimed.Add(int64(n))) * 3 / 2
	for {
		t.resizing.RLock()
		if need < len(t.slots) {
			return nil
		}
		t.resizing.RUnlock()
		if err := t.grow(need); err != nil {
			return err
		}
	}
}

// grow moves the slots to a larger array. Slots are in the order of their hashes,
// so it reads and writes in sequence, and never looks at a key.
func (t *Table) grow(need int) error {
	t.resizing.Lock()
	defer t.resizing.Unlock()
	if need < len(t.slots) {
		return nil
	}
	slots, block, err := spill.Make[uint64](t.work.Space, spill.Hot, 1<<bits.Len(uint(need)))
	if err != nil {
		return err
	}
	old, shift := t.slots, homeShift(slots)
	stripes := min(t.work.Threads, len(old)>>16+1)
	// Each stripe writes only its own part of the new array; slots that belong outside it wait.
	strays := make([][]uint64, stripes)
	err = parallel.For(context.Background(), stripes, stripes, func(_, i int) error {
		lo, hi := parallel.Stripe(len(old), stripes, i)
		from, to := parallel.Stripe(len(slots), stripes, i)
		for _, slot := range old[lo:hi] {
			if slot == 0 {
				continue
			}
			at := int(slot >> 32 >> shift)
			for from <= at && at < to && slots[at] != 0 {
				at++
			}
			if from <= at && at < to {
				slots[at] = slot
			} else {
				strays[i] = append(strays[i], slot)
			}
		}
		return nil
	})
	for _, list := range strays {
		for _, slot := range list {
			at := int(slot >> 32 >> shift)
			for slots[at] != 0 {
				at = (at + 1) & (len(slots) - 1)
			}
			slots[at] = slot
		}
	}
	t.block.Free()
	t.slots, t.block = slots, block
	return err
}
