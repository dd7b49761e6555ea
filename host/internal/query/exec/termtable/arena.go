package termtable

import (
	"sync"
	"unsafe"

	"github.com/sprinkledb/sprinkle/host/internal/base/machine"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// heapShare is the part of the query's memory that computed terms take before the rest go to mapped files.
	heapShare = 4
	slabBytes = 4 << 20
	// longKey is the length from which reads of a key are counted.
	longKey = 1 << 10
)

// arena is the memory of a query's computed terms. They are read at random and until the query ends,
// so past their share they are mapped like the store's own, and not written as runs.
type arena struct {
	memory *budget.Account

	mu   sync.Mutex
	slab []byte
	used int
	// full has the earlier slabs, and read counts the bytes that have been read since they were last evicted.
	full [][]byte
	read int64
}

// alloc returns zeroed bytes that are aligned for any number, or nil after cancelling the query.
// heap says that they are charged, and are to be given to free when they are dropped.
func (a *arena) alloc(n int) (bytes []byte, heap bool) {
	q, size := a.memory.Query, (n+7)&^7
	// Under a limit on addresses, mappings must leave room for the heap.
	if a.memory.Held()+int64(size) <= q.Most()/heapShare || q.Disk() == nil || machine.Memory() < q.Most() {
		if a.memory.Charge(int64(size)) != nil {
			return nil, false
		}
		return index.Bytes(make([]uint64, size/8))[:n], true
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.used+size > len(a.slab) {
		slab, err := q.Disk().Map(int64(max(size, slabBytes)))
		if err != nil {
			_ = a.memory.DiskFailed(err)
			return nil, false
		}
		spill.Evict(a.slab)
		a.full, a.slab, a.used = append(a.full, a.slab), slab, 0
	}
	a.used += size
	return a.slab[a.used-size:][:n:n], false
}

// haveRead keeps long keys that are read back from their files from staying in memory.
func (a *arena) haveRead(n int) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.read += int64(n); a.read > max(a.memory.Query.Most()/heapShare, slabBytes) {
		for _, slab := range a.full {
			spill.Evict(slab)
		}
		a.read = 0
	}
}

// array is numbers from an arena.
type array[T index.Number] struct {
	all     []T
	charged int64
}

// replace gives the array room for n numbers, all zero, and returns the old ones. It fails if the query has been cancelled.
func (r *array[T]) replace(a *arena, n int) (old []T, ok bool) {
	size := n * int(unsafe.Sizeof(T(0)))
	bytes, heap := a.alloc(size)
	if bytes == nil {
		return nil, false
	}
	_ = a.memory.Charge(-r.charged)
	if old, r.all, r.charged = r.all, index.View[T](bytes), 0; heap {
		r.charged = int64(size)
	}
	return old, true
}
