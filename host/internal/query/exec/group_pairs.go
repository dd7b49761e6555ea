package exec

import (
	"math"
	"math/bits"
	"sync"

	"github.com/sprinkledb/sprinkle/host/internal/query/budget"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/hashtable"
	"github.com/sprinkledb/sprinkle/host/internal/query/exec/vector"
	"github.com/sprinkledb/sprinkle/host/internal/query/plan"
	"github.com/sprinkledb/sprinkle/index"
)

const (
	partitionBits = 8
	chunkEntries  = 128
	entryBytes    = 12
	// mostSlack is how many entries a partition may take before it is first compacted.
	mostSlack = 1 << 14
	// slackShare is the part of the query's memory that slack may take.
	slackShare = 32
)

// pairCounter counts rows by two columns. A hash table of millions of pairs misses the cache
// on every row, so rows are scattered into partitions by hash, and each partition is added up in the cache.
type pairCounter struct {
	partitions [1 << partitionBits]partition
	slack      int
	memory     *budget.Account
}

// pairCount is some of the rows that have a pair. A partition may have many for one pair.
type pairCount struct {
	a, b index.ID
	rows uint32
}

type partition struct {
	mu     sync.Mutex
	chunks [][]pairCount
	// compacted is the size after repeats were last added up.
	size, compacted int
}

// partitioner is one worker's way into a pairCounter.
type partitioner struct {
	*pairCounter
	// recent adds up repeats that come close together. Like the partitions, it goes by a hash's top bits.
	recent [1 << hashtable.RecentBits]pairCount
	open   [1 << partitionBits][]pairCount

	// These hold the sums of one partition. A slot has a row of them plus one.
	slots   []uint32
	a, b    []index.ID
	sums    []uint64
	charged int64
}

// suitsPairCount reports whether there are enough rows to pay for the partitions, and memory for each worker's open chunks.
func suitsPairCount(keys plan.Vars, input *operator) bool {
	x := input.program.x
	open := int64(x.options.Threads) * chunkEntries * entryBytes << partitionBits
	return len(keys) == 2 && input.Rows >= chunkEntries<<partitionBits && open <= x.budget.Limit/slackShare
}

func (op *operator) pairCounter() *pairCounter {
	slack := min(op.program.x.budget.Limit/slackShare/entryBytes>>partitionBits, mostSlack)
	return &pairCounter{slack: int(slack), memory: &op.memory}
}

func (d *partitioner) add(as, bs []index.ID) error {
	for r, a := range as {
		b := bs[r]
		at := hashtable.HashPair(a, b) >> (64 - hashtable.RecentBits)
		e := &d.recent[at]
		if e.a == a && e.b == b && e.rows < math.MaxUint32 {
			e.rows++
			continue
		}
		if e.rows > 0 {
			p := at >> (hashtable.RecentBits - partitionBits)
			if d.open[p] = append(d.open[p], *e); len(d.open[p]) == chunkEntries {
				if err := d.flush(int(p)); err != nil {
					return err
				}
				d.open[p] = make([]pairCount, 0, chunkEntries)
			}
		}
		*e = pairCount{a, b, 1}
	}
	return nil
}

// flush puts an open chunk on its partition, which it compacts if that has doubled.
func (d *partitioner) flush(i int) error {
	p := &d.partitions[i]
	p.mu.Lock()
	defer p.mu.Unlock()
	p.chunks, p.size = append(p.chunks, d.open[i]), p.size+len(d.open[i])
	if err := d.memory.Charge(entryBytes * int64(len(d.open[i]))); err != nil || p.size <= 2*p.compacted+d.slack {
		return err
	}
	if err := d.aggregate(p); err != nil {
		return err
	}
	before, entries := p.size, make([]pairCount, 0, len(d.sums))
	for r, sum := range d.sums {
		for ; sum > 0; sum -= min(sum, math.MaxUint32) {
			entries = append(entries, pairCount{d.a[r], d.b[r], uint32(min(sum, math.MaxUint32))})
		}
	}
	p.chunks, p.size, p.compacted = [][]pairCount{entries}, len(entries), len(entries)
	return d.memory.Charge(entryBytes * int64(p.size-before))
}

// take moves all that the partitioners still hold for a partition onto it, and leaves its sums in d.
func (d *partitioner) take(i int, partitioners []*partitioner) error {
	const places = 1 << (hashtable.RecentBits - partitionBits)
	p := &d.partitions[i]
	for _, other := range partitioners {
		if other != nil {
			p.chunks = append(p.chunks, other.open[i], other.recent[i*places:][:places])
			p.size += len(other.open[i]) + places
		}
	}
	err := d.aggregate(p)
	p.chunks = nil
	return err
}

func (d *partitioner) aggregate(p *partition) error {
	if uint64(p.size) > hashtable.MostRows/4 {
		return hashtable.ErrTooManyRows
	}
	width := bits.Len(uint(2 * p.size))
	if err := d.memory.Track(&d.charged, max(d.charged, 4<<width+16*int64(p.size))); err != nil {
		return err
	}
	d.slots = vector.Extended(d.slots[:0], 1<<width)
	slots, as, bs, sums, n := d.slots, vector.Extended(d.a[:0], p.size), vector.Extended(d.b[:0], p.size), vector.Extended(d.sums[:0], p.size), uint32(0)
	clear(slots)
	for _, chunk := range p.chunks {
		for _, e := range chunk {
			for at := int(hashtable.HashPair(e.a, e.b) << partitionBits >> (64 - width)); e.rows > 0; at = (at + 1) & (len(slots) - 1) {
				if r := slots[at]; r == 0 {
					as[n], bs[n], sums[n] = e.a, e.b, uint64(e.rows)
					n++
					slots[at] = n
					break
				} else if as[r-1] == e.a && bs[r-1] == e.b {
					sums[r-1] += uint64(e.rows)
					break
				}
			}
		}
	}
	d.a, d.b, d.sums = as[:n], bs[:n], sums[:n]
	return nil
}

// countPairs makes a row for each distinct value of two keys in the input, and gives its count to every aggregate.
func (op *operator) countPairs(pool *workerPool, keys plan.Vars, aggregates []plan.Aggregate, out sinkFactory) error {
	t, partitioners := op.pairCounter(), make([]*partitioner, pool.maxSize)
	if err := pool.subpool(pool.maxSize).run(op.input, func(w *worker) sink {
		d := &partitioner{pairCounter: t}
		partitioners[w.index] = d
		return func(b *batch) error { return d.add(b.column(keys[0]), b.column(keys[1])) }
	}); err != nil {
		return err
	}
	writers := make([]func(partition int) error, pool.size())
	return pool.each(len(t.partitions), func(w *worker, i int) error {
		if writers[w.index] == nil {
			d, view, terms, next := &partitioner{pairCounter: t}, op.builder(), op.program.x.terms.Reader(), out(w)
			writers[w.index] = func(partition int) error {
				err := d.take(partition, partitioners)
				for from := 0; from < len(d.sums) && err == nil; from += batchRows {
					to := min(from+batchRows, len(d.sums))
					view.rows = to - from
					view.set(keys[0], d.a[from:to])
					view.set(keys[1], d.b[from:to])
					for _, a := range aggregates {
						terms.Integers(view.own(a.Var), d.sums[from:to], a.Exact)
					}
					err = next(&view.batch)
				}
				return err
			}
		}
		return op.work(func() error { return writers[w.index](i) })
	})
}
