package dict

import (
	"bytes"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// A batch is the added keys from a position up to the next batch, and sorts them when they are first searched.
// Each is several times the size of the next, so there are few, and a key is sorted only a few times.
type batch struct {
	from  int
	order func() []uint32
}

const batchRatio = 8

// batched returns the batches for a's keys, of which those from a position on are new.
func (a *added) batched(from int) []batch {
	n, keys := len(a.batches), a.keys
	for ; n > 0 && from-a.batches[n-1].from < batchRatio*(len(keys)-from); n-- {
		from = a.batches[n-1].from
	}
	return append(a.batches[:n:n], batch{from, sync.OnceValue(func() []uint32 {
		order := make([]uint32, len(keys)-from)
		for i := range order {
			order[i] = uint32(from + i)
		}
		slices.SortFunc(order, func(i, j uint32) int { return Compare(keys[i], keys[j]) })
		return order
	})})
}

// AddedBetween returns, in no order, the IDs in Added whose identities are at least from, and below to unless that is nil.
func (d *Dict) AddedBetween(from, to []byte) iter.Seq[index.ID] {
	return func(yield func(index.ID) bool) {
		for _, b := range d.added.batches {
			order := b.order()
			bound := func(key []byte) int {
				return sort.Search(len(order), func(i int) bool { return bytes.Compare(term.Identity(d.added.keys[order[i]]), key) >= 0 })
			}
			if to != nil {
				order = order[:bound(to)]
			}
			for _, at := range order[bound(from):] {
				if !yield(d.kinds[256] + at) {
					return
				}
			}
		}
	}
}

// AppendAddedRanges appends AddedBetween as ranges, in order.
func (d *Dict) AppendAddedRanges(dst []index.Range, from, to []byte) []index.Range {
	if len(d.added.keys) == 0 {
		return dst
	}
	start := len(dst)
	for _, id := range index.Distinct(nil, slices.Collect(d.AddedBetween(from, to))) {
		if last := len(dst) - 1; last >= start && dst[last].Hi == id {
			dst[last].Hi++
		} else {
			dst = append(dst, index.Range{Lo: id, Hi: id + 1})
		}
	}
	return dst
}

// WithPrefix returns all the IDs whose keys start with prefix: first those of PrefixRange, and then those in Added.
func (d *Dict) WithPrefix(prefix []byte) iter.Seq[index.ID] {
	return func(yield func(index.ID) bool) {
		for r := d.PrefixRange(prefix); r.Lo < r.Hi; r.Lo++ {
			if !yield(r.Lo) {
				return
			}
		}
		d.AddedBetween(prefix, afterPrefix(prefix))(yield)
	}
}

// HasPrefix reports whether any key starts with prefix.
func (d *Dict) HasPrefix(prefix []byte) bool {
	for range d.WithPrefix(prefix) {
		return true
	}
	return false
}

// LookupSorted is Lookup, but returns 0 for a term in Added.
func (d *Dict) LookupSorted(key []byte) index.ID {
	if id := d.Lookup(key); id < d.kinds[256] {
		return id
	}
	return 0
}
