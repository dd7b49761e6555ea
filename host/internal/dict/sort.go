package dict

import (
	"bytes"
	"context"
	"encoding/binary"
	"slices"

	"github.com/sprinkledb/sprinkle/host/internal/base/parallel"
	"github.com/sprinkledb/sprinkle/host/internal/base/radix"
	"github.com/sprinkledb/sprinkle/host/internal/base/spill"
	"github.com/sprinkledb/sprinkle/host/internal/term"
	"github.com/sprinkledb/sprinkle/index"
)

// Write sorts the keys, writes them as a dictionary, and frees the table. It
// returns the final ID of each provisional one, with 0 for 0, and the block to free that by.
func (t *Table) Write(ctx context.Context, out *index.Writer) ([]index.ID, *spill.Block, error) {
	t.block.Free()
	refs, sorted, err := t.sortedRefs(ctx)
	if err != nil {
		return nil, nil, err
	}
	valued := 0
	for _, s := range t.arena.segments {
		valued += s.valued
		defer s.block.Free()
	}
	defer sorted.Free()
	final, block, err := spill.Make[index.ID](t.work.Space, spill.Work, int(t.lastID.Load())+1)
	if err != nil {
		return nil, nil, err
	}
	w, err := newWriter(t.work, out, len(refs), valued)
	if err != nil {
		return nil, nil, err
	}
	size := t.work.pieceBytes() / 128
	window := make([][]int32, parallel.Window(t.work.Threads))
	err = parallel.Ordered(ctx, t.work.Threads, (len(refs)+size-1)/size, func(_, i int) (func() error, error) {
		lo, hi := i*size, min((i+1)*size, len(refs))
		shared := t.arena.sharedLengths(window[i%len(window)][:0], refs, lo, hi)
		window[i%len(window)] = shared
		return func() (err error) {
			for j := 0; j < len(shared) && err == nil; j++ {
				r := t.arena.at(refs[lo+j])
				if shared[j] != respelling {
					err = w.write(r.key(), int(shared[j]))
				}
				final[r.id] = index.ID(w.count)
			}
			return err
		}, nil
	})
	if err != nil {
		return nil, nil, err
	}
	return final, block, w.finish()
}

// respelling marks a key that has the identity of the one before, and is not stored.
const respelling = -1

// sharedLengths appends, for each of refs[lo:hi], the length that its key shares with the stored key before it.
func (a *arena) sharedLengths(dst []int32, refs []ref, lo, hi int) []int32 {
	for _, r := range refs[lo:hi] {
		dst = append(dst, int32(a.at(r).size)) // a first touch, so that the cache misses overlap
	}
	var stored []byte
	for i := lo - 1; i >= 0 && (stored == nil || sameIdentity(stored, a.at(refs[i]).key())); i-- {
		stored = a.at(refs[i]).key()
	}
	for i, r := range refs[lo:hi] {
		if key := a.at(r).key(); term.KindOf(key) == term.Lang && sameIdentity(stored, key) {
			dst[i] = respelling
		} else {
			dst[i], stored = int32(commonPrefix(stored, key)), key
		}
	}
	return dst
}

func sameIdentity(a, b []byte) bool {
	return len(a) > 0 && bytes.Equal(term.Identity(a), term.Identity(b))
}

// sortedRefs returns the refs of all keys in the order of Compare.
func (t *Table) sortedRefs(ctx context.Context) ([]ref, *spill.Block, error) {
	segments := t.arena.segments
	starts := make([]int, len(segments)+1)
	for i, s := range segments {
		starts[i+1] = starts[i] + s.records
	}
	n := starts[len(segments)]
	rows, block, err := radix.Make(t.work.Space, spill.Work, n, true)
	if err != nil {
		return nil, nil, err
	}
	spare, spareBlock, err := radix.Make(t.work.Space, spill.Work, n, true)
	if err != nil {
		return nil, nil, err
	}
	defer spareBlock.Free()
	// The sort is stable, so every group of keys is then read in the order of its addresses.
	err = parallel.For(ctx, t.work.Threads, len(segments), func(_, i int) error {
		r := segments[i].first
		for at := starts[i]; at < starts[i+1]; at++ {
			key := t.arena.at(r).key()
			rows.Keys[at], rows.Values[at] = word(term.Identity(key)), r
			r += ref(recordBytes(len(key)) / 8)
		}
		return nil
	})
	if err == nil {
		err = t.arena.sortWords(ctx, t.work.Threads, rows, spare, 0)
	}
	return rows.Values, block, err
}

const (
	// wordBytes is how much of a key one round of the sort looks at.
	wordBytes = 7
	// serialKeys is the most keys that are sorted as one task.
	serialKeys = 1 << 15
)

// word packs the first bytes of rest over a count of them, which is wordBytes+1 if more follow.
func word(rest []byte) uint64 {
	if len(rest) > wordBytes {
		return binary.BigEndian.Uint64(rest)&^0xff | (wordBytes + 1)
	}
	w := uint64(len(rest))
	for i, c := range rest {
		w |= uint64(c) << (56 - 8*i)
	}
	return w
}

func (a *arena) identity(r ref) []byte {
	key := a.at(r).key()
	if term.KindOf(key) == term.Lang {
		return term.Identity(key)
	}
	return key
}

// commonLength returns how many bytes from depth on all of refs share with model,
// or 0 as soon as that is too few to be worth reading the rest for.
func (a *arena) commonLength(model []byte, refs []ref, depth int) int {
	model = model[depth:]
	for _, r := range refs {
		if model = model[:commonPrefix(model, a.identity(r)[depth:])]; len(model) < 4 {
			return 0
		}
	}
	return len(model)
}

func (a *arena) fillWords(rows radix.Rows, depth int) {
	for i, r := range rows.Values {
		rows.Keys[i] = word(a.identity(r)[depth:])
	}
}

// groupEnd returns the end of the run of equal words that starts at lo.
func groupEnd(words []uint64, lo int) int {
	hi := lo + 1
	for hi < len(words) && words[hi] == words[lo] {
		hi++
	}
	return hi
}

// sortGroups finishes rows that are sorted by their words at depth.
func (a *arena) sortGroups(s *radix.Sorter, rows, spare radix.Rows, depth int) {
	var hi int
	for lo := 0; lo < len(rows.Keys); lo = hi {
		if hi = groupEnd(rows.Keys, lo); hi == lo+1 {
			continue
		}
		group := rows.Slice(lo, hi)
		if byte(group.Keys[0]) <= wordBytes || hi == lo+2 {
			slices.SortFunc(group.Values, func(x, y ref) int { return Compare(a.at(x).key(), a.at(y).key()) })
			continue
		}
		next := depth + wordBytes
		next += a.commonLength(a.identity(group.Values[hi-lo-1]), group.Values, next)
		a.fillWords(group, next)
		s.Sort(group, spare.Slice(lo, hi))
		a.sortGroups(s, group, spare.Slice(lo, hi), next)
	}
}

// sortWords sorts rows whose keys agree before depth, and whose words at depth are filled in.
func (a *arena) sortWords(ctx context.Context, threads int, rows, spare radix.Rows, depth int) error {
	if err := radix.Sort(ctx, threads, rows, spare); err != nil {
		return err
	}
	n := len(rows.Keys)
	large := max(serialKeys, n/max(8, 4*threads))
	var stretches [][2]int
	var hi int
	for lo := 0; lo < n; lo = hi {
		// A stretch is whole groups, and a large group is a stretch to itself.
		last := min(lo+serialKeys, n) - 1
		first, _ := slices.BinarySearch(rows.Keys[lo:last], rows.Keys[last])
		if hi = lo + first; first == 0 {
			hi = groupEnd(rows.Keys, last)
		}
		if hi-lo <= large || byte(rows.Keys[lo]) <= wordBytes {
			stretches = append(stretches, [2]int{lo, hi})
		} else if err := a.sortLarge(ctx, threads, rows.Slice(lo, hi), spare.Slice(lo, hi), depth+wordBytes); err != nil {
			return err
		}
	}
	return parallel.For(ctx, threads, len(stretches), func(_, i int) error {
		lo, hi := stretches[i][0], stretches[i][1]
		a.sortGroups(new(radix.Sorter), rows.Slice(lo, hi), spare.Slice(lo, hi), depth)
		return nil
	})
}

// sortLarge sorts, with all threads, rows whose keys agree before depth.
func (a *arena) sortLarge(ctx context.Context, threads int, rows, spare radix.Rows, depth int) error {
	n := len(rows.Keys)
	common := make([]int, min(4*threads, n/serialKeys))
	err := parallel.For(ctx, threads, len(common), func(_, i int) error {
		common[i] = a.commonLength(a.identity(rows.Values[n/3]), rows.Slice(parallel.Stripe(n, len(common), i)).Values, depth)
		return nil
	})
	if err != nil {
		return err
	}
	depth += slices.Min(common)
	err = parallel.For(ctx, threads, len(common), func(_, i int) error {
		a.fillWords(rows.Slice(parallel.Stripe(n, len(common), i)), depth)
		return nil
	})
	if err != nil {
		return err
	}
	return a.sortWords(ctx, threads, rows, spare, depth)
}
