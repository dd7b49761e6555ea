package load

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"
	"sync/atomic"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/dict"
	"github.com/sprinkledb/sprinkle/index"
)

// sliceRows is about how many rows are merged at a time, so that they stay in the cache.
const sliceRows = 1 << 15

// mergeParts writes the dictionary of all parts, and returns their statements as one run.
func (b *Builder) mergeParts(ctx context.Context) (*run, error) {
	if err := b.spillChunk(ctx); err != nil {
		return nil, err
	}
	// However many parts were spilled, they take one descriptor and one mapping.
	spilled, block, err := b.spilled.View()
	if b.spilled.Close(); err != nil {
		return nil, err
	}
	defer block.Free()
	start := int64(0)
	for _, end := range b.spillEnds {
		p, err := openPart(spilled[start:end])
		if err != nil {
			return nil, err
		}
		b.parts, start = append(b.parts, p), end
	}
	dicts, asserted, inferred := make([]*dict.Dict, len(b.parts)), make([]*run, len(b.parts)), make([]*run, len(b.parts))
	for i, p := range b.parts {
		dicts[i], asserted[i], inferred[i] = p.dict, p.run, cmp.Or(p.inferred, &run{})
		defer asserted[i].block.Free()
		defer inferred[i].block.Free()
	}
	renumbered, block, err := dict.Merge(ctx, b.dictWork(), dicts, b.out)
	if err != nil {
		return nil, err
	}
	defer block.Free()
	if b.KeepInferred {
		kept, err := b.mergeRuns(ctx, inferred, renumbered)
		if err != nil {
			return nil, err
		}
		b.inferred = map[index.ID][]uint64{}
		for i, p := range kept.predicates {
			b.inferred[p] = kept.list(i).Keys
		}
	}
	return b.mergeRuns(ctx, asserted, renumbered)
}

func (b *Builder) mergeRuns(ctx context.Context, runs []*run, renumbered [][]index.ID) (*run, error) {
	// Each row of directory is a list: index.Pair(predicate, part), and its number in that part.
	merged, lists, named := &run{}, 0, false
	for i, r := range runs {
		merged.addOntology(r.ontology, renumbered[i])
		lists, named = lists+len(r.predicates), named || r.rows.Values != nil
	}
	both, block, err := radix.Make(b.Space, spill.Rest, 2*lists, true)
	if err != nil {
		return nil, err
	}
	defer block.Free()
	directory, n := both.Slice(0, lists), 0
	for i, r := range runs {
		for j, predicate := range r.predicates {
			directory.Keys[n], directory.Values[n] = index.Pair(renumbered[i][predicate], uint32(i)), uint32(j)
			n++
		}
	}
	if err := radix.Sort(ctx, b.Threads, directory, both.Slice(lists, 2*lists)); err != nil {
		return nil, err
	}
	listAt := func(row int) list {
		part := uint32(directory.Keys[row])
		return list{runs[part].list(int(directory.Values[row])), renumbered[part]}
	}
	firsts, total := []int{0}, 0
	for row, size := 0, 0; row < lists; row++ {
		size += len(listAt(row).Keys)
		if predicate := directory.Keys[row] >> 32; row+1 == lists || directory.Keys[row+1]>>32 != predicate {
			firsts, total, size = append(firsts, row+1), merged.add(index.ID(predicate), size), 0
		}
	}
	if merged.rows, merged.block, err = radix.Make(b.Space, spill.Rest, total, named); err != nil {
		return nil, err
	}
	var done atomic.Int64
	return merged, b.bySize(ctx, merged.sizes(), func(i int, scratches []spill.Scratch) error {
		var sources []list
		for row := firsts[i]; row < firsts[i+1]; row++ {
			sources = append(sources, listAt(row))
		}
		rows := merged.list(i)
		n, err := b.merge(ctx, rows, sources, scratches)
		merged.shorten(i, n)
		b.Progress(int64(total)+done.Add(int64(len(rows.Keys))), 2*int64(total))
		return err
	})
}

// list is sorted rows, with the IDs that theirs stand for unless renumbered is nil.
type list struct {
	radix.Rows
	renumbered []index.ID
}

func (l list) pair(i int) uint64 {
	if l.renumbered == nil {
		return l.Keys[i]
	}
	return index.Pair(l.renumbered[l.Keys[i]>>32], l.renumbered[uint32(l.Keys[i])])
}

func (l list) search(pair uint64) int {
	return sort.Search(len(l.Keys), func(i int) bool { return l.pair(i) >= pair })
}

// merge writes the distinct rows of lists to the front of dst, which is zeroed and
// has room for them all, and counts them. It uses a thread for each scratch.
//
// Splitters cut all the lists into slices that fit the cache, and a slice is merged
// by sorting it, which costs the same for three lists as for thousands.
func (b *Builder) merge(ctx context.Context, dst radix.Rows, lists []list, scratches []spill.Scratch) (int, error) {
	cuts := splitters(lists, len(dst.Keys))
	kept := make([]radix.Rows, len(cuts)-1)
	err := parallel.For(ctx, len(scratches), len(kept), func(worker, i int) error {
		rows, lengths := gather(dst, lists, cuts[i], cuts[i+1])
		if len(lengths) <= 1 {
			kept[i] = rows
			return nil
		}
		spare, err := radix.Spare(b.Space, &scratches[worker], rows)
		if err != nil {
			return err
		}
		if len(lengths) == 2 {
			mergeHalves(rows, spare, lengths[0])
		} else {
			err = radix.Sort(ctx, 1, rows, spare)
		}
		kept[i] = rows.Slice(0, distinct(rows))
		return err
	})
	n := 0
	for _, rows := range kept {
		dst.Slice(n, len(dst.Keys)).Copy(rows)
		n += len(rows.Keys)
	}
	return n, err
}

func splitters(lists []list, total int) []uint64 {
	var samples []uint64
	step := max(sliceRows/max(len(lists), 4), total>>20, 16)
	for _, l := range lists {
		for i := step; i < len(l.Keys); i += step {
			samples = append(samples, l.pair(i))
		}
	}
	slices.Sort(samples)
	cuts := []uint64{0}
	for every, i := max(sliceRows/step, len(lists)), 0; i+every < len(samples); i += every {
		cuts = append(cuts, samples[i+every])
	}
	return append(cuts, math.MaxUint64)
}

// gather copies the pairs from lo up to hi out of every list, to the place in dst where they
// belong. It returns that place, and the lengths of the lists' shares that are not empty.
func gather(dst radix.Rows, lists []list, lo, hi uint64) (rows radix.Rows, lengths []int) {
	within, start := make([]list, 0, len(lists)), 0
	for _, l := range lists {
		from := l.search(lo)
		within, start = append(within, list{l.Slice(from, l.search(hi)), l.renumbered}), start+from
	}
	at := start
	for _, l := range within {
		for i := range l.Keys {
			dst.Keys[at+i] = l.pair(i)
		}
		for i, graph := range l.Values {
			dst.Values[at+i] = l.renumbered[graph]
		}
		if at += len(l.Keys); len(l.Keys) > 0 {
			lengths = append(lengths, len(l.Keys))
		}
	}
	return dst.Slice(start, at), lengths
}

// mergeHalves sorts rows that are sorted before and after mid. It is quickest when the second half is short, as in an append.
func mergeHalves(rows, spare radix.Rows, mid int) {
	second := spare.Slice(mid, len(rows.Keys))
	second.Copy(rows.Slice(mid, len(rows.Keys)))
	for i, j := mid-1, len(second.Keys)-1; j >= 0; j-- {
		for ; i >= 0 && rows.Keys[i] > second.Keys[j]; i-- {
			if rows.Keys[i+j+1] = rows.Keys[i]; rows.Values != nil {
				rows.Values[i+j+1] = rows.Values[i]
			}
		}
		if rows.Keys[i+j+1] = second.Keys[j]; rows.Values != nil {
			rows.Values[i+j+1] = second.Values[j]
		}
	}
}
