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
	return t.write(ctx, out, false)
}

// WriteRun is Write for a dictionary that is only to be merged, and opened with OpenRun.
func (t *Table) WriteRun(ctx context.Context, out *index.Writer) ([]index.ID, *spill.Block, error) {
	return t.write(ctx, out, true)
}

func (t *Table) write(ctx context.Context, out *index.Writer, run bool) ([]index.ID, *spill.Block, error) {
	t.block.Free()
	refs, sorted, err := t.sortedRefs(ctx)
	if err != nil {
		return nil, nil, err
	}
	for _, s := range t.arena.segments {
		defer s.block.Free()
	}
	defer sorted.Free()
	final, block, err := spill.Make[index.ID](t.work.Space, spill.Work, int(t.lastID.Load())+1)
	if err != nil {
		return nil, nil, err
	}
	keys, err := t.number(ctx, refs, final)
	if err != nil {
		return nil, nil, err
	}
	return final, block, keys.write(ctx, func() keyReader { return (&arenaReader{arena: &t.arena, refs: refs}).key }, out, run)
}

// arenaReader reads keys through a list of refs.
type arenaReader struct {
	*arena
	refs    []ref
	touched uint32
}

func (r *arenaReader) key(id index.ID) []byte {
	if i := int(id - 1); i%bucketKeys == 0 {
		// A first touch of the next bucket's records, so that the cache misses overlap.
		for _, next := range r.refs[min(i+bucketKeys, len(r.refs)):min(i+2*bucketKeys, len(r.refs))] {
			r.touched += r.at(next).size
		}
	}
	return r.at(r.refs[id-1]).key()
}

// A listing is what numbering needs of a key.
type listing struct {
	record
	kind term.Kind
	// respelling marks a key that has the identity of the one before, and is not stored.
	respelling bool
}

// number fills final, and moves the refs of the keys that are stored to the front.
func (t *Table) number(ctx context.Context, refs []ref, final []index.ID) (*sortedKeys, error) {
	keys, size := newSortedKeys(t.work), t.work.pieceBytes()/128
	window := make([][]listing, parallel.Window(t.work.Threads))
	return keys, parallel.Ordered(ctx, t.work.Threads, (len(refs)+size-1)/size, func(_, i int) (func() error, error) {
		lo, listed := i*size, window[i%len(window)][:0]
		for _, r := range refs[lo:min(lo+size, len(refs))] {
			record := t.arena.at(r)
			listed = append(listed, listing{record: *record, kind: term.KindOf(record.key())})
		}
		for j := range listed {
			if at := lo + j; at > 0 && listed[j].kind.HasSpelling() {
				listed[j].respelling = sameIdentity(t.arena.at(refs[at-1]).key(), t.arena.at(refs[at]).key())
			}
		}
		window[i%len(window)] = listed
		return func() error {
			for j, l := range listed {
				if !l.respelling {
					// The last ref of a task, which the next one reads, is overwritten only by a later commit.
					if keys.count != lo+j {
						refs[keys.count] = refs[lo+j]
					}
					if err := keys.add(l.kind, int(l.size)); err != nil {
						return err
					}
				}
				final[l.id] = index.ID(keys.count)
			}
			return nil
		}, nil
	})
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
	if term.KindOf(key).HasSpelling() {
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
