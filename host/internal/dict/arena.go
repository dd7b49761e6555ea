package dict

import (
	"errors"
	"sync"
	"sync/atomic"
	"unsafe"

	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/index"
)

// ref locates a record in an arena: a segment's number, then an offset in units of 8 bytes.
type ref = uint32

const (
	offsetBits   = 19
	segmentBytes = 8 << offsetBits
	maxSegments  = 1 << (32 - offsetBits)
	recordHeader = 8
)

// record is the header of a key in an arena. The key's bytes follow it.
type record struct {
	id   index.ID
	size uint32
}

func (r *record) key() []byte {
	return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(r), recordHeader)), r.size)
}

func recordBytes(keySize int) int { return recordHeader + (keySize+7)&^7 }

// arena holds each key once: Goodman's carray. Each worker fills segments of its own.
type arena struct {
	space *spill.Space
	bytes atomic.Int64
	// bases[0] stays empty, so that no ref is 0.
	bases [maxSegments]*uint64

	mu       sync.Mutex
	segments []*segment
	count    atomic.Int32
}

type segment struct {
	block *spill.Block
	first ref
	// records counts its keys.
	records int
}

func (a *arena) at(r ref) *record {
	return (*record)(unsafe.Add(unsafe.Pointer(a.bases[r>>offsetBits]), uintptr(r&(1<<offsetBits-1))*8))
}

// extend adds a segment. One larger than segmentBytes must hold a single record.
func (a *arena) extend(size int) (*segment, error) {
	number := a.count.Add(1)
	if number >= maxSegments {
		return nil, errors.New("the term table is full; use fewer threads")
	}
	words, block, err := spill.Make[uint64](a.space, spill.Hot, size/8)
	if err != nil {
		return nil, err
	}
	a.bases[number] = &words[0]
	a.bytes.Add(int64(size))
	s := &segment{block: block, first: ref(number) << offsetBits}
	a.mu.Lock()
	defer a.mu.Unlock()
	a.segments = append(a.segments, s)
	return s, nil
}
