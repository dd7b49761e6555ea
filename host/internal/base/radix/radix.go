// Package radix is an engine part: a stable sort of 64-bit keys, most significant
// digit first. Each step takes its digit from the span of the keys that it has, so
// unused bits, clusters and hubs cost little, and sorted stretches cost one scan.
package radix

import (
	"context"
	"math/bits"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
)

const (
	maxDigitBits = 11
	// few is the most rows that are left to insertion sort.
	few = 24
	// stripeRows is the fewest rows that are worth a goroutine.
	stripeRows = 1 << 15
)

// Rows is keys and, unless Values is nil, a value that travels with each.
type Rows struct {
	Keys   []uint64
	Values []uint32
}

// Slice returns the rows from lo up to hi.
func (r Rows) Slice(lo, hi int) Rows {
	if r.Values == nil {
		return Rows{Keys: r.Keys[lo:hi]}
	}
	return Rows{r.Keys[lo:hi], r.Values[lo:hi]}
}

// Copy copies rows into r.
func (r Rows) Copy(from Rows) {
	copy(r.Keys, from.Keys)
	copy(r.Values, from.Values)
}

// Sorter sorts on one goroutine, and keeps its counters between sorts. The zero value is ready.
type Sorter struct{ ends []int }

// Sort orders rows by key. It overwrites spare, which has the shape of rows.
func (s *Sorter) Sort(rows, spare Rows) {
	n := len(rows.Keys)
	if n <= few {
		insertionSort(rows)
		return
	}
	lo, hi, sorted := survey(rows.Keys)
	if sorted {
		return
	}
	d := digitFor(n, lo, hi)
	base := len(s.ends)
	s.ends = slices.Grow(s.ends, d.buckets)[:base+d.buckets]
	ends := s.ends[base:]
	clear(ends)
	d.count(ends, rows.Keys)
	at := 0
	for b, count := range ends {
		ends[b], at = at, at+count
	}
	d.scatter(spare, rows, ends)
	// Small buckets are finished a stretch at a time, between the large ones.
	start, finished := 0, 0
	for _, end := range ends {
		if end-start > few {
			insertionSort(spare.Slice(finished, start))
			s.Sort(spare.Slice(start, end), rows.Slice(start, end))
			rows.Slice(finished, end).Copy(spare.Slice(finished, end))
			finished = end
		}
		start = end
	}
	insertionSort(spare.Slice(finished, n))
	rows.Slice(finished, n).Copy(spare.Slice(finished, n))
	s.ends = s.ends[:base]
}

var sorters = sync.Pool{New: func() any { return new(Sorter) }}

// Sort is Sorter.Sort on up to threads goroutines.
func Sort(ctx context.Context, threads int, rows, spare Rows) error {
	n := len(rows.Keys)
	stripes := min(threads, n/stripeRows)
	if stripes <= 1 && n < 64*stripeRows {
		s := sorters.Get().(*Sorter)
		s.Sort(rows, spare)
		sorters.Put(s)
		return nil
	}
	ends, err := distribute(ctx, stripes, rows, spare)
	if ends == nil {
		return err
	}
	finish := func(b, threads int, large bool) error {
		start, end := ends[b], ends[b+1]
		if end-start > n/(4*stripes) != large {
			return nil
		}
		err := Sort(ctx, threads, spare.Slice(start, end), rows.Slice(start, end))
		rows.Slice(start, end).Copy(spare.Slice(start, end))
		return err
	}
	for b := range len(ends) - 1 {
		if err := finish(b, threads, true); err != nil {
			return err
		}
	}
	return parallel.For(ctx, threads, len(ends)-1, func(_, b int) error { return finish(b, 1, false) })
}

// distribute moves rows into spare by their first digit, and returns the bounds
// of the buckets, or nil if the rows are sorted as they are.
func distribute(ctx context.Context, stripes int, rows, spare Rows) ([]int, error) {
	each := func(f func(i int, stripe Rows)) error {
		return parallel.For(ctx, stripes, stripes, func(_, i int) error {
			f(i, rows.Slice(parallel.Stripe(len(rows.Keys), stripes, i)))
			return nil
		})
	}
	los, his, sorted := make([]uint64, stripes), make([]uint64, stripes), make([]bool, stripes)
	if err := each(func(i int, stripe Rows) { los[i], his[i], sorted[i] = survey(stripe.Keys) }); err != nil {
		return nil, err
	}
	for i := 1; i < stripes; i++ {
		sorted[0] = sorted[0] && sorted[i] && his[i-1] <= los[i]
	}
	if sorted[0] {
		return nil, nil
	}
	d := digitFor(len(rows.Keys), slices.Min(los), slices.Max(his))
	next := make([][]int, stripes)
	err := each(func(i int, stripe Rows) {
		next[i] = make([]int, d.buckets)
		d.count(next[i], stripe.Keys)
	})
	if err != nil {
		return nil, err
	}
	bounds, at := make([]int, d.buckets+1), 0
	for b := range d.buckets {
		for _, counts := range next {
			counts[b], at = at, at+counts[b]
		}
		bounds[b+1] = at
	}
	if err := each(func(i int, stripe Rows) { d.scatter(spare, stripe, next[i]) }); err != nil {
		return nil, err
	}
	return bounds, nil
}

func survey(keys []uint64) (lo, hi uint64, sorted bool) {
	i := 1
	for i < len(keys) && keys[i-1] <= keys[i] {
		i++
	}
	lo, hi = keys[0], keys[i-1]
	for _, key := range keys[i:] {
		lo, hi = min(lo, key), max(hi, key)
	}
	return lo, hi, i == len(keys)
}

// digit puts a key in the bucket (key-base)>>shift.
type digit struct {
	base    uint64
	shift   uint8
	buckets int
}

func digitFor(n int, lo, hi uint64) digit {
	shift := max(0, bits.Len64(hi-lo)-min(maxDigitBits, bits.Len(uint(n))))
	// An aligned base keeps keys with equal high bits in one bucket.
	base := lo >> shift << shift
	return digit{base, uint8(shift), int((hi-base)>>shift) + 1}
}

func (d digit) count(counts []int, keys []uint64) {
	for _, key := range keys {
		counts[(key-d.base)>>(d.shift&63)]++
	}
}

func (d digit) scatter(to, from Rows, next []int) {
	base, shift, keys := d.base, d.shift&63, to.Keys
	if from.Values == nil {
		for _, key := range from.Keys {
			at := &next[(key-base)>>shift]
			keys[*at] = key
			*at++
		}
		return
	}
	for i, key := range from.Keys {
		at := &next[(key-base)>>shift]
		keys[*at], to.Values[*at] = key, from.Values[i]
		*at++
	}
}

func insertionSort(rows Rows) {
	keys, values := rows.Keys, rows.Values
	for i := 1; i < len(keys); i++ {
		key, j := keys[i], i
		if keys[i-1] <= key {
			continue
		}
		if values == nil {
			for ; j > 0 && keys[j-1] > key; j-- {
				keys[j] = keys[j-1]
			}
		} else {
			value := values[i]
			for ; j > 0 && keys[j-1] > key; j-- {
				keys[j], values[j] = keys[j-1], values[j-1]
			}
			values[j] = value
		}
		keys[j] = key
	}
}
