package exec

import (
	"bytes"
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/exec/termtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	// fewItems are sorted faster by comparing than by radix.
	fewItems  = 48
	radixBits = 11
	// leastSortedBytes holds the kind and the value of a number.
	leastSortedBytes = 12
)

// sorter sorts rows by one key after another, with a radix sort of ranks. An
// item is a row's rank in the current key, above the row's number.
type sorter struct {
	pool *workerPool
	keys []sortKey
	// ranks gives a key's column as numbers that sort as its terms do. Later keys may never be needed.
	ranks []func() ([]uint32, error)
}

// sendSorted passes on the rows of one or more columns in order, a batch at a time.
func (op *operator) sendSorted(pool *workerPool, columns [][]index.ID, keys []sortKey, next sortedSink) error {
	work, rows := op.part(op.share), len(columns[0])
	defer work.memory.Release()
	if err := work.memory.Charge(2 * 8 * int64(rows)); err != nil {
		return err
	}
	s := &sorter{pool: pool, keys: keys}
	for _, key := range keys {
		s.ranks = append(s.ranks, sync.OnceValues(func() ([]uint32, error) { return work.rank(pool, columns[key.column], key) }))
	}
	items := make([]uint64, rows)
	for r := range items {
		items[r] = uint64(r)
	}
	if err := s.byKey(items, make([]uint64, rows), 0, true); err != nil {
		return err
	}
	var numbers []uint32
	for chunk := range slices.Chunk(items, batchRows) {
		numbers = vector.Sized(numbers, len(chunk))
		for i, item := range chunk {
			numbers[i] = uint32(item)
		}
		if err := next(columns, numbers); err != nil {
			return err
		}
	}
	return nil
}

// byKey sorts items that tie on the earlier keys. If wide is set, it may use the whole pool.
func (s *sorter) byKey(items, scratch []uint64, key int, wide bool) error {
	if len(items) < 2 || key == len(s.keys) {
		return nil
	}
	ranks, err := s.ranks[key]()
	if err != nil {
		return err
	}
	var flip uint32
	if s.keys[key].descending {
		flip = math.MaxUint32
	}
	for i, item := range items {
		items[i] = index.Pair(ranks[uint32(item)]^flip, uint32(item))
	}
	return s.byRank(items, scratch, key, wide)
}

func (s *sorter) byRank(items, scratch []uint64, key int, wide bool) error {
	if len(items) <= fewItems {
		slices.Sort(items)
		for from, to := 0, 1; to <= len(items); to++ {
			if to < len(items) && items[to]>>32 == items[from]>>32 {
				continue
			}
			if to-from > 1 {
				if err := s.byKey(items[from:to], scratch[from:to], key+1, false); err != nil {
					return err
				}
			}
			from = to
		}
		return nil
	}
	if err := s.pool.stopped(); err != nil {
		return err
	}
	least, most := slices.Min(items)>>32, slices.Max(items)>>32
	if least == most {
		return s.byKey(items, scratch, key+1, wide)
	}
	shift := max(bits.Len64(most-least)-min(radixBits, bits.Len(uint(len(items)))-2), 0)
	bounds := make([]uint32, (most-least)>>shift+3)
	for _, item := range items {
		bounds[(item>>32-least)>>shift+2]++
	}
	for i := 2; i < len(bounds); i++ {
		bounds[i] += bounds[i-1]
	}
	for _, item := range items {
		at := &bounds[(item>>32-least)>>shift+1]
		scratch[*at] = item
		*at++
	}
	bucket := func(_ *worker, i int) error {
		from, to := bounds[i], bounds[i+1]
		if copy(items[from:to], scratch[from:to]) < 2 {
			return nil
		}
		return s.byRank(items[from:to], scratch[from:to], key, false)
	}
	if wide && len(items) > 4*batchRows {
		return s.pool.each(len(bounds)-2, bucket)
	}
	for i := range len(bounds) - 2 {
		if err := bucket(nil, i); err != nil {
			return err
		}
	}
	return nil
}

// rank returns numbers that sort as a column's terms do. Mostly the IDs themselves will serve.
func (op *operator) rank(pool *workerPool, column []index.ID, key sortKey) ([]uint32, error) {
	order := op.program.x.comparer()
	if order.sortsByID(column, key) {
		return column, nil
	}
	if ranks, err := op.rankWithAdded(order, column, key); ranks != nil || err != nil {
		return ranks, err
	}
	if err := op.memory.Charge(idBytes * int64(len(column))); err != nil {
		return nil, err
	}
	distinct, ranks := op.hashIndex(1), make([]uint32, len(column))
	for from := 0; from < len(column); from += batchRows {
		to := min(from+batchRows, len(column))
		distinct.Add(ranks[from:to], [][]index.ID{column[from:to]}, to-from)
		if _ = distinct.Charge(&op.memory); pool.stopped() != nil {
			return nil, pool.stopped()
		}
	}
	ids := distinct.Keys[0]
	distinct.Release(&op.memory)
	sorted, err := op.sortByKey(pool, ids, order.terms)
	if err != nil {
		return nil, err
	}
	key.descending = false
	compare := func(a, b uint32) int { return order.compare(key, ids[a], ids[b]) }
	rankOf := make([]uint32, len(ids))
	if !assignRanks(pool, rankOf, sorted, compare) { // key order is nearly right, but not for every literal
		if err := op.memory.Charge(8 * int64(len(ids))); err != nil {
			return nil, err
		}
		places, exactly := order.TimePlaces(ids), compare
		compare = func(a, b uint32) int {
			if first, last := places[a].Class(); places[a] != places[b] && first != 0 && first <= places[b] && places[b] <= last {
				return cmp.Compare(places[a], places[b])
			}
			return exactly(a, b)
		}
		sortUnlessStopped(pool, sorted, compare)
		assignRanks(pool, rankOf, sorted, compare)
	}
	for r, number := range ranks {
		ranks[r] = rankOf[number]
	}
	return ranks, pool.stopped()
}

// sortByKey returns the positions of distinct IDs, in the order of their keys, or of as much of each as there is room for.
func (op *operator) sortByKey(pool *workerPool, ids []index.ID, terms *termtable.Reader) ([]uint32, error) {
	sorted := vector.Sequence(len(ids))
	if allBelow(ids, terms.Sorted+1) {
		sortUnlessStopped(pool, sorted, func(a, b uint32) int { return int(int64(ids[a]) - int64(ids[b])) })
		return sorted, nil
	}
	var arena []byte
	var charged int64
	ends, longest := make([]int, len(ids)+1), int(max(op.share/2/int64(len(ids)), leastSortedBytes))
	for i, id := range ids {
		key := terms.Key(id)
		arena = append(arena, key[:min(len(key), longest)]...)
		ends[i+1] = len(arena)
		if err := op.memory.Track(&charged, int64(cap(arena)+8*len(ends))); err != nil {
			return nil, err
		}
	}
	sortUnlessStopped(pool, sorted, func(a, b uint32) int { return bytes.Compare(arena[ends[a]:ends[a+1]], arena[ends[b]:ends[b+1]]) })
	return sorted, op.memory.Track(&charged, 0)
}

// sortUnlessStopped sorts a list. Once the pool is stopped everything ties, which ends the sort quickly.
func sortUnlessStopped[T any](pool *workerPool, list []T, compare func(a, b T) int) {
	slices.SortFunc(list, func(a, b T) int {
		if pool.ctx.Err() != nil {
			return 0
		}
		return compare(a, b)
	})
}

// assignRanks gives equal ranks to what ties, and reports whether the list was in order.
func assignRanks(pool *workerPool, rankOf, sorted []uint32, compare func(a, b uint32) int) bool {
	inOrder, rank := true, uint32(0)
	for i, number := range sorted {
		if i > 0 && pool.ctx.Err() == nil {
			sign := compare(sorted[i-1], number)
			if inOrder = inOrder && sign <= 0; sign != 0 {
				rank++
			}
		}
		rankOf[number] = rank
	}
	return inOrder
}
