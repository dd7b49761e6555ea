package index

import (
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/edsrzf/mmap-go"
)

// A filler gives the contents of memory that starts out untouched. It takes the place of checksums in blocks:
// a block is filled when it is first read, so readers need not know that they are not reading a file.
type filler struct {
	arrays []filledArray
	// source keeps the memory that they are read from mapped.
	source *Partition
	debt   *debt
	locks  [16]sync.Mutex
	bulk   sync.Once
}

// A reader that asks for bulkBlocks at once is taken to be scanning, which page faults would slow several times.
const bulkBlocks = 64

// filledArray is the words from start up to end.
type filledArray struct {
	start, end int
	contents   words
}

// read leaves the words of dst that are in no array as they are.
func (f *filler) read(dst []uint32, from int) {
	for _, a := range f.arrays {
		if lo, hi := max(from, a.start), min(from+len(dst), a.end); lo < hi {
			a.contents(dst[lo-from:hi-from], lo-a.start)
		}
	}
}

func (b *blocks) fill(block uint64) {
	lock := &b.filler.locks[block%uint64(len(b.filler.locks))]
	lock.Lock()
	defer lock.Unlock()
	if !b.has(block) {
		from := block << blockShift
		b.filler.read(View[uint32](b.data[from:min(from+BlockSize, uint64(len(b.data)))]), int(from/4))
		b.filler.debt.add(BlockSize)
		b.verified[block>>6].Or(1 << (block & 63))
	}
}

// smallFill is the most bytes that are filled at once, on the heap.
const smallFill = 32 << 10

// memory returns so many bytes with the filler's contents. They last as long as the array's blocks can be reached.
func (f *filler) memory(size int) (Array[byte], error) {
	if size <= smallFill {
		data := Bytes(make([]uint64, size/8))
		f.read(View[uint32](data), 0)
		return InMemory(data), nil
	}
	mapping, err := mmap.MapRegion(nil, size, mmap.COPY, mmap.ANON, 0)
	if err != nil {
		return Array[byte]{}, fmt.Errorf("cannot get %d bytes of memory for a predicate that has been updated: %w", size, err)
	}
	b := &blocks{data: mapping, verified: make([]atomic.Uint64, blocksIn(uint64(size))/64+1), audit: &Audit{}, filler: f}
	runtime.AddCleanup(b, func(m mmap.MMap) { _ = m.Unmap() }, mapping)
	f.debt.add(smallFill)
	return Array[byte]{mapping, b}, nil
}

// debt counts the bytes that were filled since the collector was last asked to run. It frees them, but does not see them.
type debt struct{ bytes atomic.Int64 }

const mostDebt = 256 << 20

func (d *debt) add(bytes int64) {
	if owed := d.bytes.Add(bytes); owed > mostDebt && d.bytes.CompareAndSwap(owed, 0) {
		go runtime.GC()
	}
}
