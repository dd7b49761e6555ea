package dict

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/zeebo/xxh3"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// added is the terms that updates have brought, in the order in which they came. A dictionary shares
// both arrays with those that follow from it, and takes no notice of what they put there.
type added struct {
	keys [][]byte
	// slots is a linear-probing table of positions in keys, counted from 1.
	slots   []atomic.Uint32
	batches []batch
	owner   *owner
}

// owner knows how long the longest of the dictionaries that share arrays is. Only that one may extend them.
type owner struct {
	mu   sync.Mutex
	keys int
}

// With returns the dictionary with more keys, which it lacks, as the IDs after Len. It keeps them, and takes time in step with their number.
func (d *Dict) With(keys [][]byte) *Dict {
	if len(keys) == 0 {
		return d
	}
	next := *d
	a, from := &next.added, len(d.added.keys)
	if !a.owner.extend(from, from+len(keys)) {
		*a = added{keys: slices.Clip(a.keys), batches: a.batches, owner: &owner{keys: from + len(keys)}}
	}
	a.keys = append(a.keys, keys...)
	if a.batches = a.batched(from); 2*len(a.keys) > len(a.slots) {
		a.slots, from = make([]atomic.Uint32, 4*len(a.keys)), 0
	}
	for i := from; i < len(a.keys); i++ {
		at := a.home(xxh3.Hash(term.Identity(a.keys[i])))
		for a.slots[at].Load() != 0 {
			at = (at + 1) % len(a.slots)
		}
		a.slots[at].Store(uint32(i + 1))
	}
	return &next
}

func (o *owner) extend(from, to int) bool {
	if o == nil {
		return false
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.keys != from {
		return false
	}
	o.keys = to
	return true
}

func (a *added) home(hash uint64) int { return int(hash >> 32 * uint64(len(a.slots)) >> 32) }

// find returns the position of a key, counted from 1, or 0.
func (a *added) find(identity []byte, hash uint64) index.ID {
	for at := a.home(hash); ; at = (at + 1) % len(a.slots) {
		if n := a.slots[at].Load(); n == 0 || int(n) <= len(a.keys) && bytes.Equal(term.Identity(a.keys[n-1]), identity) {
			return n
		}
	}
}

// addedKey returns the key of an ID past Sorted.
func (d *Dict) addedKey(id index.ID) []byte {
	if at := int(id - d.kinds[256]); at < len(d.added.keys) {
		return d.added.keys[at]
	}
	panic(errBadEntry)
}

// Added returns the IDs after Sorted: those of the terms that updates have added, which are in no order.
func (d *Dict) Added() index.Range {
	return index.Range{Lo: d.kinds[256], Hi: d.kinds[256] + index.ID(len(d.added.keys))}
}

// AddedKeys returns the keys of the IDs in Added. They must not be changed.
func (d *Dict) AddedKeys() [][]byte { return slices.Clip(d.added.keys) }

// Only returns, for Merge, the dictionary of the IDs up to Sorted, of which the union takes only those that are kept.
func (d *Dict) Only(kept func(index.ID) bool) *Dict {
	sorted := *d
	sorted.added, sorted.kept = added{}, kept
	return &sorted
}
